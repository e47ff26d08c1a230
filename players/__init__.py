"""Players as `nn.Module`s: those for any game here, and a folder for each game's own."""

from spsa_torch.players.normalizer import Normalizer
from spsa_torch.players.poker.baselines import (
    AlwaysCall,
    AlwaysFold,
    AlwaysRaise,
    RulePlayer,
)
from spsa_torch.players.poker.features import AfterStateFeatures, DecisionFeatures
from spsa_torch.players.poker.mcraise import McRaise
from spsa_torch.players.poker.networks import ActionNet, ValueNet
from spsa_torch.players.poker.opponent_model import OpponentModel
from spsa_torch.players.policies import LinearPolicy, MLPPolicy, Policy, RecurrentPolicy
from spsa_torch.players.sampling import RandomPlayer, sample_scores
from spsa_torch.players.searcher import Searcher
from spsa_torch.players.two_stage import TwoStage
from spsa_torch.players.vector import Vector

__all__ = [
    "ActionNet",
    "AfterStateFeatures",
    "AlwaysCall",
    "AlwaysFold",
    "AlwaysRaise",
    "DecisionFeatures",
    "LinearPolicy",
    "MLPPolicy",
    "McRaise",
    "Normalizer",
    "OpponentModel",
    "Policy",
    "RandomPlayer",
    "RecurrentPolicy",
    "RulePlayer",
    "Searcher",
    "TwoStage",
    "ValueNet",
    "Vector",
    "sample_scores",
]
