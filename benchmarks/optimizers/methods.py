"""Ours and the peers behind one signature. Peers get shared noise wherever they can use it."""

import logging
from collections.abc import Callable
from functools import partial
from importlib.util import find_spec
from typing import Any, NamedTuple

import numpy as np
import torch

from spsa_torch import RSPSA

from .problems import Array, Problem


class Method(NamedTuple):
    """`run(problem, seed)` gives the recommended point. With `gains` it takes one of them too."""

    run: Callable[..., Array]
    gains: tuple[float, ...] = ()


def one_value(problem: Problem, point: Array, seed: int) -> float:
    return float(problem.noisy(point[None], np.array([seed]))[0])


def rspsa(problem: Problem, seed: int, **options: Any) -> Array:
    point = torch.tensor(problem.start)
    optimizer = RSPSA([point], integer=problem.integer, seed=seed, **options)
    left = problem.budget
    while (left := left - 2 * optimizer.perturbations) >= 0:
        population, seeds = optimizer.ask()
        optimizer.tell(problem.noisy(population.numpy(), seeds.numpy()[:, 0]))
    return point.numpy()


def pycma(problem: Problem, seed: int, crowd: int = 1, restarts: bool = False) -> Array:
    """One seed a generation. Diagonal above 200 dimensions, where a full matrix is too slow.

    With `restarts`, a search that has stopped begins again with twice the population.
    """
    import cma

    size, random = len(problem.start), np.random.default_rng(seed)
    options: dict[str, Any] = {"seed": seed + 1, "verbose": -9, "popsize_factor": crowd}
    options["CMA_diagonal"] = size > 200
    if problem.integer:
        options["integer_variables"] = list(range(size))
    search, left = (
        cma.CMAEvolutionStrategy(problem.start, problem.spread / 2, options),
        problem.budget,
    )
    while (left := left - search.popsize) >= 0:
        points = search.ask()
        seeds = np.full(len(points), random.integers(2**31))
        search.tell(points, problem.noisy(np.array(points), seeds).tolist())
        if restarts and search.countiter % 10 == 0 and search.stop():
            options |= {"seed": options["seed"] + 1000, "popsize_factor": (crowd := 2 * crowd)}
            search = cma.CMAEvolutionStrategy(problem.start, problem.spread / 2, options)
    return search.result.xfavorite if search.countiter else problem.start


