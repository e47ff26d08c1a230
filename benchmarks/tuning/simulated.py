"""RSPSA against the classic schedule, on simulated engines whose true Elo is known.

python -m benchmarks.tuning.simulated [--seeds 20]

Every parameter ranges from 0 to 200, with fishtest's usual c_end of a twentieth of that and an
r_end of 0.002. Elo falls with the square of the distance from a hidden best setting, and twice as
fast on one side, so that wide probes are biased, as they are in a real engine.
"""

import argparse
from typing import Any, NamedTuple

import numpy as np
import torch
from torch import Tensor

from spsa_torch.cli._tables import markdown_table
from spsa_torch.core.objective import Objective
from spsa_torch.envs.randomness import uniform
from spsa_torch.stats import mean_interval
from spsa_torch.tuning.job import default_batch
from spsa_torch.tuning.learners import ProbingTuner
from spsa_torch.tuning.values import ParameterValues


class Case(NamedTuple):
    parameters: int
    missing: float  # Elo, at the start
    distance: float  # of a typical parameter from its best value
    draws: float  # the share between equal players
    games: int


CASES = {
    "a new engine": Case(8, 150, 35, 0.3, 4000),
    "a few bad values": Case(3, 40, 40, 0.4, 8000),
    "many rough values": Case(40, 60, 25, 0.5, 32_000),
    "nearly tuned": Case(12, 8, 12, 0.6, 64_000),
}


class SimulatedEngine(Objective):
    unit, games_per_seed = "points", 1

    def __init__(self, case: Case, seed: int) -> None:
        rng, self.draws = np.random.default_rng(seed), case.draws
        offsets = rng.normal(0, case.distance, case.parameters).clip(-90, 90)
        steepness = rng.lognormal(0, 1, case.parameters)
        self.best = torch.tensor(100 + offsets)
        self.steepness = torch.tensor(steepness)
        self.steepness *= -case.missing / self.elo(torch.full_like(self.best, 100))

    def elo(self, vectors: Tensor) -> Tensor:
        errors = vectors - self.best
        return -(errors.square() * (1 + (errors < 0))) @ self.steepness

    def __call__(self, population: Tensor, seeds: Tensor) -> Tensor:
        """Two games for each pair of rows, whose mean score is the logistic one."""
        expected = 1 / (1 + 10 ** (self.elo(population).view(-1, 2).diff() / 400))
        half_draws = 2 * self.draws * expected * (1 - expected)
        luck = uniform(seeds[::2], 0, torch.arange(2))
        points = (luck < expected - half_draws).double() - (luck > expected + half_draws).double()
        return torch.stack([points.mean(1), -points.mean(1)], 1).view(-1, 1)


def gain(case: Case, method: Any, games: int, seed: int, steps_at_end: str) -> float:
    lines = [f"p{number},100.0,0,200,{steps_at_end}" for number in range(case.parameters)]
    player, engine = ParameterValues("\n".join(lines)), SimulatedEngine(case, seed)
    batch = default_batch(games // 2)
    steps = games // 2 // batch
    tuner = ProbingTuner(engine, player, method, batch, steps * batch, games=True, seed=seed)
    for _ in range(steps):
        tuner.step()
    return case.missing + float(engine.elo(player.values.detach()))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=20)
    seeds, rows = range(parser.parse_args().seeds), []
    columns = {
        "classic": ("classic", 1, "10,0.002"),
        "classic, 10 × r_end": ("classic", 1, "10,0.02"),
        "classic, 3 × c_end": ("classic", 1, "30,0.002"),
        "RSPSA": ("rspsa", 1, "10,0.002"),
        "RSPSA, half the games": ("rspsa", 2, "10,0.002"),
    }
    for name, case in CASES.items():
        rows.append([name, str(case.parameters), f"{case.missing:g}", f"{case.games:,}"])
        for method, cut, sizes in columns.values():
            gains = [gain(case, method, case.games // cut, seed, sizes) for seed in seeds]
            rows[-1].append("{:.1f} ± {:.1f}".format(*mean_interval(gains)))
    print(markdown_table(["engine", "parameters", "Elo to gain", "games", *columns], rows))


if __name__ == "__main__":
    main()
