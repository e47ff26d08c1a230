"""A match between two players."""

from collections.abc import Iterator
from typing import Any

import torch
from torch import Tensor, nn
from tqdm import tqdm

from spsa_torch.envs.protocol import Env
from spsa_torch.envs.randomness import scenario_seeds
from spsa_torch.experiment.evaluation import MATCH_STREAM, Score, score_of, seeds_for
from spsa_torch.experiment.settings import MAX_GAMES
from spsa_torch.experiment.table import TableObjective

_BATCH_GAMES = 20_000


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
) -> Score:
    """What `player` wins a game, with `opponent` in every other seat. Moves both to `device`."""
    table = TableObjective(env, player.to(device), opponent.to(device), antithetic)
    payoffs = []
    with tqdm(total=games, unit=" games", delay=2, leave=False, disable=not progress) as bar:
        for seeds in seed_batches(table, games, seed):
            payoffs.append(table.play(player, seeds.to(device)).cpu())
            bar.update(len(seeds) * table.games_per_seed)
    return score_of(torch.cat(payoffs), table.games_per_seed)
