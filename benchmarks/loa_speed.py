"""Lines of Action on one thread, beside OpenSpiel: python -m benchmarks.loa_speed"""

import argparse
import random
import time
from collections.abc import Callable

import pyspiel
import torch

from spsa_torch.envs import LinesOfAction, loa_perft
from spsa_torch.envs.backend import tensor_path
from spsa_torch.players.loa import MCTS, AlphaBeta

ENV = LinesOfAction(opening_plies=0, max_plies=1000)  # OpenSpiel's limit


def rate(work: Callable[[], float]) -> float:
    """What `work` counts, a second: the best of three, since the first may compile."""
    rates = []
    for _ in range(3):
        began = time.perf_counter()
        rates.append(work() / (time.perf_counter() - began))
    return max(rates)


def openspiel(games: int) -> int:
    game = pyspiel.load_game("lines_of_action")
    for _ in range(games):
        state = game.new_initial_state()
        while not state.is_terminal():
            state.apply_action(random.choice(state.legal_actions()))
    return games


def in_one_kernel(games: int) -> int:
    for seeds in torch.arange(games).split(1000):
        ENV.finish_at_random(ENV.init(seeds))
    return games


def step_by_step(games: int) -> int:
    state = ENV.init(torch.arange(games))
    while len(state.done):
        state = ENV.step(state, ENV.random_actions(state))
        state = state.select((~state.done).nonzero()[:, 0])
    return games


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--tiny", action="store_true", help="a hundredth of the games")
    share = 100 if parser.parse_args().tiny else 1
    torch.set_num_threads(1)
    peer = rate(lambda: openspiel(300 // share))
    print(f"random games a second\n  OpenSpiel from Python {peer:9,.0f}")
    for name, work in [
        ("finish_at_random", lambda: in_one_kernel(10_000 // share)),
        ("step by step", lambda: step_by_step(2000 // share)),
        ("the same, tensor path", tensor_path()(lambda: step_by_step(200 // share))),
    ]:
        print(f"  {name:21} {(ours := rate(work)):9,.0f} {ours / peer:5.1f}x")
    print(f"perft leaves a second {rate(lambda: loa_perft(5 if share == 1 else 3)):,.0f}")
    env, player = LinesOfAction(), AlphaBeta()
    state = env.init(torch.arange(2000 // share))
    for _ in range(12):
        state = env.step(state, player.choose(env.observe(state)))
    seen = env.observe(state)
    print(f"alpha-beta nodes a second {rate(lambda: int(player.analyse(seen).nodes.sum())):,.0f}")
    print(f"MCTS simulations a second {rate(lambda: 100 * len(MCTS(100).choose(seen))):,.0f}")


if __name__ == "__main__":
    main()
