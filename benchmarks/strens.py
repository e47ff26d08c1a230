"""Strens and Moore's comparisons, with RSPSA as a further row. Prints Markdown tables.

python -m benchmarks.strens pursuit [--runs 16] [--only TEXT] [--cache FILE]
python -m benchmarks.strens car [--wind 1]
"""

import argparse
import json
import math
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import torch
from torch import Tensor

from spsa_torch import RSPSA
from spsa_torch.envs.control import MountainCar, Pursuit
from spsa_torch.envs.randomness import scenario_seeds
from spsa_torch.games.control import ControlObjective
from spsa_torch.optim.search import DifferentialEvolution, DownhillSimplex, RandomSearch
from spsa_torch.players.control import CarPolicy, PursuerPolicy
from spsa_torch.stats import Comparison

TEST_SEEDS = scenario_seeds(2001, 0, 1024)[None]
# Given an objective, a start and a seed, a method returns a function that learns until so many
# trials have been played in all, and gives its best vector and the return it believes that has.
Learn = Callable[[int], tuple[Tensor, float]]
Method = Callable[[Any, Tensor, int], Learn]


class Row(NamedTuple):
    name: str
    method: Method
    paper: str = ""


def search(kind: Any, **comparison: Any) -> Method:
    def begin(objective: Any, start: Tensor, seed: int) -> Learn:
        compare = Comparison(objective, seed=seed, **comparison)
        searcher = kind(start, compare, seed=seed)
        return lambda trials: (best := searcher.run(trials), compare.believed(best))

    return begin


def rspsa(**options: Any) -> Method:
    def begin(objective: Any, start: Tensor, seed: int) -> Learn:
        vector = torch.nn.Parameter(start)
        optimizer = RSPSA([vector], maximize=True, seed=seed, **options)

        def run(trials: int) -> tuple[Tensor, float]:
            while objective.played < trials:
                optimizer.step_batched(objective)
            return vector.detach(), math.nan

        return run

    return begin


BLIND, SIMPLEX = partial(RandomSearch, shrinks=0), partial(DownhillSimplex, doublings=0)
ADAPTIVE = {"test": "t", "trials": 256, "min_trials": 2, "unsure": "incumbent"}
ADAPTIVE |= {"accept_risk": 0.005, "reject_risk": 0.05, "correct_looks": False}


def fixed_n(trials: int, paper: list[str]) -> list[Row]:
    methods = {
        "random search, no shrinking": search(BLIND, trials=trials),
        "simplex, Pegasus": search(SIMPLEX, trials=trials),
        "simplex, Pegasus, Wilcoxon": search(SIMPLEX, trials=trials, test="wilcoxon"),
        "simplex, starts, Wilcoxon": search(
            SIMPLEX, trials=trials, test="wilcoxon", pairing="starts"
        ),
        "simplex, unpaired": search(SIMPLEX, trials=trials, pairing="none"),
    }
    rows = zip(methods.items(), paper, strict=True)
    return [Row(f"{name}, N = {trials}", method, figure) for (name, method), figure in rows]


def pursuit_rows() -> list[Row]:
    table_1 = ["1.5, 7.2; 13, 28", "28, 33; 60, 34", "5.3, 34; 46, 42", "4.3, 17; 44, 41"]
    growing = partial(search, DownhillSimplex, trials=16, min_trials=8, correct_looks=False)
    evolution = partial(search, DifferentialEvolution, trials=2, refresh=1)
    batched = partial(RandomSearch, proposals=8)
    return [
        *fixed_n(64, [*table_1, "4.6, 20; 40, 40"]),
        Row("simplex, Pegasus, N = 16", search(SIMPLEX, trials=16), "gap 34"),
        Row("simplex, Pegasus, N = 128", search(SIMPLEX, trials=128), "gap 8"),
        Row("random search, Pegasus, N = 16", search(batched, trials=16), "35"),
        Row("random search, Pegasus, N = 64", search(RandomSearch, trials=64), "36"),
        Row("random search, Pegasus, adaptive N", search(batched, **ADAPTIVE), "42"),
        Row("random search, unpaired, N = 16", search(batched, trials=16, pairing="none"), "26"),
        Row("simplex, growing N, Pegasus, t", growing(test="t"), "45"),
        Row("simplex, growing N, Pegasus, Wilcoxon", growing(test="wilcoxon"), "48"),
        Row("simplex, growing N, starts, t", growing(test="t", pairing="starts"), "50"),
        Row(
            "simplex, growing N, starts, Wilcoxon", growing(test="wilcoxon", pairing="starts"), "50"
        ),
        Row("differential evolution, Pegasus, N = 2", evolution(), "47"),
        Row("differential evolution, unpaired, N = 2", evolution(pairing="none"), "27"),
        Row("RSPSA", rspsa(perturbations=256)),
    ]


