"""Executors decide where, and in what pieces, an objective is evaluated."""

from collections.abc import Iterator

import torch
from torch import Tensor

from spsa_torch.experiment.protocols import Objective


def _even_slices(length: int, most: int, multiple: int = 1) -> list[slice]:
    units, most_units = -(-length // multiple), max(most // multiple, 1)
    pieces = max(-(-units // most_units), 1)
    edges = [multiple * (units * piece // pieces) for piece in range(pieces + 1)]
    return list(map(slice, edges, edges[1:]))


def chunks(members: int, seeds: int, most: int) -> Iterator[tuple[slice, slice]]:
    """Rows and columns that cover [members, seeds] with about `most` entries at a time.

    Rows stay in twos, since the two sides of a pair share their scenarios.
    """
    for columns in _even_slices(seeds, most // min(members, 2)):
        width = max(columns.stop - columns.start, 1)
        for rows in _even_slices(members, most // width, multiple=2):
            yield rows, columns


class _Chunked:
    def __init__(self, objective: Objective, games: int) -> None:
        self.unit, self.games_per_seed = objective.unit, objective.games_per_seed
        self._objective = objective
        self._most = min(games, getattr(objective, "max_games", games)) // self.games_per_seed

    def __call__(self, population: Tensor, seeds: Tensor) -> Tensor:
        seeds = seeds.to(population.device)
        payoffs = torch.empty(seeds.shape, dtype=torch.float32, device=seeds.device)
        for rows, columns in chunks(len(seeds), seeds.shape[1], self._most):
            payoffs[rows, columns] = self._objective(population[rows], seeds[rows, columns])
        return payoffs


class LocalExecutor:
    """In this process, at most `chunk_games` at a time, so that memory does not grow with a batch.

    An objective with a `max_games` attribute can ask for smaller chunks.
    """

    def __init__(self, chunk_games: int = 65_536) -> None:
        if chunk_games < 1:
            raise ValueError(f"chunk_games must be at least 1, got {chunk_games}")
        self.chunk_games = chunk_games

    def bind(self, objective: Objective) -> Objective:
        """The same objective, evaluated by this executor."""
        return _Chunked(objective, self.chunk_games)
