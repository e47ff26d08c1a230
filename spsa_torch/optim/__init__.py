"""Gradient-free optimizers. They need torch alone and know no game."""

from .population import call_population
from .probing import Probes
from .rspsa import RFDSA, RSPSA
from .spsa import FDSA, SPSA

__all__ = ["FDSA", "RFDSA", "RSPSA", "SPSA", "Probes", "call_population"]
