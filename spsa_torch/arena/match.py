"""A match between two players."""

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import torch
from torch import Tensor, nn
from tqdm import tqdm

from spsa_torch.arena.evaluation import MATCH_STREAM, Score, score_of, seeds_for
from spsa_torch.arena.table import TableObjective
from spsa_torch.core.objective import MAX_GAMES, Objective
from spsa_torch.envs.protocol import Env
from spsa_torch.envs.randomness import scenario_seeds
from spsa_torch.executors.local import LocalExecutor
from spsa_torch.executors.processes import usable_cores
from spsa_torch.stats import AsymptoticSequence, ConfidenceSequence

_BATCH_GAMES = 20_000
_FIRST_LOOK = 128  # deals

# From the batches of seeds, and a function to tell of games played, to payoffs without luck.
Adjustment = Callable[[list[Tensor], Callable[[int], object]], Tensor]


class Verdict(NamedTuple):
    """The end of a match that could stop early. The 95% interval holds although it did."""

    sign: int  # +1: the player surely wins; -1: it surely loses; 0: the games ran out
    mean: float
    low: float
    high: float
    games: int


def seed_batches(table: Objective, games: int, seed: int) -> Iterator[Tensor]:
    """The seeds of a match, as many at a time as fit in memory."""
    if not 2 <= games <= MAX_GAMES:
        raise ValueError(f"games must be from 2 to {MAX_GAMES:,}, got {games}")
    total = seeds_for(games, table.games_per_seed)
    most = table.max_games * usable_cores() if table.interpreted else table.max_games
    size = max(min(_BATCH_GAMES, most) // table.games_per_seed, 1)
    for start in range(0, total, size):
        yield scenario_seeds(seed, MATCH_STREAM, min(size, total - start), start)


class _AsItStands(Objective):
    """A table's player with the weights that it has, which may be none."""

    def __init__(self, table: TableObjective) -> None:
        self.table, self.games_per_seed = table, table.games_per_seed
        self.max_games, self.interpreted = table.max_games, table.interpreted
        self.divisible = table.divisible

    def __call__(self, population: Tensor, seeds: Tensor) -> Tensor:
        return self.table.play(self.table.player, seeds)


class Contest:
    """A player against an opponent: at one table, or in a game for one on the same seeds."""

    def __init__(
        self,
        env: Env[Any],
        player: nn.Module,
        opponent: nn.Module | None,
        antithetic: bool = True,
        opening_plies: int = 0,
        device: torch.device | str = "cpu",
    ) -> None:
        player, opponent = player.to(device), None if opponent is None else opponent.to(device)
        sides = [(player, opponent)]
        if env.players == 1 and opponent is not None:
            sides = [(player, None), (opponent, None)]
        self.tables = [TableObjective(env, *side, antithetic, opening_plies) for side in sides]
        self._sides = [LocalExecutor().bind(_AsItStands(table)) for table in self.tables]
        self.device, self.games_per_seed = device, self.tables[0].games_per_seed

    def payoffs(self, seeds: Tensor) -> Tensor:
        """What the player wins on each seed, on the CPU."""
        no_weights = torch.empty(1, 0, device=self.device)
        own, *other = (side(no_weights, seeds[None])[0].cpu() for side in self._sides)
        return own - sum(other)

    def score(
        self, games: int, seed: int, progress: bool = False, adjust: Adjustment | None = None
    ) -> Score:
        """The mean of a fixed number of games."""
        batches, payoffs = seed_batches(self.tables[0], games, seed), []
        with tqdm(total=games, unit=" games", delay=2, leave=False, disable=not progress) as bar:
            if adjust:
                adjusted = adjust([seeds.to(self.device) for seeds in batches], bar.update)
                return score_of(adjusted, self.games_per_seed)
            for seeds in batches:
                payoffs.append(self.payoffs(seeds))
                bar.update(len(seeds) * self.games_per_seed)
        return score_of(torch.cat(payoffs), self.games_per_seed)

    def until_sure(
        self, bounds: tuple[float, float] | None, games: int, seed: int, progress: bool = False
    ) -> Verdict:
        """Stop once it is sure who wins. No game's payoff may leave `bounds`."""
        if bounds and len(self.tables) == 2:
            bounds = bounds[0] - bounds[1], bounds[1] - bounds[0]
        # Known bounds give an exact interval, but it takes a zero between them to tell a winner.
        exact = bounds is not None and bounds[0] < 0 < bounds[1]
        sequence = ConfidenceSequence(*bounds) if bounds and exact else AsymptoticSequence()
        with tqdm(total=games, unit=" games", delay=2, leave=False, disable=not progress) as bar:
            for seeds in _growing(seed_batches(self.tables[0], games, seed)):
                sequence.update(self.payoffs(seeds))
                bar.update(len(seeds) * self.games_per_seed)
                if sequence.sign():
                    break
        played = sequence.count * self.games_per_seed
        return Verdict(sequence.sign(), sequence.mean, *sequence.interval(), played)


def _growing(batches: Iterator[Tensor]) -> Iterator[Tensor]:
    """The same seeds, cut so that a match runs on by at most a quarter before its next look."""
    done = 0
    for seeds in batches:
        while len(seeds):
            size = min(max(done // 4, _FIRST_LOOK), len(seeds))
            yield seeds[:size]
            seeds, done = seeds[size:], done + size
