"""A batch that suits a game whose length no config can know."""

from typing import Any

import torch

from spsa_torch.arena.table import TableObjective
from spsa_torch.arena.tally import Tally
from spsa_torch.envs.randomness import scenario_seeds
from spsa_torch.players.sampling import RandomPlayer

_STREAM = 106
_ENOUGH_STEPS, _MOST_SEEDS = 200, 32  # of random play, to know a game's length
_GAMES, _PERTURBATIONS = (16, 4096), (6, 128)  # the fewest and the most in an iteration


def _within(value: float, bounds: tuple[int, int]) -> int:
    return min(max(round(value), bounds[0]), bounds[1])


def sizes_for(env: Any, steps: int) -> dict[str, int]:
    """The keys of `batch` for iterations of about this many steps. They depend on no run's seed."""
    random, seen, games = RandomPlayer(env), 0, 0
    table = TableObjective(env, random, random, antithetic=False)
    table.tally = Tally(random)
    while seen < _ENOUGH_STEPS and games < _MOST_SEEDS:
        seeds = scenario_seeds(0, _STREAM, max(games, 1), start=games)
        with torch.no_grad():
            table.play(random, seeds)
        seen, games = seen + table.tally.settle(), games + len(seeds)
    games = _within(steps * games / max(seen, 1), _GAMES)
    pairs = games / (2 * env.players)
    perturbations = _within(pairs, _PERTURBATIONS)
    return {
        "perturbations": perturbations,
        "evaluations": max(round(pairs / perturbations), 1),
        "games": games,
        "test_games": 4 * games,
    }
