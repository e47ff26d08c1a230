"""A rule-based hold'em player, for limit and no-limit at any size of table."""

import torch
from torch import Tensor, nn

from spsa_torch.envs.holdem import HoldemObservation
from spsa_torch.players.sampling import sample_scores

# A row for each street, fitted to the decisions of three bots in the Annual Computer Poker
# Competition (benchmarks/mivat/imitate.py). Columns are in the order that `probabilities` unpacks.
_STYLE = (
    (0.37, 0.0, 0.02, 0.09, 0.01, -0.01, 0.05, 0.0, 0.0),
    (1.65, 1.55, -0.23, -0.15, 0.12, 0.06, 0.07, 0.04, 0.14),
    (0.31, 1.25, 0.11, -0.01, -0.04, 0.01, 0.07, 0.24, 0.09),
    (0.45, 1.58, 0.06, -0.13, 0.16, 0.07, 0.09, 0.17, 0.11),
)


def _beats(observation: HoldemObservation, hands: Tensor) -> Tensor:
    """The chance to beat the best of so many random hands: a moment of the final strength, taken
    from the beta distribution that has its first two."""
    mean = observation.strength.clamp(1e-3, 1 - 1e-3)
    variance = (observation.strength_squared - mean**2).clamp(min=1e-6)
    size = (mean * (1 - mean) / variance - 1).clamp(0.1, 1000)
    wins = mean * size
    return ((wins + hands).lgamma() - wins.lgamma() + size.lgamma() - (size + hands).lgamma()).exp()


class HoldemPlayer(nn.Module):
    """Raises for value, calls by pot odds, and mixes in bluffs and slow plays.

    `looseness` and `aggression` lower the share of the pot that it needs to call and to raise;
    0.1 is a marked change of style. Its 36 parameters, nine for each street, can be trained.
    """

    def __init__(self, looseness: float = 0.0, aggression: float = 0.0) -> None:
        super().__init__()
        style = torch.tensor(_STYLE)
        style[:, 2] -= aggression
        style[:, 3] -= looseness
        self.style = nn.Parameter(style)

    def probabilities(self, observation: HoldemObservation) -> Tensor:
        """[B, actions]. In no-limit a raise takes any size short of all-in, all equally likely."""
        style = self.style[observation.street].unbind(-1)
        respect, answered, to_raise, to_call, crowd_raise, crowd_call, blur, bluff, slow = style
        legal, rivals, blur = observation.legal, observation.contenders - 1, blur.clamp(min=1e-3)
        # Each raise by a rival counts as more hands to beat, and so does each bet to be topped.
        hands = rivals + respect.clamp(min=0) * observation.raises[:, 1:].sum(1)
        edge = _beats(observation, hands + answered.clamp(min=0) * observation.bets) - 1 / (
            rivals + 1
        )
        value = ((edge - to_raise - crowd_raise * (rivals > 1)) / blur).sigmoid()
        bluffs = bluff.clamp(0, 1) * (observation.bets == 0) / rivals.clamp(min=1)
        raises = (value * (1 - slow.clamp(0, 1)) + (1 - value) * bluffs) * legal[:, 2]

        odds = observation.to_call / (observation.pot + observation.to_call)
        needed = odds + to_call + crowd_call * (rivals > 1)
        folds = (1 - value) * ((needed - _beats(observation, hands)) / blur).sigmoid() * legal[:, 0]

        sizes = max(legal.shape[1] - 3, 1)
        all_in = [torch.zeros_like(raises)] * (legal.shape[1] > 3)
        calls = (1 - folds - raises).clamp(min=0)
        return torch.stack([folds, calls, *[raises / sizes] * sizes, *all_in], dim=-1)

    def forward(self, observation: HoldemObservation) -> Tensor:
        """Scores whose best action is the first to take the total probability past the noise."""
        return sample_scores(self.probabilities(observation), observation.noise)
