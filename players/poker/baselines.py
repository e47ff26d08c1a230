"""Simple poker players to measure against."""

import torch
from torch import Tensor, nn

from spsa_torch.envs.poker import CALL, FOLD, RAISE, Observation


def _prefer(action: int, observation: Observation) -> Tensor:
    """Scores for playing `action` where it is legal, and calling elsewhere."""
    actions = torch.arange(observation.legal.shape[-1], device=observation.legal.device)
    return observation.legal * (2.0 * (actions == action) + (actions == CALL))


class AlwaysFold(nn.Module):
    """Checks when it can and folds to any bet."""

    def forward(self, observation: Observation) -> Tensor:
        return _prefer(FOLD, observation)


class AlwaysCall(nn.Module):
    """Checks or calls."""

    def forward(self, observation: Observation) -> Tensor:
        return _prefer(CALL, observation)


class AlwaysRaise(nn.Module):
    """Bets or raises, and calls at the cap."""

    def forward(self, observation: Observation) -> Tensor:
        return _prefer(RAISE, observation)


class RulePlayer(nn.Module):
    """Plays its own hand strength by two thresholds and reads nothing into the betting.

    Each bet already made in the round lifts both thresholds by `respect`. It raises a share
    `bluff` of its decisions whatever it holds.
    """

    def __init__(
        self,
        raise_above: float = 0.6,
        fold_below: float = 0.35,
        respect: float = 0.05,
        bluff: float = 0.0,
    ) -> None:
        super().__init__()
        values = [raise_above, fold_below, respect, bluff]
        self.weights = nn.Parameter(torch.tensor(values, dtype=torch.float32))

    def forward(self, observation: Observation) -> Tensor:
        raise_above, fold_below, respect, bluff = self.weights.unbind()
        strength = observation.strength - respect * observation.bets
        raises = (strength > raise_above) | (observation.noise < bluff)
        folds = (strength < fold_below) & ~raises
        return torch.stack([folds.float(), torch.full_like(strength, 0.5), raises.float()], dim=-1)
