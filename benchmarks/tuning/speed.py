"""Games a second of `tune`, and of a python-chess loop that plays the very same games.

python -m benchmarks.tuning.speed [--games 40] [--nodes 1000] [--engine stockfish] [--tiny]

The tuned option has no effect, and each has one worker and two engines that keep running.
"""

import argparse
import shutil
import tempfile
import time
from pathlib import Path

import chess.engine

from spsa_torch.tuning.engines.books import random_opening
from spsa_torch.tuning.job import Job, executor_node
from spsa_torch.tuning.learners import ProbingTuner
from spsa_torch.tuning.tuner import Tuner

VERIFY = 4


def plain_loop(program: str, seeds: list[int], nodes: int) -> float:
    engines = [chess.engine.SimpleEngine.popen_uci(program) for _ in range(2)]
    began = time.perf_counter()
    for game, seed in enumerate(seeds):
        board = random_opening(seed).board()
        while not (board.is_game_over() or board.halfmove_clock >= 100 or board.is_repetition()):
            move = engines[board.turn].play(board, chess.engine.Limit(nodes=nodes), game=game).move
            assert move is not None
            board.push(move)
    seconds = time.perf_counter() - began
    for engine in engines:
        engine.quit()
    return len(seeds) / seconds


def tuning(program: str, games: int, nodes: int, seed: int) -> tuple[float, list[int]]:
    """The rate, and the seed of each game's opening."""
    with tempfile.TemporaryDirectory() as scratch:
        (params := Path(scratch, "params.txt")).write_text("Move Overhead,50,0,100,5,0.002")
        job = Job(str(params), games + VERIFY + 2, engine=program, nodes=nodes, verify=VERIFY)
        job.seed, job.out = seed, f"{scratch}/run"
        tuner = Tuner(job.settings(executor_node("local", 1, None), progress=False))
        result = tuner.run()
    again = ProbingTuner(tuner.objective, tuner.player, "rspsa", 1, 1, seed=seed)
    return result["games_per_second"], again.ask(games // 2).seeds.flatten().tolist()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--games", type=int, default=40)
    parser.add_argument("--nodes", type=int, default=1000)
    parser.add_argument("--engine", default=shutil.which("stockfish") or "/usr/games/stockfish")
    parser.add_argument("--tiny", action="store_true")
    args = parser.parse_args()
    games, nodes, rounds = (16, 1, 1) if args.tiny else (args.games, args.nodes, 3)
    for seed in range(rounds):
        ours, seeds = tuning(args.engine, games, nodes, seed)
        theirs = plain_loop(args.engine, seeds, nodes)
        print(
            f"tune {ours:.2f}, python-chess {theirs:.2f} games a second: {ours / theirs:.2f} times"
        )


if __name__ == "__main__":
    main()
