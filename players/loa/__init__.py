"""Search programs for Lines of Action, with their weights as parameters."""

from spsa_torch.players.loa.alpha_beta import AlphaBeta
from spsa_torch.players.loa.mcts import MCTS

__all__ = ["MCTS", "AlphaBeta"]
