"""Methods that improve a player, one iteration at a time. Nothing here knows a game."""

from spsa_torch.learners.bandit_learner import BanditLearner
from spsa_torch.learners.normalized import NormalizedSPSA
from spsa_torch.learners.policy_gradient import PolicyGradient
from spsa_torch.learners.search_learner import SearchLearner
from spsa_torch.learners.td import TD, lambda_returns

__all__ = [
    "TD",
    "BanditLearner",
    "NormalizedSPSA",
    "PolicyGradient",
    "SearchLearner",
    "lambda_returns",
]
