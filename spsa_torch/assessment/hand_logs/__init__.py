"""Poker hand logs (ACPC, PHH, PokerStars and GGPoker), read and replayed through our rules."""

from spsa_torch.assessment.hand_logs.acpc_games import GameHints
from spsa_torch.assessment.hand_logs.reading import HandLog, read_logs

__all__ = ["GameHints", "HandLog", "read_logs"]
