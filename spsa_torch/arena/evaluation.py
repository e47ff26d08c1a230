"""A player's score, with its interval."""

from typing import NamedTuple

from torch import Tensor

from spsa_torch.stats import mean_interval

# Streams of a run's seed. Optimizers hash their own, so training never meets these deals.
VALIDATION_STREAM, TEST_STREAM, MATCH_STREAM = 101, 102, 103


class Score(NamedTuple):
    """A mean payoff, the half-width of its 95% interval, and the games behind them."""

    mean: float
    ci95: float
    games: int

    def __str__(self) -> str:
        return f"{self.mean:+.3f} ± {self.ci95:.3f}"


def score_of(payoffs: Tensor, games_per_seed: int) -> Score:
    """Games on one deal are not independent, so the interval counts seeds and not games."""
    mean, half_width = mean_interval(payoffs.flatten().cpu())
    return Score(float(mean), float(half_width), payoffs.numel() * games_per_seed)


def seeds_for(games: int, games_per_seed: int) -> int:
    """How many seeds give at least this many games, and an interval."""
    return max(-(-games // games_per_seed), 2)
