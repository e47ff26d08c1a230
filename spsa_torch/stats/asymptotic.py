"""An interval that stays valid however often you look, for payoffs without known bounds."""

import math

from spsa_torch.stats.intervals import Values, as_sample, check_probability

_FEWEST = 100  # payoffs, before the variance is believed
_TUNED_FOR = 50.0  # makes the interval tightest near 400 payoffs, and hardly looser later


class AsymptoticSequence:
    """Robbins's normal mixture with the sample's variance (Waudby-Smith et al. 2024).

    Like a t interval, it holds only approximately: a rare large payoff that the sample has not met
    is not allowed for. With known bounds, `ConfidenceSequence` is exact.
    """

    def __init__(self, confidence: float = 0.95) -> None:
        check_probability("confidence", confidence)
        self.confidence, self.count, self.mean = confidence, 0, math.nan
        self._squares = 0.0  # about the mean

    def update(self, payoffs: Values) -> None:
        """Take in a batch of any size."""
        sample = as_sample(payoffs)
        mean = float(sample.mean())
        shift = mean - self.mean if self.count else 0.0
        share = sample.size / (self.count + sample.size)
        self._squares += float(((sample - mean) ** 2).sum()) + shift**2 * self.count * share
        self.mean = self.mean + shift * share if self.count else mean
        self.count += sample.size

    def interval(self) -> tuple[float, float]:
        """The lowest and highest means not ruled out."""
        if self.count < 2:
            return -math.inf, math.inf
        count, risk = self.count, 1 - self.confidence
        spread = (count + _TUNED_FOR) * math.log((1 + count / _TUNED_FOR) / risk**2)
        half = math.sqrt(self._squares / (count - 1) * spread) / count
        return self.mean - half, self.mean + half

    def sign(self, null: float = 0.0) -> int:
        """+1 once the mean is surely above `null`, -1 once it is surely below, else 0."""
        low, high = self.interval()
        return (low > null) - (high < null) if self.count >= _FEWEST else 0
