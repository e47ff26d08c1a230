"""Default RSPSA against three kinds of CMA-ES on COCO's 24 bbob functions. Prints Markdown.

python -m benchmarks.optimizers.bbob [--budget 5000] [--instances 5] [--cache FILE] [--tiny]
"""

import argparse
import json
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
import torch

from .methods import lra_cma, pycma, rspsa
from .problems import Array, Problem

SIZE, SOLVED = 10, 1e-8
NOISES: dict[str, Callable[[Array, Array], Array]] = {
    "no noise": lambda regrets, normal: regrets,
    "added noise": lambda regrets, normal: regrets + normal,
    "multiplied noise": lambda regrets, normal: regrets * np.exp(normal / 2),
}
PEERS: dict[str, Callable[..., Array]] = {
    "pycma": pycma,
    "pycma, 4 x population": partial(pycma, crowd=4),
    "LRA-CMA-ES": lra_cma,
}
METHODS: dict[str, Callable[..., Array]] = {"RSPSA": rspsa, **PEERS}


def regret(method: str, noise: str, number: int, instance: int, budget: int) -> float:
    """At the final recommendation or, without noise, at the best point seen if that is lower."""
    from cocoex import BareProblem

    function, random = BareProblem("bbob", number, SIZE, instance), np.random.default_rng(instance)
    optimum, seen, exact = function.best_value(), [], noise == "no noise"

    def excess(point: Array) -> float:
        return function(np.ascontiguousarray(point)) - optimum

    def noisy(points: Array, seeds: Array) -> Array:
        seen.extend(regrets := [excess(point) for point in points])
        return optimum + NOISES[noise](np.array(regrets), random.standard_normal(len(points)))

    problem = Problem(random.uniform(-4, 4, SIZE), budget, 4.0, noisy, excess)
    options = {"restarts": True} if exact and method.startswith("pycma") else {}
    final = excess(METHODS[method](problem, instance, **options))
    assert len(seen) <= budget
    return max(min(final, *seen) if exact else final, SOLVED)


def report(medians: dict[str, Array]) -> None:
    """From each method's median regrets [noises, functions]."""
    ours, best = medians["RSPSA"], np.min([medians[name] for name in PEERS], 0)
    print("| | median ratio | largest | ahead or level |\n" + "| --- " * 4 + "|")
    for noise, row in zip(NOISES, ours / best, strict=True):
        largest = f"{row.max():.2g} (f{row.argmax() + 1})"
        print(f"| {noise} | {np.median(row):.2g} | {largest} | {(row <= 1).sum()} of {len(row)} |")
    print(f"\n| RSPSA / best peer | {' | '.join(NOISES)} |\n" + "| --- " * 4 + "|")
    for index in range(ours.shape[1]):
        cells = (f"{a:.2g} / {b:.2g}" for a, b in zip(ours[:, index], best[:, index], strict=True))
        print(f"| f{index + 1} | {' | '.join(cells)} |")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--budget", type=int, default=5000)
    parser.add_argument("--instances", type=int, default=5)
    parser.add_argument("--cache", type=Path, help="a JSON file that keeps the peers' runs")
    parser.add_argument("--tiny", action="store_true", help="only check that it runs")
    args = parser.parse_args()
    budget, instances, functions = (80, 1, 2) if args.tiny else (args.budget, args.instances, 24)
    warnings.simplefilter("ignore")
    torch.set_num_threads(1)
    cache = json.loads(args.cache.read_text()) if args.cache and args.cache.exists() else {}

    def median(method: str, noise: str, number: int) -> float:
        key = f"{method}, {noise}, f{number}, {budget} evaluations"
        runs = cache.setdefault(key, []) if method in PEERS else []
        for instance in range(len(runs), instances):
            runs.append(regret(method, noise, number, instance + 1, budget))
        if args.cache:
            args.cache.write_text(json.dumps(cache))
        return float(np.median(runs[:instances]))

    numbers = range(1, functions + 1)
    report(
        {
            method: np.array([[median(method, noise, f) for f in numbers] for noise in NOISES])
            for method in reversed(METHODS)
        }
    )


if __name__ == "__main__":
    main()
