"""Microseconds that each method adds to an evaluation, on one thread. Prints Markdown.

python -m benchmarks.optimizers.overhead [--tiny]
"""

import argparse
import time
import warnings

import numpy as np
import torch

from spsa_torch import RSPSA

from .methods import Method, installed_methods
from .problems import Array, Problem

SIZES = (2, 10, 100, 1000)
EVALUATIONS = 1200


def through_a_closure(problem: Problem, seed: int) -> Array:
    point = torch.tensor(problem.start)
    optimizer, view = RSPSA([point], seed=seed), point.numpy()[None]
    left = problem.budget
    while (left := left - 2 * optimizer.perturbations) >= 0:
        optimizer.step(lambda: problem.noisy(view, None)[0])
    return view[0]


def overhead(method: Method, size: int, budget: int) -> float:
    """The time of a whole run on a noisy sphere, less the time inside the objective."""
    random, evaluations, inside = np.random.default_rng(0), 0, 0.0

    def noisy(points: Array, seeds: Array) -> Array:
        nonlocal evaluations, inside
        started = time.process_time()
        values = ((points - 1) ** 2).mean(1) + 0.01 * random.standard_normal(len(points))
        evaluations += len(points)
        inside += time.process_time() - started
        return values

    problem, started = Problem(np.zeros(size), budget, 1.0, noisy, float), time.process_time()
    method.run(problem, 0, *method.gains[-2:-1])
    return 1e6 * (time.process_time() - started - inside) / evaluations


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--tiny", action="store_true", help="only check that it runs")
    tiny = parser.parse_args().tiny
    budget = 100 if tiny else EVALUATIONS
    warnings.simplefilter("ignore")
    torch.set_num_threads(1)
    methods = installed_methods(tiny) | {"RSPSA, through a closure": Method(through_a_closure)}
    for method in methods.values():
        overhead(method, 2, 200)  # Imports and first calls.
    # Whole rounds in turn, so that a slow spell of the machine falls on every method.
    rounds = [
        [[overhead(m, size, budget) for size in SIZES] for m in methods.values()] for _ in range(3)
    ]
    rows = sorted(zip(methods, np.median(rounds, 0), strict=True), key=lambda row: row[1].mean())
    print(f"| method | {' | '.join(f'd = {size}' for size in SIZES)} |\n" + "| --- " * 5 + "|")
    for name, times in rows:
        print(f"| {name} | {' | '.join(f'{each:.1f}' for each in times)} |")


if __name__ == "__main__":
    main()
