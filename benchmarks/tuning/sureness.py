"""How often what `tune` says of a parameter is right, on simulated engines and scores.

python -m benchmarks.tuning.sureness [--seeds 20] [--tiny]
"""

import argparse
from typing import Any

import numpy as np
import torch
from torch import Tensor

from benchmarks.tuning.simulated import FIRST_SEED, Case, tuned
from spsa_torch.cli._tables import markdown_table
from spsa_torch.core.objective import Objective
from spsa_torch.tuning.job import default_batch
from spsa_torch.tuning.learners import ProbingTuner
from spsa_torch.tuning.values import ParameterValues

ENGINES = Case(12, 300, 40, 0.3, 1000, dead=9), Case(20, 100, 30, 0.5, 16_000, dead=10)
RUNS, DEAD, BEST = 400, 4, [100, 100, 100, 100, 160, 60]


class Score(Objective):
    """Falls with the distance from the best values, and no luck is shared."""

    def __init__(self, seed: int) -> None:
        self.rng = np.random.default_rng(seed)

    def __call__(self, population: Tensor, seeds: Tensor) -> Tensor:
        distances = (population - torch.tensor(BEST))[:, DEAD:].abs().sum(1, keepdim=True)
        return torch.tensor(self.rng.normal(0, 10, seeds.shape)) - distances


def on_a_score(runs: int, seed: int) -> ProbingTuner:
    player = ParameterValues("\n".join(f"p{n},100.0,0,200,10,0.002" for n in range(len(BEST))))
    batch = default_batch(runs // 2)
    tuner = ProbingTuner(Score(seed), player, "rspsa", batch, runs // 2, seed=seed)
    for _ in range(runs // 2 // batch):
        tuner.step()
    return tuner


def shares(runs: list[tuple[ProbingTuner, Any]], dead: int) -> list[str]:
    called, found, held = [], [], []
    for tuner, best in runs:
        for number, one in enumerate(tuner.sureness().values()):
            if number < dead:
                called.append(one["chance"])
            else:
                found.append(not one["chance"])
                held.append(one["low"] <= best[number] <= one["high"])
    return [f"{np.mean(each):.0%} of {len(each)}" for each in (called, found, held)]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=20)
    parser.add_argument("--tiny", action="store_true")
    args, rows = parser.parse_args(), []
    seeds = range(FIRST_SEED, FIRST_SEED + (2 if args.tiny else args.seeds))
    for case in ENGINES:
        games = 40 if args.tiny else case.games
        runs = [tuned(case, "rspsa", games, seed) for seed in seeds]
        name = f"{case.parameters} parameters, {games:,} games"
        rows.append([name, *shares([(tuner, engine.best) for tuner, engine in runs], case.dead)])
    scores = [(on_a_score(RUNS, seed), BEST) for seed in seeds]
    rows.append([f"a score of {len(BEST)} parameters, {RUNS} runs", *shares(scores, DEAD)])
    header = ["no effect, and called chance", "some effect, and called sure", "best value in range"]
    print(markdown_table(["", *header], rows))


if __name__ == "__main__":
    main()
