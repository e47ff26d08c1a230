"""Tests of paired differences, and their use to validate many settings against one baseline.

SciPy's versions take longer than a small batch of games does, and can give NaN where every
difference is the same, which is common between similar players.
"""

import functools
import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from torch import Tensor

from spsa_torch.stats.intervals import Values, as_sample, check_choice, check_probability

EXACT_UP_TO = 50


class Evidence(NamedTuple):
    """A statistic that is positive where the differences lean that way, and its two-sided p."""

    statistic: float
    p_value: float


def paired_t(differences: Values) -> Evidence:
    """Student's test that the mean difference is zero.

    Differences that are all the same have no variance, and get the p-value of the sign test.

    >>> round(paired_t([0.3, 0.1, 0.4, -0.1]).p_value, 3)
    0.213
    """
    from scipy.special import stdtr

    sample = as_sample(differences)
    if not sample.any():
        return Evidence(0.0, 1.0)
    size, mean = sample.size, float(sample.mean())
    if (sample == sample[0]).all():
        return Evidence(math.copysign(math.inf, mean), 0.5 ** (size - 1))
    centred = sample - mean
    t = mean / math.sqrt(centred @ centred / (size * (size - 1)))
    return Evidence(t, 2 * float(stdtr(size - 1, -abs(t))))


def wilcoxon(differences: Values) -> Evidence:
    """The signed-rank test that the differences are symmetric about zero. The statistic is z.

    Zeros are dropped and ties share a rank. The p-value is exact, ties included, for up to 50
    differences, and from the normal approximation beyond.

    >>> wilcoxon([0.3, 0.1, 0.4, 0.0, 0.2]).p_value
    0.125
    """
    sample = as_sample(differences)
    sample = sample[sample != 0]
    if sample.size == 0:
        return Evidence(0.0, 1.0)
    sizes = np.abs(sample)
    order = np.sort(sizes)
    # Twice the ranks, so that shared ones stay whole numbers.
    ranks = order.searchsorted(sizes, "left") + order.searchsorted(sizes, "right") + 1
    above, below = int(ranks[sample > 0].sum()), int(ranks[sample < 0].sum())
    z = (above - below) / math.sqrt(np.square(ranks, dtype=np.float64).sum())
    if sample.size > EXACT_UP_TO:
        return Evidence(z, math.erfc(abs(z) / math.sqrt(2)))
    tail = _rank_sum_cdf(tuple(sorted(ranks.tolist())))[min(above, below)]
    return Evidence(z, min(1.0, 2 * float(tail)))


@functools.lru_cache(maxsize=256)
def _rank_sum_cdf(ranks: tuple[int, ...]) -> NDArray[np.float64]:
    ways = np.zeros(sum(ranks) + 1)
    ways[0] = 1
    for rank in ranks:
        ways[rank:] = ways[rank:] + ways[:-rank]
    return ways.cumsum() / 2 ** len(ranks)


def adjust_p_values(p_values: Values, correction: str = "holm") -> NDArray[np.float64]:
    """P-values that hold for the whole family of tests, by "holm" or "bonferroni".

    >>> adjust_p_values([0.01, 0.04, 0.03]).round(2).tolist()
    [0.03, 0.06, 0.06]
    """
    check_choice("correction", correction, ("holm", "bonferroni"))
    raw = as_sample(p_values)
    if ((raw < 0) | (raw > 1)).any():
        raise ValueError("p-values must lie between 0 and 1")
    adjusted = raw * raw.size
    if correction == "holm":
        order = raw.argsort()
        adjusted[order] = np.maximum.accumulate(raw[order] * np.arange(raw.size, 0, -1))
    return np.minimum(adjusted, 1)


class Validation(NamedTuple):
    """One entry for each setting."""

    gains: NDArray[np.float64]  # mean payoff less the baseline's
    p_values: NDArray[np.float64]  # one-sided, and corrected for the number of settings
    better: NDArray[np.bool_]


def validate(
    payoffs: Tensor | np.ndarray,
    baseline: Values | float,
    risk: float = 0.05,
    correction: str = "holm",
) -> Validation:
    """Which settings beat the baseline, with at most a chance `risk` of naming any that does not.

    `payoffs` is [settings, games]. `baseline` is its payoffs on the same scenarios, or its known
    mean. The games must be new: not those that picked these settings.
    """
    check_probability("risk", risk)
    if payoffs.ndim != 2 or 0 in payoffs.shape:
        raise ValueError(f"expected payoffs [settings, games], got shape {tuple(payoffs.shape)}")
    reference = as_sample([baseline] if isinstance(baseline, int | float) else baseline)
    if reference.size not in (1, payoffs.shape[1]):
        raise ValueError(f"the baseline has {reference.size} payoffs for {payoffs.shape[1]} games")
    differences = np.stack([as_sample(row) for row in payoffs]) - reference
    one_sided = [p / 2 if t > 0 else 1 - p / 2 for t, p in map(paired_t, differences)]
    p_values = adjust_p_values(one_sided, correction)
    return Validation(differences.mean(1), p_values, p_values <= risk)
