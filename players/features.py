"""The twelve inputs of the poker networks, each within about ±2."""

import torch
from spsa_torch.envs.poker import Observation
from spsa_torch.players.mcraise import after_states
from spsa_torch.players.opponent_model import OpponentModel
from torch import Tensor, nn

FEATURES = 12


def _stakes(pot: Tensor, bets: Tensor) -> list[Tensor]:
    return [pot.log() - 2, bets / 2 - 0.5]


class Features(nn.Module):
    """Reads the pot share from McRaise's default opponent model, which is not trained."""

    def __init__(self) -> None:
        super().__init__()
        self.model = OpponentModel().requires_grad_(False)

    def _situation(self, seen: Observation) -> list[Tensor]:
        return [
            # The share against a fair one, so that its sign means the same at any table.
            (self.model(seen) * seen.contenders - 1) * 2,
            (seen.strength - 0.5) * 4,
            seen.position * 2 - 1,
            seen.street / 1.5 - 1,
            (seen.street == 0).float(),
            (seen.street == 3).float(),
            seen.pressure * 2 - 1,
            seen.aggression * 2 - 1,
            1 - 2 / seen.contenders,
        ]

    def forward(self, seen: Observation) -> Tensor:
        """[B, 12] for the decision as it stands."""
        price = seen.to_call / seen.matched_pot * 6
        columns = [*self._situation(seen), *_stakes(seen.matched_pot, seen.bets), price]
        return torch.stack(columns).T

    def after_states(self, seen: Observation) -> Tensor:
        """[B, 2, 12] for the positions just after a call and just after a raise."""
        situation, pots = self._situation(seen), after_states(seen)[0]
        ones = torch.ones_like(seen.pot)
        called = [*situation, *_stakes(pots[:, 0], seen.bets), -ones]
        raised = [*situation, *_stakes(pots[:, 1], seen.bets + 1), ones]
        # Stacking rows and transposing is several times faster than stacking columns.
        columns = [column for pair in zip(called, raised, strict=True) for column in pair]
        return torch.stack(columns).unflatten(0, (FEATURES, 2)).permute(2, 1, 0)
