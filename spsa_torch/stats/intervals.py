"""Confidence intervals for a mean, from a sample whose size was fixed in advance."""

import math
from collections.abc import Collection, Sequence
from statistics import NormalDist
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray
from torch import Tensor

Values: TypeAlias = Tensor | np.ndarray | Sequence[float]


class Interval(NamedTuple):
    """`mean` ± `half_width`."""

    mean: float
    half_width: float


def as_sample(values: Values) -> NDArray[np.float64]:
    """A one-dimensional, finite float64 array, from a tensor on any device or a sequence."""
    if isinstance(values, Tensor):
        values = values.detach().cpu().double().numpy()
    sample = np.asarray(values, dtype=np.float64)
    if sample.ndim != 1:
        raise ValueError(f"expected a one-dimensional sample, got shape {sample.shape}")
    if not np.isfinite(sample).all():
        raise ValueError("the sample holds NaN or infinity")
    return sample


def check_probability(name: str, value: float) -> None:
    if not 0 < value < 1:
        raise ValueError(f"{name} must lie strictly between 0 and 1, got {value}")


def check_positive(**values: float) -> None:
    for name, value in values.items():
        if not 0 < value < math.inf:
            raise ValueError(f"{name} must be positive and finite, got {value}")


def check_choice(name: str, value: str, choices: Collection[str]) -> None:
    if value not in choices:
        raise ValueError(f"{name} must be one of {', '.join(choices)}; got {value!r}")


def z_score(tail: float) -> float:
    """The point that a standard normal variable exceeds with probability `tail`."""
    return -NormalDist().inv_cdf(tail)


def mean_interval(values: Values, confidence: float = 0.95) -> Interval:
    """Student's t interval for the mean of independent values. One value gives infinite width.

    >>> mean, half_width = mean_interval([1.0, 2.0, 3.0])
    >>> mean, round(half_width, 3)
    (2.0, 2.484)
    """
    from scipy.special import stdtrit  # SciPy is slow to import, so it waits until it is needed.

    check_probability("confidence", confidence)
    sample = as_sample(values)
    if sample.size == 0:
        raise ValueError("an interval needs at least one value")
    if sample.size == 1:
        return Interval(float(sample[0]), math.inf)
    quantile = stdtrit(sample.size - 1, (1 + confidence) / 2)
    return Interval(float(sample.mean()), float(quantile * sample.std(ddof=1) / sample.size**0.5))
