"""A match between two players."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import torch
from torch import Tensor, nn
from tqdm import tqdm

from spsa_torch.envs.protocol import Env
from spsa_torch.envs.randomness import scenario_seeds
from spsa_torch.experiment.evaluation import MATCH_STREAM, Score, score_of, seeds_for
from spsa_torch.experiment.settings import MAX_GAMES
from spsa_torch.experiment.table import TableObjective
from spsa_torch.stats import ConfidenceSequence

_BATCH_GAMES = 20_000
_FIRST_LOOK = 128  # deals


class Verdict(NamedTuple):
    """The end of a match that could stop early. The 95% interval holds although it did."""

    sign: int  # +1: the player surely wins; -1: it surely loses; 0: the games ran out
    mean: float
    low: float
    high: float
    games: int


def seed_batches(table: TableObjective, games: int, seed: int) -> Iterator[Tensor]:
    """The seeds of a match, as many at a time as fit in memory."""
    if not 2 <= games <= MAX_GAMES:
        raise ValueError(f"games must be from 2 to {MAX_GAMES:,}, got {games}")
    total = seeds_for(games, table.games_per_seed)
    size = max(min(_BATCH_GAMES, table.max_games) // table.games_per_seed, 1)
    for start in range(0, total, size):
        yield scenario_seeds(seed, MATCH_STREAM, min(size, total - start), start)


def play_match(
    env: Env[Any],
    player: nn.Module,
    opponent: nn.Module,
    games: int = 20_000,
    *,
    seed: int = 0,
    antithetic: bool = True,
    device: torch.device | str = "cpu",
    progress: bool = False,
    mivat: bool = False,
) -> Score:
    """What `player` wins a game, with `opponent` in every other seat. Moves both to `device`.

    `mivat` takes the luck out of the same games, which narrows the interval.
    """
    table = TableObjective(env, player.to(device), opponent.to(device), antithetic)
    payoffs = []
    with tqdm(total=games, unit=" games", delay=2, leave=False, disable=not progress) as bar:
        batches = (seeds.to(device) for seeds in seed_batches(table, games, seed))
        if mivat:
            from spsa_torch.experiment.assessment.scoring import adjusted_payoffs

            _, adjusted = adjusted_payoffs(table, player, batches, bar.update)
            return score_of(adjusted, table.games_per_seed)
        for seeds in batches:
            payoffs.append(table.play(player, seeds).cpu())
            bar.update(len(seeds) * table.games_per_seed)
    return score_of(torch.cat(payoffs), table.games_per_seed)


def play_until_sure(
    env: Env[Any],
    player: nn.Module,
    opponent: nn.Module,
    bounds: tuple[float, float],
    games: int = 20_000,
    *,
    seed: int = 0,
    antithetic: bool = True,
    device: torch.device | str = "cpu",
    progress: bool = False,
) -> Verdict:
    """`play_match`, stopped once it is sure who wins. No game's payoff may leave `bounds`."""
    table = TableObjective(env, player.to(device), opponent.to(device), antithetic)
    sequence = ConfidenceSequence(*bounds)
    with tqdm(total=games, unit=" games", delay=2, leave=False, disable=not progress) as bar:
        for seeds in _growing(seed_batches(table, games, seed)):
            sequence.update(table.play(player, seeds.to(device)))
            bar.update(len(seeds) * table.games_per_seed)
            if sequence.sign():
                break
    played = sequence.count * table.games_per_seed
    return Verdict(sequence.sign(), sequence.mean, *sequence.interval(), played)


def _growing(batches: Iterator[Tensor]) -> Iterator[Tensor]:
    """The same seeds, cut so that a match runs on by at most a quarter before its next look."""
    done = 0
    for seeds in batches:
        while len(seeds):
            size = min(max(done // 4, _FIRST_LOOK), len(seeds))
            yield seeds[:size]
            seeds, done = seeds[size:], done + size
