"""The two networks of Kocsis and Szepesvári (2006), section 5.2."""

import torch
from spsa_torch.envs.poker import Observation
from spsa_torch.players.features import FEATURES, Features
from spsa_torch.players.mcraise import after_states, with_fold
from torch import Tensor, nn


def _perceptron(hidden: int, outputs: int) -> nn.Sequential:
    if hidden < 1:
        raise ValueError(f"hidden must be at least 1, got {hidden}")
    return nn.Sequential(nn.Linear(FEATURES, hidden), nn.Tanh(), nn.Linear(hidden, outputs))


def sample_scores(probabilities: Tensor, noise: Tensor) -> Tensor:
    """Scores [B, 3] whose best action is drawn from `probabilities` by uniform noise [B]."""
    # The first action whose cumulative probability exceeds the noise scores highest.
    reached = probabilities.cumsum(-1) > noise[:, None]
    return reached * torch.arange(3, 0, -1, device=noise.device) + probabilities / 2


class ValueNet(nn.Module):
    """A 12-10-1 after-state value function under a one-ply search.

    The network gives the value as a share of the pot, above or below a fair one. A raw output
    starts near zero, which makes every fold look right, and no small change alters that.
    """

    def __init__(self, hidden: int = 10) -> None:
        super().__init__()
        self.features = Features()
        self.net = _perceptron(hidden, 1)

    def values(self, features: Tensor, pots: Tensor, contenders: Tensor) -> Tensor:
        """V of after-states: what the player expects to take out, less what it will yet pay."""
        return pots * (1 / contenders + self.net(features)[..., 0])

    def forward(self, observation: Observation) -> Tensor:
        """[B, 3]: the value of each action's after-state, less its cost."""
        pots, costs = after_states(observation)
        features = self.features.after_states(observation)
        return with_fold(self.values(features, pots, observation.contenders[:, None]) - costs)


class ActionNet(nn.Module):
    """A 12-10-3 network whose outputs, normalized over the legal actions, are probabilities."""

    def __init__(self, hidden: int = 10) -> None:
        super().__init__()
        self.features = Features()
        self.net = _perceptron(hidden, 3)

    def probabilities(self, observation: Observation) -> Tensor:
        """[B, 3]."""
        logits = self.net(self.features(observation))
        return logits.masked_fill(~observation.legal, -torch.inf).softmax(-1)

    def forward(self, observation: Observation) -> Tensor:
        return sample_scores(self.probabilities(observation), observation.noise)
