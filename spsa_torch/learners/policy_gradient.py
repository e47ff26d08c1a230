"""The likelihood-ratio gradient (Williams, 1992) for players with action probabilities."""

from typing import Any

import torch
from torch import Tensor, nn

from spsa_torch.arena.table import Games, TableObjective
from spsa_torch.core.vectors import trainable
from spsa_torch.learners.gradient_learner import GradientLearner, own_turns


class _Likeliest(nn.Module):
    def __init__(self, player: Any) -> None:
        super().__init__()
        self.player = player

    def forward(self, observation: Any) -> Tensor:
        return self.player.probabilities(observation)


class PolicyGradient(GradientLearner):
    """REINFORCE with Adam.

    The baseline is what the likeliest actions win on the same deal and seat. It does not depend on
    the sampled actions, so it adds no bias, and it cancels most of the cards' luck as common random
    numbers do for RSPSA. Those games are half of `games`.
    """

    def __init__(
        self,
        env: Any,
        player: nn.Module,
        opponent: nn.Module,
        *,
        games: int = 5_000,
        lr: float = 0.01,
        antithetic: bool = True,
        seed: int = 0,
    ) -> None:
        if not hasattr(player, "probabilities"):
            name = type(player).__name__
            raise ValueError(f"{name} has no probabilities(observation); try player=action_net")
        if games < 4:
            raise ValueError(f"games must be at least 4, got {games}")
        table = TableObjective(env, player, opponent, antithetic)
        super().__init__(table, torch.optim.Adam(trainable(player), lr), games // 2, seed)
        self.player: Any = player

    def loss(self, dealt: Games) -> tuple[Tensor, Tensor]:
        turns, payoffs = own_turns(self.table, self.player, dealt)
        baseline = self.table.finish(_Likeliest(self.player), dealt)
        loss = payoffs.new_zeros(())
        for turn in turns:
            chances = self.player.probabilities(turn.observation).gather(1, turn.actions[:, None])
            loss = (
                loss
                - (chances[:, 0].clamp(min=1e-12).log() * (payoffs - baseline)[turn.games]).sum()
            )
        return loss, torch.cat([payoffs, baseline])
