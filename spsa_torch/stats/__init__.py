"""Statistics for comparing players and settings. Nothing here knows a game."""

from spsa_torch.stats.asymptotic import AsymptoticSequence
from spsa_torch.stats.bandits import UCB, UCBV, Bandit, BernsteinRace, Uniform
from spsa_torch.stats.comparison import Comparison
from spsa_torch.stats.intervals import Interval, mean_interval
from spsa_torch.stats.paired import adjust_p_values, paired_t, validate, wilcoxon
from spsa_torch.stats.pentanomial import elo, elo_of_score, sprt_bounds, sprt_llr
from spsa_torch.stats.sample_sizes import bernstein_games, games_per_arm, hoeffding_games, plan
from spsa_torch.stats.sequential import ConfidenceSequence

__all__ = [
    "UCB",
    "UCBV",
    "AsymptoticSequence",
    "Bandit",
    "BernsteinRace",
    "Comparison",
    "ConfidenceSequence",
    "Interval",
    "Uniform",
    "adjust_p_values",
    "bernstein_games",
    "elo",
    "elo_of_score",
    "games_per_arm",
    "hoeffding_games",
    "mean_interval",
    "paired_t",
    "plan",
    "sprt_bounds",
    "sprt_llr",
    "validate",
    "wilcoxon",
]
