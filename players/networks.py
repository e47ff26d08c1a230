"""The two networks of Kocsis and Szepesvári (2006), section 5.2."""

import torch
from torch import Tensor, nn

from spsa_torch.envs.poker import Observation
from spsa_torch.players.features import (
    FEATURES,
    AfterStateFeatures,
    AfterStates,
    Decision,
    DecisionFeatures,
)
from spsa_torch.players.mcraise import with_fold
from spsa_torch.players.two_stage import TwoStage

# Good play is nearly deterministic. Without a gain, its logits lie hundreds of steps away.
_LOGIT_GAIN = 10.0


def sample_scores(probabilities: Tensor, noise: Tensor) -> Tensor:
    """Scores [B, 3] whose best action is drawn from `probabilities` by uniform noise [B]."""
    # The first action whose cumulative probability exceeds the noise scores highest.
    reached = probabilities.cumsum(-1) > noise[:, None]
    return reached * torch.arange(3, 0, -1, device=noise.device) + probabilities / 2


class _Perceptron(nn.Module):
    """One hidden layer of tanh units."""

    def __init__(self, hidden: int, outputs: int) -> None:
        super().__init__()
        if not 1 <= hidden <= 4096:
            raise ValueError(f"hidden must be from 1 to 4096, got {hidden}")
        self.hidden = nn.Linear(FEATURES, hidden)
        self.output = nn.Linear(hidden, outputs)
        # Start near indifference: a net that opens by shunning an action is slow to discover it.
        for parameter in self.output.parameters():
            parameter.data *= 0.1

    def outputs(self, inputs: Tensor) -> Tensor:
        """[outputs, B] for inputs [B, 12]."""
        # With the batch last, and tanh through the sigmoid, tiny layers run twice as fast on a CPU.
        sums = self.hidden.weight @ inputs.T + self.hidden.bias[:, None]
        return self.output.weight @ ((sums * 2).sigmoid() * 2 - 1) + self.output.bias[:, None]


class ValueHead(_Perceptron):
    """The network gives a value as a share of the pot, above or below a fair one.

    A raw output starts near zero, which makes every fold look right, and no small change alters it.
    """

    def values(self, after: AfterStates) -> Tensor:
        """V [B, k] of k after-states: what the player will take out, less what it will yet pay."""
        edge = self.outputs(after.inputs.flatten(0, 1)).view_as(after.pots)
        return after.pots * (after.fair_share + edge)

    def forward(self, after: AfterStates) -> Tensor:
        return with_fold(self.values(after) - after.costs)


class ActionHead(_Perceptron):
    def probabilities(self, decision: Decision) -> Tensor:
        """[B, 3]."""
        logits = _LOGIT_GAIN * self.outputs(decision.inputs)
        return logits.masked_fill(~decision.legal.T, -torch.inf).softmax(0).T

    def forward(self, decision: Decision) -> Tensor:
        return sample_scores(self.probabilities(decision), decision.noise)


class ValueNet(TwoStage):
    """A 12-10-1 after-state value function. An action scores its value less its cost."""

    head: ValueHead

    def __init__(self, hidden: int = 10) -> None:
        super().__init__(AfterStateFeatures(), ValueHead(hidden, outputs=1))


class ActionNet(TwoStage):
    """A 12-10-3 network whose outputs, normalized over the legal actions, are probabilities."""

    head: ActionHead

    def __init__(self, hidden: int = 10) -> None:
        super().__init__(DecisionFeatures(), ActionHead(hidden, outputs=3))

    def probabilities(self, observation: Observation) -> Tensor:
        """[B, 3]."""
        return self.head.probabilities(self.features(observation))
