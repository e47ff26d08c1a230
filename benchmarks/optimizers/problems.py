"""Ten noisy problems, in NumPy so that they cost little one point at a time.

Each has noise that a seed repeats, or noise that nothing repeats, or both. The optimum moves with
the run. None of them was used to fix the optimizers' defaults.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

Array = Any
Random = np.random.Generator


@dataclass
class Problem:
    start: Array
    budget: int
    spread: float  # Roughly how far each coordinate must move. Only the peers are told.
    noisy: Callable[[Array, Array], Array]  # Points [P, d] and seeds [P] to losses [P].
    excess: Callable[[Array], float]  # The noise-free loss above the best possible.
    integer: bool = False


def repeatable(table: Array, size: int) -> Callable[[Array], Array]:
    """From seeds [P] to noise [P, size]: a window into a long table."""
    windows = np.lib.stride_tricks.sliding_window_view(table, size)
    return lambda seeds: windows[seeds % len(windows)]


def jittered(
    random: Random,
    loss: Callable[[Array], Array],
    optimum: Array,
    budget: int,
    jitter: Array,
    noise: float,
) -> Problem:
    """`loss(x - optimum)`. The seed jitters the optimum; `noise` is added to each value afresh."""
    shifts = repeatable(random.standard_normal(2**18), len(optimum))

    def noisy(points: Array, seeds: Array) -> Array:
        values = loss(points - optimum + jitter * shifts(seeds))
        return values + noise * random.standard_normal(len(points))

    zeros = np.zeros(len(optimum))
    return Problem(zeros, budget, 1.0, noisy, lambda x: float(loss((x - optimum)[None])[0]))


def rosenbrock(random: Random) -> Problem:
    def loss(y: Array) -> Array:
        return 100 * (y[:, 1] + 1 - (y[:, 0] + 1) ** 2) ** 2 + y[:, 0] ** 2

    return jittered(random, loss, np.array([2.2, 0.0]), 2000, 0.01, 0.1)


def skewed_quartic(random: Random) -> Problem:
    """Spall's test function."""
    mix = np.triu(np.ones((10, 10))) / 10

    def loss(y: Array) -> Array:
        z = y @ mix.T
        return (z * z * (1 + z * (0.1 + 0.01 * z))).sum(1)

    return jittered(random, loss, -np.ones(10), 2000, 0.1, 0.01)


def rotated_ellipsoid(random: Random) -> Problem:
    """Condition number 1,000, along no axis."""
    mix = np.linalg.qr(random.standard_normal((10, 10)))[0] * np.logspace(0, 1.5, 10)
    optimum = random.standard_normal(10)
    return jittered(random, lambda y: ((y @ mix) ** 2).sum(1), optimum, 4000, 0.02, 0.1)


def badly_scaled(random: Random) -> Problem:
    """A sphere whose coordinates have units from 0.001 to 10: condition number 10^8."""
    units = np.logspace(-3, 1, 20)
    optimum = units * random.standard_normal(20)
    return jittered(random, lambda y: ((y / units) ** 2).sum(1), optimum, 4000, 0.1 * units, 0.1)


def integer_quadratic(random: Random) -> Problem:
    weights, optimum = np.linspace(0.2, 2, 30), random.integers(-10, 11, 30)
    smooth = jittered(random, lambda y: (y * y) @ weights, optimum, 4000, 0.5, 2.0)
    return Problem(
        smooth.start,
        smooth.budget,
        6.0,
        lambda points, seeds: smooth.noisy(points.round(), seeds),
        lambda x: smooth.excess(x.round()),
        integer=True,
    )


def staircase(random: Random) -> Problem:
    """Flat almost everywhere."""
    optimum = random.standard_normal(10)
    return jittered(random, lambda y: np.floor(np.sqrt(100 * (y * y).sum(1))), optimum, 2000, 0, 1)


def sphere(random: Random) -> Problem:
    optimum = random.standard_normal(1000)
    return jittered(random, lambda y: (y * y).mean(1), optimum, 8000, 0.3, 0.01)


def match(random: Random) -> Problem:
    """One game's result, won or lost, as in tuning an engine. No seed repeats it."""
    optimum = random.standard_normal(6) / 2

    def chance_to_lose(points: Array) -> Array:
        return 1 / (1 + np.exp(-((points - optimum) ** 2).sum(-1) / 2))

    return Problem(
        np.zeros(6),
        4000,
        0.5,
        lambda points, _: 1.0 * (random.random(len(points)) < chance_to_lose(points)),
        lambda x: float(chance_to_lose(x)) - 0.5,
    )


def error_rate(random: Random) -> Problem:
    """A linear classifier's mistakes on 32 examples that the seed picks."""
    truth, examples = random.standard_normal(50), repeatable(random.standard_normal(2**18), 1600)

    def noisy(points: Array, seeds: Array) -> Array:
        batch = examples(seeds).reshape(-1, 32, 50)
        return ((batch @ points[:, :, None])[..., 0] * (batch @ truth) <= 0).mean(1)

    def excess(x: Array) -> float:
        return float(np.arccos(x @ truth / np.linalg.norm(x) / np.linalg.norm(truth)) / np.pi)

    return Problem(random.standard_normal(50), 4000, 1.0, noisy, excess)


def encoder_outputs(points: Array) -> Array:
    """As `EncoderNet`, on every pattern: [P, 10, 10]."""
    hidden = points[:, :50].reshape(-1, 5, 10) + points[:, 50:55, None]
    hidden = (1 + np.tanh(hidden / 2)) / 2
    outputs = points[:, 55:105].reshape(-1, 10, 5) @ hidden + points[:, 105:, None]
    return (1 + np.tanh(outputs / 2)).transpose(0, 2, 1) / 2


def encoder(random: Random) -> Problem:
    """The excess is the mean squared error against the mean target."""
    pulls, bits = repeatable(random.uniform(0, 0.5, 2**18), 100), np.eye(10).ravel()

    def noisy(points: Array, seeds: Array) -> Array:
        return ((encoder_outputs(points).reshape(-1, 100) - abs(bits - pulls(seeds))) ** 2).sum(1)

    def excess(x: Array) -> float:
        return float(((encoder_outputs(x[None]).ravel() - abs(bits - 0.25)) ** 2).mean())

    return Problem(random.uniform(-0.35, 0.35, 115), 10000, 1.0, noisy, excess)


PROBLEMS: dict[str, Callable[[Random], Problem]] = {
    "Rosenbrock 2": rosenbrock,
    "match 6": match,
    "quartic 10": skewed_quartic,
    "rotated 10": rotated_ellipsoid,
    "staircase 10": staircase,
    "scaled 20": badly_scaled,
    "integer 30": integer_quadratic,
    "error rate 50": error_rate,
    "encoder 115": encoder,
    "sphere 1000": sphere,
}
