"""Texas hold'em, and the features that measure luck in it and in Omaha."""

from spsa_torch.envs.holdem.game import LimitHoldem, NoLimitHoldem
from spsa_torch.envs.holdem.table import HoldemObservation

__all__ = ["HoldemObservation", "LimitHoldem", "NoLimitHoldem"]
