"""The two networks of Kocsis and Szepesvári (2006), section 5.2."""

from collections.abc import Sequence

import torch
from torch import Tensor, nn

from spsa_torch.envs.poker import CALL, FOLD, Observation
from spsa_torch.players.after_states import AfterStateValues
from spsa_torch.players.poker.features import (
    FEATURES,
    AfterStateFeatures,
    AfterStates,
    Decision,
    DecisionFeatures,
)
from spsa_torch.players.poker.mcraise import McRaise, with_fold
from spsa_torch.players.sampling import sample_scores
from spsa_torch.players.two_stage import TwoStage

# Good play is nearly deterministic. Without a gain, its logits lie hundreds of steps away.
LOGIT_GAIN = 10.0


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
        logits = LOGIT_GAIN * self.outputs(decision.inputs)
        return logits.masked_fill(~decision.legal.T, -torch.inf).softmax(0).T

    def forward(self, decision: Decision) -> Tensor:
        return sample_scores(self.probabilities(decision), decision.noise)


class _Exploring(nn.Module):
    """Calls or raises at random in a share of the decisions. A fold's value needs no learning."""

    def __init__(self, player: nn.Module, share: float) -> None:
        super().__init__()
        self.player, self.share = player, share

    def forward(self, observation: Observation) -> Tensor:
        noise = observation.noise[:, None]
        random = with_fold(torch.cat([torch.ones_like(noise), 2 * noise / self.share], dim=1))
        return torch.where(noise < self.share, random, self.player(observation))


class ValueNet(TwoStage, AfterStateValues):
    """A 12-10-1 after-state value function. An action scores its value less its cost."""

    head: ValueHead

    def __init__(self, hidden: int = 10) -> None:
        super().__init__(AfterStateFeatures(), ValueHead(hidden, outputs=1))

    def prediction(self, observation: Observation, actions: Tensor) -> tuple[Tensor, Tensor]:
        """An action's score less the chips already put in. A fold's needs no learning."""
        scores = self(observation).gather(1, actions[:, None])[:, 0]
        return scores - observation.committed, actions != FOLD

    def exploring(self, share: float) -> nn.Module:
        return _Exploring(self, share)

    def teacher(self) -> nn.Module:
        return McRaise().to(self.head.output.weight.device).requires_grad_(False)

    def imitate(self, seen: Sequence[Observation], steps: int) -> float:
        teacher = self.teacher()
        after = AfterStates(*map(torch.cat, zip(*map(self.features, seen), strict=True)))
        targets = torch.cat([teacher(view) + view.committed[:, None] for view in seen])[:, CALL:]
        fitter = torch.optim.Rprop(self.head.parameters())
        for _ in range(steps):
            fitter.zero_grad()
            loss = nn.functional.mse_loss(self.head(after)[:, CALL:], targets)
            loss.backward()
            fitter.step()
        return loss.item()


class ActionNet(TwoStage):
    """A 12-10-3 network whose outputs, normalized over the legal actions, are probabilities."""

    head: ActionHead

    def __init__(self, hidden: int = 10) -> None:
        super().__init__(DecisionFeatures(), ActionHead(hidden, outputs=3))

    def probabilities(self, observation: Observation) -> Tensor:
        """[B, 3]."""
        return self.head.probabilities(self.features(observation))
