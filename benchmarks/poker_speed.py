"""Omaha's speed beside its peers, in one run: python -m benchmarks.poker_speed

Each figure is the median of rounds that take turns, so that a busy moment hits all alike.
"""

import random
import time
from collections.abc import Callable
from itertools import starmap
from statistics import median

import pyspiel
import torch
from phevaluator import _pheval

from spsa_torch.envs import omaha_shares
from spsa_torch.envs.backend import tensor_path
from spsa_torch.envs.cards.deck import deal_cards
from spsa_torch.training.assembly import assemble
from spsa_torch.training.composition import compose

Work = Callable[[], float]  # does some, and returns how many games or hands that was
ROUNDS = 7
HOLDEM = {
    "betting": "limit",
    "numPlayers": 2,
    "numRounds": 4,
    "blind": "10 5",
    "raiseSize": "10 10 20 20",
    "firstPlayer": "2 1 1 1",
    "maxRaises": "3 4 4 4",
    "numSuits": 4,
    "numRanks": 13,
    "numHoleCards": 2,
    "numBoardCards": "0 3 1 1",
}


def openspiel() -> Work:
    game = pyspiel.load_game("universal_poker", HOLDEM)

    def work() -> float:
        for _ in range(10_000):
            state = game.new_initial_state()
            while not state.is_terminal():
                state.apply_action(random.choice(state.legal_actions()))
            state.returns()
        return 10_000

    return work


def training(*overrides: str) -> Work:
    """Whole iterations, from a trained net: its hands run longer than a random net's."""
    trained = "start_from=all_rounder", "player.hidden=20"
    learner = assemble(compose("device=cpu", *trained, *overrides)).learner
    return lambda: learner.step()["games"]


def on_tensor_path(work: Work) -> Work:
    return tensor_path()(work)


def ranking() -> dict[str, Work]:
    cards = deal_cards(torch.arange(500_000), 0, 13).long()
    holes, boards = cards[:, 5:].reshape(-1, 2, 4).contiguous(), cards[:, :5].contiguous()
    listed = cards[:200_000, :9].tolist()
    return {
        # Its C function, called with no Python wrapper or loop; it ranks the high hand alone.
        "phevaluator": lambda: len(list(starmap(_pheval.evaluate_plo4_cards, listed))),
        "omaha_shares, kernel": lambda: omaha_shares(holes, boards).numel(),
        "omaha_shares, tensor path": on_tensor_path(
            lambda: omaha_shares(holes[:50_000], boards[:50_000]).numel()
        ),
    }


def race(title: str, works: dict[str, Work]) -> None:
    rates: dict[str, list[float]] = {name: [] for name in works}
    for _ in range(1 + ROUNDS):
        for name, work in works.items():
            started = time.perf_counter()
            rates[name].append(work() / (time.perf_counter() - started))
    medians = {name: median(own[1:]) for name, own in rates.items()}  # the first round warms up
    peer = next(iter(medians.values()))
    print(title)
    for name, rate in medians.items():
        print(f"  {name:44} {rate:12,.0f} {rate / peer:6.2f}x")


def main() -> None:
    races = {
        "OpenSpiel, random heads-up limit hold'em": openspiel(),
        "training, fresh decks": training("deck_reuse=0"),
        "training, half of the decks reused": training("deck_reuse=0.5"),
        "training, the default reuse": training(),
        "training, fresh decks, tensor path": on_tensor_path(
            training("deck_reuse=0", "optimizer.perturbations=50")
        ),
    }
    race(f"Games a second, {torch.get_num_threads()} threads", races)
    torch.set_num_threads(1)
    race("Hands ranked a second, 1 thread", ranking())


if __name__ == "__main__":
    main()
