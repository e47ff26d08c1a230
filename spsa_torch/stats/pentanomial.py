"""Elo and the sequential test for engine matches played in pairs with colours reversed.

Pairs are counted as [LL, LD, DD or WL, WD, WW]. The conventions are fishtest's.
"""

import math

import numpy as np
from numpy.typing import NDArray

from spsa_torch.stats.intervals import Interval, Values, as_sample, check_probability, z_score

SCORES = np.linspace(0, 1, 5)
EMPTY_COUNT = 1e-3  # Keeps every outcome possible, so that a constrained likelihood exists.
SCORE_MARGIN = 1e-3  # A clean sweep has no finite Elo: it is reported as about ±1200.
T_PER_NORMALIZED_ELO = math.sqrt(2) * math.log(10) / 800
MAX_NORMALIZED_ELO = 200


def elo(pentanomial: Values, confidence: float = 0.95, conservative: bool = False) -> Interval:
    """The logistic Elo difference and the half-width of its interval, for a match of fixed length.

    Fishtest's interval is too narrow for short or lopsided matches. The `conservative` one holds
    for any number of pairs, and approaches the other as they grow.

    >>> "{:.1f} ± {:.1f}".format(*elo([34, 54, 63, 64, 75]))
    '55.6 ± 27.7'
    >>> "{:.0f} ± {:.0f}".format(*elo([0, 0, 0, 2, 0], conservative=True))
    '191 ± 539'
    """
    check_probability("confidence", confidence)
    counts, seen, tail = _counts(pentanomial), as_sample(pentanomial), (1 - confidence) / 2
    if not seen.any():
        raise ValueError("Elo needs at least one pair of games")
    if conservative:
        middle = _logistic(float(seen @ SCORES / seen.sum()))
        high, low = _logistic(_ceiling(seen, tail)), -_logistic(_ceiling(seen[::-1], tail))
        return Interval(middle, max(high - middle, middle - low))
    mean, deviation = _moments(counts / counts.sum())
    return elo_of_score(mean, z_score(tail) * deviation / math.sqrt(counts.sum()))


def elo_of_score(score: float, half_width: float) -> Interval:
    """A share of the points, from 0 to 1, and the half-width of its interval, both in Elo."""
    low, high = _logistic(score - half_width), _logistic(score + half_width)
    return Interval(_logistic(score), (high - low) / 2)


def sprt_llr(pentanomial: Values, elo0: float, elo1: float) -> float:
    """Van den Bergh's generalized log-likelihood ratio of normalized Elo `elo1` against `elo0`.

    Look as often as you like, and stop when it leaves `sprt_bounds()`.

    >>> round(sprt_llr([34, 54, 63, 64, 75], 0, 5), 4)
    1.3014
    """
    if not (abs(elo0) <= MAX_NORMALIZED_ELO and abs(elo1) <= MAX_NORMALIZED_ELO):
        raise ValueError(f"elo0 and elo1 must lie within ±{MAX_NORMALIZED_ELO}, got {elo0}, {elo1}")
    counts = _counts(pentanomial)
    null, alternative = (
        _likeliest(counts / counts.sum(), bound * T_PER_NORMALIZED_ELO) for bound in (elo0, elo1)
    )
    return float(counts @ np.log(alternative / null))


def sprt_bounds(alpha: float = 0.05, beta: float = 0.05) -> tuple[float, float]:
    """Accept `elo0` below the first bound and `elo1` above the second.

    `alpha` is the risk of accepting `elo1` when `elo0` is true, and `beta` that of the reverse.
    """
    check_probability("alpha", alpha)
    check_probability("beta", beta)
    check_probability("alpha + beta", alpha + beta)
    return math.log(beta / (1 - alpha)), math.log((1 - beta) / alpha)


def _counts(pentanomial: Values) -> NDArray[np.float64]:
    counts = as_sample(pentanomial)
    if counts.size != 5 or (counts < 0).any():
        raise ValueError(f"expected five counts of pairs, none negative, got {counts.tolist()}")
    return np.where(counts == 0, EMPTY_COUNT, counts)


def _moments(shares: NDArray[np.float64]) -> tuple[float, float]:
    mean = float(shares @ SCORES)
    return mean, math.sqrt(shares @ (SCORES - mean) ** 2)


def _ceiling(counts: NDArray[np.float64], tail: float) -> float:
    """Gaffke's upper bound on the mean score: as if one more pair had been won twice.

    It is a quantile of the mean under Dirichlet weights, here of the beta law with the same mean
    and variance. With two kinds of outcome that is exact, and is Clopper and Pearson's bound.
    """
    from scipy.special import betaincinv

    counts = counts + (SCORES == 1)
    lowest, (mean, deviation) = SCORES[counts > 0][0], _moments(counts / counts.sum())
    if lowest == 1:
        return 1.0
    share = (mean - lowest) / (1 - lowest)
    weight = share * (1 - share) * (counts.sum() + 1) * ((1 - lowest) / deviation) ** 2 - 1
    return float(lowest + (1 - lowest) * betaincinv(share * weight, (1 - share) * weight, 1 - tail))


def _logistic(score: float) -> float:
    score = min(max(score, SCORE_MARGIN), 1 - SCORE_MARGIN)
    return 400 * math.log10(score / (1 - score))


def _likeliest(observed: NDArray[np.float64], t: float) -> NDArray[np.float64]:
    """The likeliest distribution of scores among those with (mean - 1/2) / deviation = t."""
    from scipy.optimize import brentq

    def imbalance(multiplier: float, slopes: NDArray[np.float64]) -> float:
        return float(observed @ (slopes / (1 + multiplier * slopes)))

    fitted = np.full(5, 0.2)
    for _ in range(200):
        # Linearized about the last fit, the constraint reads E[slopes] = 0, and the maximum
        # under that has a single Lagrange multiplier.
        mean, deviation = _moments(fitted)
        slopes = SCORES - 0.5 - t * (deviation + (SCORES - mean) ** 2 / deviation) / 2
        inside = 1 - 1e-15
        multiplier = brentq(
            imbalance, -inside / slopes.max(), -inside / slopes.min(), args=(slopes,), xtol=1e-15
        )
        previous, fitted = fitted, observed / (1 + multiplier * slopes)
        fitted /= fitted.sum()
        if np.abs(fitted - previous).max() < 1e-11:
            break
    return fitted
