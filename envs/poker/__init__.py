"""Poker: cards, betting and showdowns, and the games built from them."""

from spsa_torch.envs.cards.betting import CALL, FOLD, RAISE
from spsa_torch.envs.cards.deck import format_cards, parse_cards
from spsa_torch.envs.poker.observation import Observation
from spsa_torch.envs.poker.omaha import OmahaHiLo
from spsa_torch.envs.poker.showdown import omaha_shares

__all__ = [
    "CALL",
    "FOLD",
    "RAISE",
    "Observation",
    "OmahaHiLo",
    "format_cards",
    "omaha_shares",
    "parse_cards",
]
