"""RSPSA against the classic schedule, on simulated engines whose true Elo is known.

python -m benchmarks.tuning.simulated [--seeds 20] [--engines NAMES] [--columns TITLES] [--tiny]

Every parameter ranges from 0 to 200, with fishtest's usual c_end of a twentieth of that and an
r_end of 0.002. Elo falls with the square of the distance from a hidden best setting, and twice as
fast on one side, so that wide probes are biased, as they are in a real engine.
"""

import argparse
import heapq
import random
from typing import Any, NamedTuple

import numpy as np
import torch
from torch import Tensor

from spsa_torch.cli._tables import markdown_table
from spsa_torch.core.objective import Objective
from spsa_torch.envs.randomness import uniform
from spsa_torch.executors.streams import Stream
from spsa_torch.stats import mean_interval
from spsa_torch.tuning.job import default_batch
from spsa_torch.tuning.learners import ProbingTuner
from spsa_torch.tuning.values import ParameterValues

FIRST_SEED = 100


class Case(NamedTuple):
    parameters: int
    missing: float  # Elo, at the start
    distance: float  # of a typical parameter from its best value
    draws: float  # the share between equal players
    games: int
    dead: int = 0  # So many parameters, the first, have no effect.


CASES = {
    "a new engine": Case(8, 150, 35, 0.3, 4000),
    "a few bad values": Case(3, 40, 40, 0.4, 8000),
    "many rough values": Case(40, 60, 25, 0.5, 32_000),
    "nearly tuned": Case(12, 8, 12, 0.6, 64_000),
}
COLUMNS: dict[str, dict[str, Any]] = {
    "classic": {"method": "classic"},
    "classic, 3 × c_end": {"method": "classic", "sizes": "30,0.002"},
    "RSPSA": {"method": "rspsa"},
    "RSPSA, half the games": {"method": "rspsa", "cut": 2},
    "RSPSA, 32 workers, --async": {"method": "rspsa", "workers": 32},
}


class SimulatedEngine(Objective):
    unit, games_per_seed = "points", 1

    def __init__(self, case: Case, seed: int) -> None:
        rng, self.draws = np.random.default_rng(seed), case.draws
        offsets = rng.normal(0, case.distance, case.parameters).clip(-90, 90)
        steepness = rng.lognormal(0, 1, case.parameters)
        steepness[: case.dead] = 0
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


class SimulatedWorkers(Stream):
    """Pairs take from 1 to 5 units of a time that is only counted."""

    def __init__(self, engine: Objective, workers: int, seed: int) -> None:
        self.engine, self.slots, self.luck = engine, workers, random.Random(seed)
        self.free_at, self.now = [0.0] * workers, 0.0
        self.ends: list[tuple[float, Any]] = []
        self.unplayed: dict[float, tuple[Any, ...]] = {}
        self.payoffs: dict[float, Tensor] = {}

    def _start(self, key: Any, arguments: tuple[Any, ...]) -> None:
        end = max(self.free_at[0], self.now) + self.luck.uniform(1, 5)
        heapq.heapreplace(self.free_at, end)
        heapq.heappush(self.ends, (end, key))
        self.unplayed[end] = arguments

    def _next(self) -> tuple[Any, Any]:
        self.now, key = heapq.heappop(self.ends)
        if self.now in self.unplayed:  # All at once, which is faster.
            payoffs = self.engine(*map(torch.cat, zip(*self.unplayed.values(), strict=True)))
            self.payoffs.update(zip(self.unplayed, payoffs.split(2), strict=True))
            self.unplayed.clear()
        return key, (self.payoffs.pop(self.now), self.engine.take_notes())


def tuned(
    case: Case,
    method: Any,
    games: int,
    seed: int,
    sizes: str = "10,0.002",
    workers: int | None = None,
    batch: int | None = None,
) -> tuple[ProbingTuner, SimulatedEngine]:
    lines = [f"p{number},100.0,0,200,{sizes}" for number in range(case.parameters)]
    player, engine = ParameterValues("\n".join(lines)), SimulatedEngine(case, seed)
    batch = batch or default_batch(games // 2)
    steps = games // 2 // batch
    tuner = ProbingTuner(engine, player, method, batch, steps * batch, games=True, seed=seed)
    if workers is not None:
        tuner.stream = SimulatedWorkers(engine, workers, seed)
    for _ in range(steps):
        tuner.step()
    return tuner, engine


def gain(case: Case, method: Any, games: int, seed: int, *more: Any, **options: Any) -> float:
    tuner, engine = tuned(case, method, games, seed, *more, **options)
    return case.missing + float(engine.elo(tuner.player.values.detach()))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=20)
    parser.add_argument("--engines", nargs="+", choices=CASES, default=list(CASES))
    parser.add_argument("--columns", nargs="+", choices=COLUMNS, default=list(COLUMNS))
    parser.add_argument("--tiny", action="store_true")
    args, rows = parser.parse_args(), []
    seeds = range(FIRST_SEED, FIRST_SEED + (2 if args.tiny else args.seeds))
    for name in args.engines:
        case = CASES[name]
        games = 40 if args.tiny else case.games
        rows.append([name, str(case.parameters), f"{case.missing:g}", f"{games:,}"])
        for column in (dict(COLUMNS[title]) for title in args.columns):
            share = games // column.pop("cut", 1)
            gains = [gain(case, games=share, seed=seed, **column) for seed in seeds]
            rows[-1].append("{:.2f} ± {:.2f}".format(*mean_interval(gains)))
    print(markdown_table(["engine", "parameters", "Elo to gain", "games", *args.columns], rows))


if __name__ == "__main__":
    main()
