"""The twelve inputs of the poker networks, each within about ±2."""

from typing import NamedTuple

import torch
from torch import Tensor, nn

from spsa_torch.envs.poker import Observation
from spsa_torch.players.poker.mcraise import after_states
from spsa_torch.players.poker.opponent_model import OpponentModel, weighted_share

FEATURES = 12


class Decision(NamedTuple):
    """A decision as it stands."""

    inputs: Tensor  # [B, 12]
    legal: Tensor  # [B, 3]
    noise: Tensor  # [B]


class AfterStates(NamedTuple):
    """The positions just after a call and just after a raise."""

    inputs: Tensor  # [B, 2, 12]
    pots: Tensor  # [B, 2]: once the bet is matched
    costs: Tensor  # [B, 2]
    fair_share: Tensor  # [B, 1]: one over the players still in


def _stakes(pot: Tensor, bets: Tensor) -> list[Tensor]:
    return [pot.log() - 2, bets / 2 - 0.5]


class _Situation(nn.Module):
    """The nine inputs that no action changes. The pot share is McRaise's, at its defaults."""

    evidence: Tensor

    def __init__(self) -> None:
        super().__init__()
        self.register_buffer("evidence", OpponentModel().evidence().detach())

    def columns(self, seen: Observation) -> list[Tensor]:
        return [
            # The share against a fair one, so that its sign means the same at any table.
            (weighted_share(self.evidence, seen) * seen.contenders - 1) * 2,
            (seen.strength - 0.5) * 4,
            seen.position * 2 - 1,
            seen.street / 1.5 - 1,
            (seen.street == 0).float(),
            (seen.street == 3).float(),
            seen.pressure * 2 - 1,
            seen.aggression * 2 - 1,
            1 - 2 / seen.contenders,
        ]


class DecisionFeatures(_Situation):
    """Adds the pot, the bets in this round and the price of a call."""

    def forward(self, seen: Observation) -> Decision:
        price = seen.to_call / seen.matched_pot * 6
        columns = [*self.columns(seen), *_stakes(seen.matched_pot, seen.bets), price]
        return Decision(torch.stack(columns).T.contiguous(), seen.legal, seen.noise)


class AfterStateFeatures(_Situation):
    """Adds the pot and the bets in this round after the action, and which action it was."""

    def forward(self, seen: Observation) -> AfterStates:
        situation, (pots, costs) = self.columns(seen), after_states(seen)
        ones = torch.ones_like(seen.pot)
        called = [*situation, *_stakes(pots[:, 0], seen.bets), -ones]
        raised = [*situation, *_stakes(pots[:, 1], seen.bets + 1), ones]
        # Stacking rows and transposing is several times faster than stacking columns.
        inputs = torch.stack(called + raised).T.contiguous().unflatten(1, (2, FEATURES))
        return AfterStates(inputs, pots, costs, 1 / seen.contenders[:, None])
