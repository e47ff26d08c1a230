"""How busy the workers stay when runs differ in length: python -m benchmarks.tuning.busy"""

import time

import torch
from torch import Tensor

from spsa_torch.core.objective import Objective
from spsa_torch.envs.randomness import uniform
from spsa_torch.executors.local import LocalExecutor


def seconds(seeds: Tensor) -> Tensor:
    """From 0.1 to 0.5 s, as games differ."""
    return 0.1 + 0.4 * uniform(seeds, 0, 0)


class Sleeper(Objective):
    unit, games_per_seed, max_games, together, waits = "", 1, 1, 1, True

    def __call__(self, population: Tensor, seeds: Tensor) -> Tensor:
        time.sleep(float(population))
        return population


def main() -> None:
    for workers, pieces in ((2, 4), (2, 32), (8, 32), (32, 32), (32, 128)):
        objective, began = LocalExecutor(workers=workers).bind(Sleeper()), time.perf_counter()
        steps = torch.arange(5 * pieces).view(5, pieces, 1)
        work = sum(float(objective(seconds(seeds), seeds).sum()) for seeds in steps)
        share = work / (workers * (time.perf_counter() - began))
        print(f"{workers:2} workers, {pieces:3} pieces a step: busy {share:.0%}")


if __name__ == "__main__":
    main()
