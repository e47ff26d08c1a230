"""Lines of Action, by the rules of the Computer Olympiad."""

from spsa_torch.envs.loa.board import ACTIONS, PASS, parse_board
from spsa_torch.envs.loa.game import LinesOfAction, LoaObservation, LoaState, loa_perft
from spsa_torch.envs.loa.rules import squares

__all__ = [
    "ACTIONS",
    "PASS",
    "LinesOfAction",
    "LoaObservation",
    "LoaState",
    "loa_perft",
    "parse_board",
    "squares",
]
