"""Players as `nn.Module`s. A poker player maps an `Observation` to scores for its three actions."""

from spsa_torch.players.baselines import (
    AlwaysCall,
    AlwaysFold,
    AlwaysRaise,
    RandomPlayer,
    RulePlayer,
)
from spsa_torch.players.features import AfterStateFeatures, DecisionFeatures
from spsa_torch.players.mcraise import McRaise
from spsa_torch.players.networks import ActionNet, ValueNet, sample_scores
from spsa_torch.players.opponent_model import OpponentModel
from spsa_torch.players.searcher import Searcher
from spsa_torch.players.two_stage import TwoStage

__all__ = [
    "ActionNet",
    "AfterStateFeatures",
    "AlwaysCall",
    "AlwaysFold",
    "AlwaysRaise",
    "DecisionFeatures",
    "McRaise",
    "OpponentModel",
    "RandomPlayer",
    "RulePlayer",
    "Searcher",
    "TwoStage",
    "ValueNet",
    "sample_scores",
]