def car_rows() -> list[Row]:
    adaptive = search(partial(RandomSearch, shrink_every=200), **ADAPTIVE)
    evolution = search(DifferentialEvolution, trials=2, refresh=1)
    return [
        *fixed_n(8, ["", "gap 11", "", "", ""]),
        Row("random search, Pegasus, adaptive N", adaptive, "82.5"),
        Row("differential evolution, Pegasus, N = 2", evolution, "73"),
        Row("RSPSA", rspsa(perturbations=32)),
    ]


class Metered:
    """An objective that keeps the on-line return."""

    def __init__(self, objective: ControlObjective) -> None:
        self.objective, self.played, self.total = objective, 0, 0.0

    def __call__(self, population: Tensor, seeds: Tensor) -> Tensor:
        payoffs = self.objective(population, seeds)
        self.played += payoffs.numel()
        self.total += float(payoffs.sum())
        return payoffs


def one_run(
    method: Method, objective: ControlObjective, marks: tuple[int, int], seed: int
) -> list[float]:
    """On-line, believed and test returns in percent at each mark, then the processor seconds."""
    metered, began, figures = Metered(objective), time.process_time(), []
    learn = method(metered, torch.zeros(objective.player.get_parameter("weights").numel()), seed)
    for trials in marks:
        best, believed = learn(trials)
        test = float(objective(best[None], TEST_SEEDS).mean())
        figures += [100 * metered.total / metered.played, 100 * believed, 100 * test]
    return [*figures, time.process_time() - began]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("problem", nargs="?", default="pursuit", choices=["pursuit", "car"])
    parser.add_argument("--runs", type=int, default=16)
    parser.add_argument("--wind", type=float, default=10)
    parser.add_argument("--only", default="", help="run the rows whose names hold this text")
    parser.add_argument("--cache", type=Path, help="a JSON file that keeps finished runs")
    parser.add_argument("--tiny", action="store_true", help="only show that it runs")
    args = parser.parse_args()
    objective = ControlObjective(Pursuit(), PursuerPolicy())
    rows, marks = pursuit_rows(), (2048, 65536)
    if args.problem == "car":
        objective = ControlObjective(MountainCar(args.wind), CarPolicy())
        rows, marks = car_rows(), (200, 4096)
    if args.tiny:
        args.runs, marks = 1, (16, 32)
    done = json.loads(args.cache.read_text()) if args.cache and args.cache.exists() else {}

    kinds = ("on-line", "believed", "test")
    columns = [f"{kind} at {trials:,}" for trials in marks for kind in kinds]
    print("| method |", " | ".join(columns), "| best run | paper | seconds |")
    print("| --- " * 10 + "|")
    for name, method, paper in (row for row in rows if args.only in row.name):
        runs = done.setdefault(f"{objective.env} {name}", [])
        runs += [one_run(method, objective, marks, seed) for seed in range(len(runs), args.runs)]
        if args.cache:
            args.cache.write_text(json.dumps(done))
        table = np.array(runs[: args.runs])
        errors = table.std(0, ddof=min(1, len(table) - 1)) / len(table) ** 0.5
        cells = [f"{table[:, i].mean():.1f} ± {errors[i]:.1f}" for i in range(6)]
        cells = ["" if "nan" in cell else cell for cell in cells]
        cells += [f"{table[:, 5].max():.0f}", paper, f"{np.median(table[:, 6]):.1f}"]
        print(f"| {name} |", " | ".join(cells), "|", flush=True)


if __name__ == "__main__":
    main()
