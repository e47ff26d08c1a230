"""A shape of player that TD(λ) can train on the positions after its moves."""

from collections.abc import Sequence
from typing import Any

from torch import Tensor, nn


class AfterStateValues(nn.Module):
    """Without this base, TD takes a player's scores as what each action will yet win."""

    def prediction(self, observation: Any, actions: Tensor) -> tuple[Tensor, Tensor]:
        """The game's payoff [B] as predicted after these actions, and where that needs learning."""
        raise NotImplementedError

    def exploring(self, share: float) -> nn.Module:
        """This player, with that share of its decisions made at random."""
        raise NotImplementedError

    def teacher(self) -> nn.Module:
        """The player whose own values a supervised start copies."""
        raise NotImplementedError

    def imitate(self, seen: Sequence[Any], steps: int) -> float:
        """Fit the teacher's values at these observations, and return the mean squared error."""
        raise NotImplementedError
