"""The downhill simplex of Nelder and Mead, by comparisons alone (Strens and Moore 2001, §6.3)."""

import torch
from torch import Tensor

from spsa_torch.optim.search.base import Compare, Search, check_at_least


class DownhillSimplex(Search):
    """Keeps d + 1 vertices in order, best first, and moves the worst through the others.

    It restarts around its best vertex once it has shrunk to `tolerance` times `radius`. It also
    restarts every `restart_every` trials, `doublings` times in all, and then doubles the
    comparison's N, so that it learns fast at first and generalizes later.
    """

    _saved = ("vertices", "ranked", "doubled")

    def __init__(
        self,
        start: Tensor,
        compare: Compare,
        *,
        radius: float = 1.0,
        restart_every: int = 16384,
        doublings: int = 3,
        tolerance: float = 0.01,
        seed: int = 0,
    ) -> None:
        super().__init__(start, compare, radius, seed)
        check_at_least(1, restart_every=restart_every)
        check_at_least(0, doublings=doublings)
        if not 0 <= tolerance < 1:
            raise ValueError(f"tolerance must lie in [0, 1), got {tolerance}")
        self._restart_every, self._doublings, self._tolerance = restart_every, doublings, tolerance
        self._doubled = 0
        self._restart(self._start)

    @property
    def best(self) -> Tensor:
        return self._vertices[0].clone()

    def step(self) -> None:
        if self._doubled < min(self.compare.played // self._restart_every, self._doublings):
            self._doubled += 1
            self.compare.grow()
            self._restart(self.best)
        elif self._ranked < len(self._vertices):
            # One vertex a step keeps steps short in many dimensions.
            self._insert(self._vertices[self._ranked], 0, self._ranked, replacing=self._ranked)
            self._ranked += 1
        elif (self._vertices - self._vertices[0]).abs().max() <= self._tolerance * self._radius:
            self._restart(self.best)
        else:
            self._move()

    def _restart(self, centre: Tensor) -> None:
        others = centre + self._radius * (2 * self._uniform(len(centre)) - 1)
        self._vertices, self._ranked = torch.cat([centre[None], others]), 1

    def _move(self) -> None:
        vertices, last = self._vertices, len(self._vertices) - 1
        worst, centroid = vertices[last], vertices[:last].mean(0)
        reflected = worst.lerp(centroid, 2)
        if self._beats(reflected, vertices[last - 1]):
            if last > 1 and not self._beats(reflected, vertices[0]):
                self._insert(reflected, 1, last - 1, replacing=last)
            else:
                expanded = worst.lerp(centroid, 3)
                leader = expanded if self._beats(expanded, reflected) else reflected
                self._insert(leader, 0, 0, replacing=last)
            return
        outside = self._beats(reflected, worst)
        contracted = worst.lerp(centroid, 1.5 if outside else 0.5)
        if self._beats(contracted, reflected if outside else worst):
            self._insert(contracted, 0, last, replacing=last)
        else:
            self._vertices, self._ranked = vertices.lerp(vertices[0], 0.5), 1

    def _insert(self, point: Tensor, low: int, high: int, replacing: int) -> None:
        """Put the point at its rank, known to lie in [low, high], and drop vertex `replacing`."""
        vertices = self._vertices
        while low < high:
            middle = (low + high) // 2
            low, high = (
                (low, middle) if self._beats(point, vertices[middle]) else (middle + 1, high)
            )
        self._vertices = torch.cat(
            [vertices[:low], point[None], vertices[low:replacing], vertices[replacing + 1 :]]
        )
