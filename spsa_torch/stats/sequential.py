"""An interval for a bounded mean that stays valid however often you look.

It tests by betting (Waudby-Smith and Ramdas 2024). Against each candidate mean, gamblers stake
fixed fractions of their wealth on payoffs above it. If the candidate is true the game is fair, so
by Ville's inequality their joint wealth ever reaches 1 / risk with probability at most risk.
"""

import math

import numpy as np

from spsa_torch.stats.intervals import Values, as_sample, check_probability

# The best stake is about (gap to the mean) × (room below it) / variance, which is unknown.
STAKES = np.array([0.97, 0.85, 0.7, *(0.5 ** np.arange(1, 13))])
LOG_SHARES = -np.log(np.arange(4, 4 + len(STAKES)))
LOG_SHARES -= np.logaddexp.reduce(LOG_SHARES)
CELLS = 4096
KNOTS = np.linspace(0, 1, CELLS + 1)


class ConfidenceSequence:
    """Follows the mean of independent payoffs that lie in [`low`, `high`], in constant memory.

    With probability `confidence` the true mean is inside `interval()` at every look, so any rule
    for stopping is safe. It adapts to the variance: loose bounds cost little.

    >>> sequence = ConfidenceSequence(-24, 24)
    >>> while not sequence.sign():
    ...     sequence.update([2.0, -1.0] * 50)
    >>> sequence.sign(), sequence.count
    (1, 300)
    """

    def __init__(self, low: float, high: float, confidence: float = 0.95) -> None:
        check_probability("confidence", confidence)
        if not -math.inf < low < high < math.inf:
            raise ValueError(f"the bounds must be finite with low < high, got {low} and {high}")
        self.low, self.high, self.confidence = low, high, confidence
        self.count = 0
        self._total = 0.0
        self._weights = np.zeros(CELLS + 1)

    @property
    def mean(self) -> float:
        """The sample mean. Stopping on `sign` biases it away from zero; the interval holds."""
        return self._total / self.count if self.count else math.nan

    def update(self, payoffs: Values) -> None:
        """Take in a batch of any size."""
        sample = as_sample(payoffs)
        outside = sample[(sample < self.low) | (sample > self.high)]
        if outside.size:
            raise ValueError(f"the payoff {outside[0]} lies outside [{self.low}, {self.high}]")
        # Each payoff is shared between its two nearest knots. Log-wealth is concave in the payoff,
        # so that can only understate it, and the guarantee is exact.
        places = (sample - self.low) / (self.high - self.low) * CELLS
        cells = np.minimum(places.astype(np.int64), CELLS - 1)
        self._weights += np.bincount(cells, 1 - (places - cells), CELLS + 1)
        self._weights += np.bincount(cells + 1, places - cells, CELLS + 1)
        self.count += sample.size
        self._total += float(sample.sum())

    def sign(self, null: float = 0.0) -> int:
        """+1 once the mean is surely above `null`, -1 once it is surely below, else 0."""
        if not self.low < null < self.high:
            raise ValueError(f"null must lie strictly between {self.low} and {self.high}")
        place = (null - self.low) / (self.high - self.low)
        if self._refutes(self._weights, place):
            return 1
        return -1 if self._refutes(self._weights[::-1], 1 - place) else 0

    def interval(self) -> tuple[float, float]:
        """The lowest and highest means not ruled out."""
        span = self.high - self.low
        return (
            self.low + span * self._floor(self._weights),
            self.high - span * self._floor(self._weights[::-1]),
        )

    def _refutes(self, weights: np.ndarray, mean: float) -> bool:
        """Whether bets on payoffs above `mean`, on the unit scale, have won enough."""
        seen = weights.nonzero()[0]
        log_wealth = np.log1p(np.outer(STAKES, KNOTS[seen] / mean - 1)) @ weights[seen]
        needed = math.log(2 / (1 - self.confidence))
        return bool(np.logaddexp.reduce(LOG_SHARES + log_wealth) >= needed)

    def _floor(self, weights: np.ndarray) -> float:
        refuted, possible = 0.0, 1.0
        for _ in range(40):
            middle = (refuted + possible) / 2
            if self._refutes(weights, middle):
                refuted = middle
            else:
                possible = middle
        return refuted