def lra_cma(problem: Problem, seed: int) -> Array:
    """CMA-ES with learning rate adaptation (Nomura et al., 2023), with one seed a generation."""
    from cmaes import CMA

    random = np.random.default_rng(seed)
    search = CMA(problem.start.copy(), problem.spread / 2, seed=seed, lr_adapt=True)
    for _ in range(problem.budget // search.population_size):
        points = np.array([search.ask() for _ in range(search.population_size)])
        seeds = np.full(len(points), random.integers(2**31))
        search.tell(list(zip(points, problem.noisy(points, seeds), strict=True)))
    return search.mean


def nevergrad_tbpsa(problem: Problem, seed: int) -> Array:
    """Nevergrad's method for noisy continuous problems, with one seed for each generation."""
    import nevergrad as ng

    space = ng.p.Array(init=problem.start).set_mutation(sigma=problem.spread / 2)
    if problem.integer:
        space.set_integer_casting()
    space.function.deterministic = False
    space.random_state = np.random.RandomState(seed)
    search = ng.optimizers.TBPSA(space, budget=problem.budget)
    random, scenario = np.random.default_rng(seed), 0
    for _ in range(problem.budget):
        if not search.children:
            scenario = int(random.integers(2**31))
        candidate = search.ask()
        search.tell(candidate, one_value(problem, candidate.value, scenario))
    return search.recommend().value


def noisyopt_spsa(problem: Problem, seed: int, gain: float) -> Array:
    from noisyopt import minimizeSPSA

    np.random.seed(seed)
    return minimizeSPSA(
        lambda point, seed=0: one_value(problem, point, seed),
        problem.start.copy(),
        niter=(problem.budget - 1) // 2,
        paired=True,
        a=gain,
        c=problem.spread / 2,
    ).x


def evotorch(name: str, problem: Problem, seed: int, gain: float = 0.0) -> Array:
    """One seed for each generation. PGPE's gain is its top speed over its first radius."""
    from evotorch import Problem as Task
    from evotorch.algorithms import PGPE, SNES

    logging.getLogger("evotorch").setLevel(logging.ERROR)
    size, random = len(problem.start), np.random.default_rng(seed)

    def losses(points: torch.Tensor) -> torch.Tensor:
        seeds = np.full(len(points), random.integers(2**31))
        return torch.from_numpy(problem.noisy(points.numpy(), seeds))

    layout = {"solution_length": size, "initial_bounds": (-1, 1), "dtype": torch.float64}
    task = Task("min", losses, vectorized=True, seed=seed, store_solution_stats=False, **layout)
    start = {"center_init": torch.tensor(problem.start), "stdev_init": problem.spread / 2}
    if name == "SNES":
        popsize = 4 + int(3 * np.log(size))
        search = SNES(task, popsize=popsize, **start)
    else:
        popsize, max_speed = 40, gain * problem.spread / 2 * size**0.5
        rates = {"center_learning_rate": max_speed / 2, "stdev_learning_rate": 0.1}
        search = PGPE(task, popsize=popsize, **rates, **start)
    search.run(problem.budget // popsize)
    return search.status["center"].clone().numpy()


def torchzero_adam(problem: Problem, seed: int, gain: float) -> Array:
    """SPSA estimates into Adam, four pairs a step on one seed."""
    import torchzero as tz

    point, random = torch.tensor(problem.start, requires_grad=True), np.random.default_rng(seed)
    estimator = tz.m.SPSA(h=problem.spread / 2, n_samples=4, return_approx_loss=True, seed=seed)
    optimizer = tz.Optimizer([point], estimator, tz.m.Adam(), tz.m.LR(gain * problem.spread))

    def closure(backward: bool = True) -> torch.Tensor:
        return torch.tensor(one_value(problem, point.detach().numpy(), scenario), dtype=point.dtype)

    for _ in range(problem.budget // 8):
        scenario = int(random.integers(2**31))
        optimizer.step(closure)
    return point.detach().numpy()


PAPER: dict[str, Any] = {
    "lr": 0.5,
    "etas": (0.95, 1.05),
    "step_sizes": (1e-6, 1.0),
    "perturbations": 50,
}
_NEEDING = {
    "torch": {
        "RSPSA": Method(rspsa),
        "RSPSA, paper's settings": Method(partial(rspsa, coupling=2.0, **PAPER)),
    },
    "cma": {"pycma": Method(pycma), "pycma, 4 x population": Method(partial(pycma, crowd=4))},
    "evotorch": {
        "EvoTorch SNES": Method(partial(evotorch, "SNES")),
        "EvoTorch PGPE, tuned": Method(partial(evotorch, "PGPE"), (0.3, 0.1, 0.03)),
    },
    "nevergrad": {"Nevergrad TBPSA": Method(nevergrad_tbpsa)},
    "noisyopt": {
        "noisyopt SPSA, tuned": Method(noisyopt_spsa, (10.0, 1.0, 0.1, 1e-2, 1e-3, 1e-4, 1e-8))
    },
    "torchzero": {"torchzero SPSA + Adam, tuned": Method(torchzero_adam, (0.1, 0.02, 0.004))},
}


def installed_methods(ours_only: bool = False) -> dict[str, Method]:
    methods: dict[str, Method] = {}
    for package in ["torch"] if ours_only else _NEEDING:
        if find_spec(package):
            methods |= _NEEDING[package]
        else:
            print(f"({package} is not installed, and is left out)")
    return methods
