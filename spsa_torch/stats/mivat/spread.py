"""How widely scores vary: a test between estimators, and an interval for shared deals."""

import math

import numpy as np
from torch import Tensor

from spsa_torch.stats.intervals import Interval, Values, as_sample, mean_interval
from spsa_torch.stats.paired import Evidence


def brown_forsythe(*samples: Values) -> Evidence:
    """The test that two or more samples vary equally about their medians. The statistic is W.

    It takes the samples to be independent, and so is cautious about two estimators that scored
    the same games.
    """
    from scipy.stats import levene

    groups = [as_sample(sample) for sample in samples]
    if len(groups) < 2 or min(map(len, groups)) < 3:
        raise ValueError("the test needs two samples or more, each of at least three values")
    with np.errstate(divide="ignore", invalid="ignore"):
        statistic, p_value = levene(*groups, center="median")
    return (
        Evidence(0.0, 1.0) if math.isnan(statistic) else Evidence(float(statistic), float(p_value))
    )


def deal_interval(values: Values, deals: Tensor, confidence: float = 0.95) -> Interval:
    """The interval for a mean, where values that share a number in `deals` may be dependent."""
    sample = as_sample(values)
    if deals.shape != sample.shape or not sample.size:
        raise ValueError("an interval needs at least one value, and a deal for each")
    deal = deals.unique(return_inverse=True)[1].cpu().numpy()
    totals = np.bincount(deal, sample - sample.mean())
    half_width = mean_interval(totals, confidence).half_width * totals.size / sample.size
    return Interval(float(sample.mean()), half_width)
