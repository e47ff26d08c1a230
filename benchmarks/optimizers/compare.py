"""Our optimizers against their peers on noisy problems, at equal evaluations. Prints Markdown.

python -m benchmarks.optimizers.compare [--seeds 15] [--only TEXT] [--cache FILE] [--tiny]
"""

import argparse
import json
import math
import warnings
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
import torch
from scipy.stats import rankdata

from spsa_torch.stats import mean_interval

from .methods import Method, installed_methods
from .problems import PROBLEMS, Array, Problem, Random

PILOT_SEEDS = (1000, 1001)


def run(method: Method, name: str, seed: int, *gain: float) -> dict[str, float]:
    problem, batches = PROBLEMS[name](np.random.default_rng([seed, 1])), []

    def counted(points: Array, seeds: Array) -> Array:
        batches.append(len(points))
        return problem.noisy(points, seeds)

    loss = problem.excess(method.run(replace(problem, noisy=counted), seed, *gain))
    assert sum(batches) <= problem.budget, f"{sum(batches)} evaluations on {name}"
    return {"loss": math.inf if math.isnan(loss) else loss, "start": problem.excess(problem.start)}


def runs(method: Method, name: str, seeds: int) -> list[dict[str, float]]:
    """A method without a working default gain gets the best one for this problem, at no charge."""

    def pilot(gain: float) -> float:
        return sum(run(method, name, seed, gain)["loss"] for seed in PILOT_SEEDS)

    gain = [min(method.gains, key=pilot)] if method.gains else []
    return [run(method, name, seed, *gain) for seed in range(seeds)]


def report(results: dict[str, dict[str, list[dict[str, float]]]]) -> None:
    def column(key: str) -> Array:
        """[methods, problems, seeds]."""
        return np.array([[[r[key] for r in row[p]] for p in PROBLEMS] for row in results.values()])

    losses, starts = column("loss"), column("start")
    ranks, medians = rankdata(losses, axis=0).mean(1), np.median(losses, 2)
    order, names = ranks.mean(1).argsort(), list(results)
    print("| method | mean rank | best on | runs that ended worse |")
    print("| --- " * 4 + "|")
    for i in order:
        rank, margin = mean_interval(torch.tensor(ranks[i]))
        best, worse = (medians[i] == medians.min(0)).sum(), (losses[i] > starts[i]).sum()
        print(f"| {names[i]} | {rank:.2f} ± {margin:.2f} | {best} | {worse} |")
    print(f"\n| median loss | {' | '.join(PROBLEMS)} |\n" + "| --- " * (len(PROBLEMS) + 1) + "|")
    print(f"| at the start | {' | '.join(f'{x:.2g}' for x in np.median(starts[0], 1))} |")
    for i in order:
        cells = zip(medians[i], medians.min(0), strict=True)
        texts = [f"**{x:.2g}**" if x == lowest else f"{x:.2g}" for x, lowest in cells]
        print(f"| {names[i]} | {' | '.join(texts)} |")


def shortened(make: Callable[[Random], Problem], random: Random) -> Problem:
    return replace(make(random), budget=100)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=15)
    parser.add_argument("--only", default="", help="the methods whose names contain this")
    parser.add_argument("--cache", type=Path, help="a JSON file that keeps finished runs")
    parser.add_argument("--tiny", action="store_true", help="only check that it runs")
    args = parser.parse_args()
    if args.tiny:
        args.seeds = 2
        for name, make in PROBLEMS.items():
            PROBLEMS[name] = partial(shortened, make)
    warnings.simplefilter("ignore")
    torch.set_num_threads(1)
    cache = json.loads(args.cache.read_text()) if args.cache and args.cache.exists() else {}
    results = {}
    for label, method in installed_methods(ours_only=args.tiny).items():
        if args.only not in label:
            continue
        results[label] = row = cache.setdefault(f"{label}, {args.seeds} seeds", {})
        for name in [name for name in PROBLEMS if name not in row]:
            row[name] = runs(method, name, args.seeds)
            if args.cache:
                args.cache.write_text(json.dumps(cache))
    report(results)


if __name__ == "__main__":
    main()
