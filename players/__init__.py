"""Players as `nn.Module`s. A poker player maps an `Observation` to scores for its three actions."""

from spsa_torch.players.baselines import (
    AlwaysCall,
    AlwaysFold,
    AlwaysRaise,
    RandomPlayer,
    RulePlayer,
)
from spsa_torch.players.features import Features
from spsa_torch.players.mcraise import McRaise
from spsa_torch.players.networks import ActionNet, ValueNet, sample_scores
from spsa_torch.players.opponent_model import OpponentModel

__all__ = [
    "ActionNet",
    "AlwaysCall",
    "AlwaysFold",
    "AlwaysRaise",
    "Features",
    "McRaise",
    "OpponentModel",
    "RandomPlayer",
    "RulePlayer",
    "ValueNet",
    "sample_scores",
]
