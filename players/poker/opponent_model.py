"""McRaise's six-parameter model of how an opponent bets, and the pot share that follows from it."""

from typing import NamedTuple

import torch
from torch import Tensor, nn

from spsa_torch.envs.backend import per_device
from spsa_torch.envs.poker import Observation
from spsa_torch.envs.poker.history import situations
from spsa_torch.envs.poker.sampling import STRENGTH_BINS
from spsa_torch.envs.poker.weighting import expected_share

_SLOPE_UNIT = 10.0  # puts the slopes on the scale of the other parameters
_SURPRISE = 0.02  # the least probability of any action, so that one bluff rules out no hand
_STRENGTH_SPREAD = 0.2  # of a random hand, about one half


def weighted_share(evidence: Tensor, observation: Observation) -> Tensor:
    """[B]: the mean share over the observation's samples, each weighted by `evidence`."""
    return expected_share(
        evidence,
        observation.history[:, 1:],
        observation.sampled_strengths,
        observation.sampled_verdicts,
        observation.active[:, 1:],
    )


class _Grid(NamedTuple):
    """Tensors that broadcast to [prices, pressures, 2, strength bins]."""

    strength: Tensor
    prior: Tensor
    price: Tensor
    pressure: Tensor
    can_raise: Tensor
    can_fold: Tensor


@per_device
def _grid() -> _Grid:
    strength = (torch.arange(STRENGTH_BINS) + 0.5) / STRENGTH_BINS
    prior = (-0.5 * ((strength - 0.5) / _STRENGTH_SPREAD) ** 2).softmax(0)
    price, pressure, can_raise = (one[..., None].float() for one in situations(strength.device))
    return _Grid(strength.float(), prior.float(), price, pressure, can_raise, price.sign())


def evidence_of(weights: Tensor) -> Tensor:
    """`OpponentModel.evidence` for these six parameters."""
    raise_slope, raise_above, caution, fold_slope, fold_below, thrift = weights.unbind()
    strength, prior, price, pressure, can_raise, can_fold = _grid(weights.device)
    eagerness = _SLOPE_UNIT * raise_slope * (strength - raise_above - caution * pressure)
    reluctance = _SLOPE_UNIT * fold_slope * (fold_below + thrift * price - strength)
    raises = eagerness.sigmoid() * can_raise
    folds = reluctance.sigmoid() * can_fold * (1 - raises)
    actions = torch.stack([folds, 1 - raises - folds, raises.expand_as(folds)], dim=-2)
    chances = actions.flatten(0, -2) + _SURPRISE
    ratios = chances / (chances * prior).sum(-1, keepdim=True)
    return nn.functional.pad(ratios, (0, 0, 1, 0), value=1.0)


class OpponentModel(nn.Module):
    """Action probabilities from hand strength, the price of a call and the pressure faced.

        P(raise) = sigmoid(10 raise_slope (strength - raise_above - caution * pressure))
        P(fold | no raise) = sigmoid(10 fold_slope (fold_below + thrift * price - strength))

    With both slopes at 0, betting says nothing about the cards.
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
        values = [raise_slope, raise_above, caution, fold_slope, fold_below, thrift]
        self.weights = nn.Parameter(torch.tensor(values, dtype=torch.float32))

    def evidence(self) -> Tensor:
        """[history codes, strength bins]: q(action | strength, situation) / q(action) of eq. 14."""
        return evidence_of(self.weights)

    def forward(self, observation: Observation) -> Tensor:
        """[B]: the share of the pot to expect if all who are still in reach the showdown."""
        return weighted_share(self.evidence(), observation)
