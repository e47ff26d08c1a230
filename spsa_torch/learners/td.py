"""TD(λ) with RPROP (Kocsis and Szepesvári, 2006, section 5.2)."""

from collections.abc import Iterator, Mapping
from typing import Any

import torch
from torch import Tensor, nn

from spsa_torch.arena.exploring import Exploring
from spsa_torch.arena.table import Games, TableObjective
from spsa_torch.core.vectors import trainable
from spsa_torch.envs.protocol import Facts
from spsa_torch.learners.gradient_learner import (
    Decisions,
    GradientLearner,
    outputs_along,
    own_turns,
    training_table,
)
from spsa_torch.players.after_states import AfterStateValues
from spsa_torch.players.policies import Policy

_MAX_SUPERVISED_GAMES = 200_000  # their positions are all held at once


def lambda_returns(
    values: Tensor,
    present: Tensor,
    outcomes: Tensor,
    trace_decay: float,
    earned: Tensor | None = None,
    discount: float = 1.0,
) -> Tensor:
    """The TD(λ) target [T, B] of each prediction of an episode's outcome.

    Column b holds one episode's predictions, in order, at the rows where `present` is set.
    The gradient of the squared error against these targets is the summed update of TD(λ).
    `earned` [T, B] is the part of the outcome that came before each row, and is not discounted.
    """
    targets, ahead = torch.empty_like(values), outcomes
    earned = torch.zeros_like(values) if earned is None else earned
    for time in reversed(range(len(values))):
        targets[time] = ahead
        mixed = earned[time].lerp(values[time].detach().lerp(ahead, trace_decay), discount)
        ahead = torch.where(present[time], mixed, ahead)
    return targets


class TD(GradientLearner):
    """Takes one iRPROP- step for each batch of games. Without `exploration` it plays greedily, as
    in the paper, and never learns the value of an action that it starts out avoiding.

    A player's scores are taken as what each action will yet win, which makes it SARSA(λ), unless
    it values after-states itself, as the value net does. For that one, `supervised_games` makes
    the first iteration fit McRaise's own values in so many games of self-play.
    """

    def __init__(
        self,
        env: Any,
        player: nn.Module,
        opponent: nn.Module | None,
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
        discount: float = 1.0,
        objective: Any = None,
    ) -> None:
        table = training_table(env, player, opponent, antithetic, objective)
        if Facts.of(env).action_bounds is not None:
            raise ValueError(
                f"TD values each action, and those of {Facts.of(env).name} are continuous; "
                "try optimizer=policy_gradient"
            )
        if hasattr(player, "probabilities") or (isinstance(player, Policy) and player.stochastic):
            raise ValueError(
                f"TD learns values, and this {type(player).__name__} draws by probabilities; "
                "try player=value_net in Omaha, or a deterministic player=mlp"
            )
        if supervised_games and not isinstance(player, AfterStateValues):
            raise ValueError("supervised_games needs a player with a teacher: player=value_net")
        shares = {"trace_decay": trace_decay, "exploration": exploration, "discount": discount}
        for name, share in shares.items():
            if not 0 <= share <= 1:
                raise ValueError(f"{name} must be from 0 to 1, got {share}")
        if not 0 <= supervised_games <= _MAX_SUPERVISED_GAMES or supervised_steps < 1:
            limit = f"from 0 to {_MAX_SUPERVISED_GAMES:,}"
            raise ValueError(f"supervised_games must be {limit}, and supervised_steps at least 1")
        if not 0 < step_sizes[0] <= step_sizes[1]:
            raise ValueError(f"step_sizes must be (smallest, largest), got {step_sizes}")
        optimizer = torch.optim.Rprop(trainable(player), lr, etas, step_sizes)
        super().__init__(table, optimizer, games, seed)
        self.player: Any = player
        self.trace_decay, self.discount, self.actor = trace_decay, discount, player
        if exploration:
            own = player.exploring(exploration) if isinstance(player, AfterStateValues) else None
            self.actor = own or Exploring(player, exploration, env)
        self.supervised_games, self.supervised_steps = supervised_games, supervised_steps

    def step(self) -> Mapping[str, float]:
        return self._imitate() if self.supervised_games and not self.dealt else super().step()

    def loss(self, dealt: Games) -> tuple[Tensor, Tensor]:
        turns, payoffs = own_turns(self.table, self.actor, dealt)
        predictions = payoffs.new_zeros(len(turns), len(payoffs))
        present = torch.zeros_like(predictions, dtype=torch.bool)
        earned = torch.zeros_like(predictions)
        for time, (turn, predicted) in enumerate(
            zip(turns, self._predict(turns, len(payoffs)), strict=True)
        ):
            predictions[time, turn.games], present[time, turn.games] = predicted
            earned[time, turn.games] = turn.earned
        targets = lambda_returns(
            predictions, present, payoffs, self.trace_decay, earned, self.discount
        )
        return ((predictions - targets) * present).square().sum() / 2, payoffs

    def _predict(
        self, turns: list[Decisions], games: int
    ) -> Iterator[tuple[Tensor, Tensor | bool]]:
        if isinstance(self.player, AfterStateValues):
            return (self.player.prediction(turn.observation, turn.actions) for turn in turns)
        return (
            (turn.earned + scores.gather(1, turn.actions[:, None])[:, 0], True)
            for turn, scores in zip(turns, outputs_along(self.player, turns, games), strict=True)
        )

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
