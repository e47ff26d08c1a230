"""What TD and the policy gradient share: play fresh deals, record decisions, follow a gradient."""

from collections.abc import Iterator, Mapping
from typing import Any

import torch
from torch import Tensor

from spsa_torch.arena.deciding import Player, map_observation
from spsa_torch.arena.evaluation import seeds_for
from spsa_torch.arena.rollout import Turn
from spsa_torch.arena.table import Games, TableObjective
from spsa_torch.core.objective import MAX_GAMES
from spsa_torch.envs.randomness import scenario_seeds

_TRAINING_STREAM = 110
_CHUNK_GAMES = 20_000


def own_turns(table: TableObjective, player: Player, dealt: Games) -> tuple[list[Turn], Tensor]:
    """The player's decisions in order, without their states; and its payoff in each game."""
    turns = []

    def record(turn: Turn) -> None:
        rows = (turn.live & (turn.player == 0)).nonzero()[:, 0]
        if len(rows):
            seen = map_observation(lambda field: field.index_select(0, rows), turn.observation)
            games, live, who, actions = (
                field[rows] for field in (turn.games, turn.live, turn.player, turn.actions)
            )
            turns.append(Turn(games, live, who, None, seen, actions))

    return turns, table.finish(player, dealt, record)


class GradientLearner:
    """A subclass gives the loss of some deals; one iteration sums it over `games` and steps."""

    def __init__(
        self, table: TableObjective, optimizer: torch.optim.Optimizer, games: int, seed: int
    ) -> None:
        if not 2 <= games <= MAX_GAMES:
            raise ValueError(f"games must be from 2 to {MAX_GAMES:,}, got {games}")
        self.table, self.optimizer, self.games, self.seed = table, optimizer, games, seed
        self.dealt = 0

    def loss(self, dealt: Games) -> tuple[Tensor, Tensor]:
        """The summed loss, and the payoff of every game that was played for it."""
        raise NotImplementedError

    def fresh_games(self, table: TableObjective, games: int) -> Iterator[Games]:
        """Deals never used before, a chunk at a time."""
        per_seed = table.games_per_seed
        count = seeds_for(games, per_seed)
        seeds = scenario_seeds(self.seed, _TRAINING_STREAM, count, start=self.dealt)
        self.dealt += count
        device = next(table.player.parameters()).device
        size = max(min(_CHUNK_GAMES, table.max_games) // per_seed, 1)
        return map(table.deal, seeds.to(device).split(size))

    def step(self) -> Mapping[str, float]:
        self.optimizer.zero_grad()
        total, won, games = 0.0, 0.0, 0
        for dealt in self.fresh_games(self.table, self.games):
            loss, payoffs = self.loss(dealt)
            if loss.requires_grad:  # not if the opponent folded before every decision
                (loss / self.games).backward()
            total, won = total + loss.item(), won + payoffs.sum().item()
            games += payoffs.numel()
        self.optimizer.step()
        return {"games": games, "loss": total / games, "payoff": won / games}

    def state_dict(self) -> dict[str, Any]:
        return {"optimizer": self.optimizer.state_dict(), "dealt": self.dealt}

    def load_state_dict(self, state: dict[str, Any]) -> None:
        self.optimizer.load_state_dict(state["optimizer"])
        self.dealt = state["dealt"]
