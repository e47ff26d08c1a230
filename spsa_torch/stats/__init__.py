"""Statistics for comparing players and settings. Nothing here knows a game."""

from spsa_torch.stats.intervals import Interval, mean_interval

__all__ = ["Interval", "mean_interval"]
