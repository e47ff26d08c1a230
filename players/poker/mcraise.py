"""McRaise, the Monte-Carlo player of Kocsis and Szepesvári (2006), section 4.2."""

import torch
from torch import Tensor, nn

from spsa_torch.envs.poker import Observation
from spsa_torch.players.poker.opponent_model import OpponentModel


def after_states(observation: Observation) -> tuple[Tensor, Tensor]:
    """The pot once the bet is matched, and this player's cost, [B, 2] for a call and a raise."""
    pot, cost, size = observation.matched_pot, observation.to_call, observation.bet_size
    pots = torch.stack([pot, pot + size * observation.contenders], dim=-1)
    return pots, torch.stack([cost, cost + size], dim=-1)


def with_fold(gains: Tensor) -> Tensor:
    """Scores [B, 3] from the gains of a call and a raise: a fold gains nothing from here on."""
    return nn.functional.pad(gains, (1, 0))


class McRaise(nn.Module):
    """Takes the action worth most if everyone checks from here to the showdown (eq. 13).

    Its trainable parameters are the six of its opponent model.
    """

    def __init__(
        self,
        raise_slope: float = 1.2,
        raise_above: float = 0.45,
        caution: float = 0.1,
        fold_slope: float = 0.8,
        fold_below: float = 0.1,
        thrift: float = 0.5,
    ) -> None:
        super().__init__()
        self.model = OpponentModel(
            raise_slope, raise_above, caution, fold_slope, fold_below, thrift
        )

    def forward(self, observation: Observation) -> Tensor:
        """Q(s, a) [B, 3] in small bets; a fold is worth minus the chips already put in."""
        pots, costs = after_states(observation)
        gains = self.model(observation)[:, None] * pots - costs
        return with_fold(gains) - observation.committed[:, None]
