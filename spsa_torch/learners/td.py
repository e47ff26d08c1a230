"""TD(λ) with RPROP on the after-state value net (Kocsis and Szepesvári, 2006, section 5.2)."""

from collections.abc import Mapping
from typing import Any

import torch
from torch import Tensor, nn

from spsa_torch.arena.table import Games, TableObjective
from spsa_torch.core.vectors import trainable
from spsa_torch.learners.gradient_learner import GradientLearner, own_turns
from spsa_torch.players.after_states import AfterStateValues

_MAX_SUPERVISED_GAMES = 200_000  # their positions are all held at once


def lambda_returns(values: Tensor, present: Tensor, outcomes: Tensor, trace_decay: float) -> Tensor:
    """The TD(λ) target [T, B] of each prediction of an episode's outcome.

    Column b holds one episode's predictions, in order, at the rows where `present` is set.
    The gradient of the squared error against these targets is the summed update of TD(λ).
    """
    targets, ahead = torch.empty_like(values), outcomes
    for time in reversed(range(len(values))):
        targets[time] = ahead
        ahead = torch.where(present[time], values[time].detach().lerp(ahead, trace_decay), ahead)
    return targets


class TD(GradientLearner):
    """Takes one iRPROP- step for each batch of games. Without `exploration` it plays greedily, as
    in the paper, and never learns the value of an action that it starts out avoiding.

    With `supervised_games`, the first iteration instead fits the net to McRaise's own values in
    that many games of self-play.
    """

    def __init__(
        self,
        env: Any,
        player: nn.Module,
        opponent: nn.Module,
        *,
        trace_decay: float = 0.9,
        exploration: float = 0.0,
        games: int = 10_000,
        lr: float = 0.1,
        etas: tuple[float, float] = (0.5, 1.2),
        step_sizes: tuple[float, float] = (1e-6, 1.0),
        supervised_games: int = 0,
        supervised_steps: int = 200,
        antithetic: bool = True,
        seed: int = 0,
    ) -> None:
        if not isinstance(player, AfterStateValues):
            raise ValueError(f"TD trains player=value_net, not {type(player).__name__}")
        for name, share in {"trace_decay": trace_decay, "exploration": exploration}.items():
            if not 0 <= share <= 1:
                raise ValueError(f"{name} must be from 0 to 1, got {share}")
        if not 0 <= supervised_games <= _MAX_SUPERVISED_GAMES or supervised_steps < 1:
            limit = f"from 0 to {_MAX_SUPERVISED_GAMES:,}"
            raise ValueError(f"supervised_games must be {limit}, and supervised_steps at least 1")
        if not 0 < step_sizes[0] <= step_sizes[1]:
            raise ValueError(f"step_sizes must be (smallest, largest), got {step_sizes}")
        optimizer = torch.optim.Rprop(trainable(player), lr, etas, step_sizes)
        super().__init__(TableObjective(env, player, opponent, antithetic), optimizer, games, seed)
        self.player, self.trace_decay = player, trace_decay
        self.actor = player.exploring(exploration) if exploration else player
        self.supervised_games, self.supervised_steps = supervised_games, supervised_steps

    def step(self) -> Mapping[str, float]:
        return self._imitate() if self.supervised_games and not self.dealt else super().step()

    def loss(self, dealt: Games) -> tuple[Tensor, Tensor]:
        turns, payoffs = own_turns(self.table, self.actor, dealt)
        predictions = payoffs.new_zeros(len(turns), len(payoffs))
        present = torch.zeros_like(predictions, dtype=torch.bool)
        for time, turn in enumerate(turns):
            predicted = self.player.prediction(turn.observation, turn.actions)
            predictions[time, turn.games], present[time, turn.games] = predicted
        errors = predictions - lambda_returns(predictions, present, payoffs, self.trace_decay)
        return (errors * present).square().sum() / 2, payoffs

    def _imitate(self) -> Mapping[str, float]:
        teacher = self.player.teacher()
        table = TableObjective(self.table.env, teacher, teacher, self.table.antithetic)
        played = [
            own_turns(table, teacher, dealt)
            for dealt in self.fresh_games(table, self.supervised_games)
        ]
        seen = [turn.observation for turns, _ in played for turn in turns]
        loss = self.player.imitate(seen, self.supervised_steps)
        return {"games": sum(len(payoffs) for _, payoffs in played), "supervised_loss": loss}
