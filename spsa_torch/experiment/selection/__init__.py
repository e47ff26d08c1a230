"""Searches and bandits as learners for the training loop."""

from spsa_torch.experiment.selection.bandit_learner import BanditLearner
from spsa_torch.experiment.selection.search_learner import SearchLearner

__all__ = ["BanditLearner", "SearchLearner"]
