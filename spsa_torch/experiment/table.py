"""The objective of a turn-based game: one player at a table of opponents."""

from typing import Any, NamedTuple

import torch
from torch import Tensor, nn

from spsa_torch.envs.protocol import Env
from spsa_torch.envs.randomness import random_bits
from spsa_torch.experiment.deciding import Player, Population
from spsa_torch.experiment.pool import Pool
from spsa_torch.experiment.rollout import Watcher, play

_SEAT_STREAM, _OPPONENT_STREAM = 1000, 1001  # clear of the streams that games use
_BATCH_BYTES = 2**27


class Games(NamedTuple):
    """Dealt and seated, as `rollout.play` takes them."""

    state: Any
    rows: Tensor
    seating: Tensor


class TableObjective:
    """A seed is a deal. With `antithetic` the player plays it from every seat, against the same
    opponents, and is paid the mean; without, the seed picks one seat."""

    def __init__(
        self, env: Env[Any], player: nn.Module, opponent: nn.Module, antithetic: bool = True
    ) -> None:
        self.env, self.player, self.opponent = env, player, opponent
        self.antithetic = antithetic
        self.unit: str = getattr(env, "unit", "points")
        self.games_per_seed = env.players if antithetic else 1
        self.max_games = _BATCH_BYTES // getattr(env, "bytes_per_game", 1)

    def __call__(self, population: Tensor, seeds: Tensor) -> Tensor:
        return self.play(Population(self.player, population), seeds)

    def play(self, player: Player, seeds: Tensor, watch: Watcher | None = None) -> Tensor:
        """Mean payoffs in the shape of `seeds`. A watcher knows the player as number 0."""
        payoffs = self.payoffs(player, seeds.flatten(), watch)
        return payoffs.view(*seeds.shape, self.games_per_seed).mean(-1)

    def payoffs(self, player: Player, seeds: Tensor, watch: Watcher | None = None) -> Tensor:
        """The player's payoff in each game: `games_per_seed` in a row for each seed [S]."""
        return self.finish(player, self.deal(seeds), watch)

    def deal(self, seeds: Tensor) -> Games:
        """Dealing is the costly part, so games that share a seed share the work."""
        distinct, deal = seeds.unique(return_inverse=True)
        turns = torch.arange(self.games_per_seed, device=seeds.device)
        starts = torch.arange(len(distinct), device=seeds.device).repeat_interleave(len(turns))
        rows = (deal[:, None] * len(turns) + turns).flatten()
        return Games(self.env.init(distinct).select(starts), rows, self.seating(distinct)[rows])

    def finish(self, player: Player, games: Games, watch: Watcher | None = None) -> Tensor:
        """`payoffs` for games that are already dealt, which can be played any number of times."""
        opponents = self.opponent.members if isinstance(self.opponent, Pool) else [self.opponent]
        payoffs = play(
            self.env, games.state, [player, *opponents], games.seating, watch, games.rows
        )
        return (payoffs * (games.seating == 0)).sum(1)

    def seating(self, seeds: Tensor) -> Tensor:
        """[games, seats]: 0 for the player, and from 1 on for the opponents."""
        size = self.env.players
        seats = torch.arange(size, device=seeds.device)
        if isinstance(self.opponent, Pool):
            clockwise = 1 + self.opponent.draw(seeds[:, None], _OPPONENT_STREAM, seats)
        else:
            clockwise = seeds.new_ones(len(seeds), size)
        clockwise[:, 0] = 0
        own_seat = seats if self.antithetic else random_bits(seeds, _SEAT_STREAM, 0)[:, None] % size
        own_seat = own_seat.expand(len(seeds), -1)
        places = (seats - own_seat[..., None]) % size
        return clockwise.gather(1, places.flatten(1)).view(-1, size)
