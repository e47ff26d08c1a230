"""Differential evolution (Storn and Price 1995) as Strens and Moore (2001, §3.3) set it."""

import math

import torch
from torch import Tensor

from spsa_torch.optim.search.base import Compare, Search, check_at_least


class DifferentialEvolution(Search):
    """Challenges every member of a population with a cross of itself and a mutated parent.

    A mutant is a random parent plus `weight` times the sum of `differences` differences between
    other members. A proposal takes each coordinate from it with probability `crossover`. One step
    is one generation, compared in one batch. Wrong verdicts average out over the population, so
    two trials a comparison can be enough.
    """

    _saved = ("members",)

    def __init__(
        self,
        start: Tensor,
        compare: Compare,
        *,
        radius: float = 1.0,
        population: int = 32,
        weight: float = 0.2,
        crossover: float = 0.5,
        differences: int = 2,
        seed: int = 0,
    ) -> None:
        super().__init__(start, compare, radius, seed)
        check_at_least(1, differences=differences)
        check_at_least(2 * differences + 2, population=population)
        if not 0 < weight < math.inf:
            raise ValueError(f"weight must be positive and finite, got {weight}")
        if not 0 <= crossover <= 1:
            raise ValueError(f"crossover must lie between 0 and 1, got {crossover}")
        self._weight, self._crossover, self._differences = weight, crossover, differences
        self._members = self._start + radius * (2 * self._uniform(population) - 1)

    @property
    def best(self) -> Tensor:
        """The population's mean: such short comparisons cannot single out a member."""
        return self._members.mean(0)

    def step(self) -> None:
        members, size = self._members, len(self._members)
        others = (1 - torch.eye(size)).multinomial(
            1 + 2 * self._differences, generator=self._generator
        )
        donors = members[others.to(members.device)]
        mutants = donors[:, 0] + self._weight * (donors[:, 1::2] - donors[:, 2::2]).sum(1)
        draws = self._uniform(size)
        # The lowest draw always crosses, so that no proposal is a plain copy.
        crossed = (draws < self._crossover) | (draws == draws.amin(1, keepdim=True))
        proposals = mutants.where(crossed, members)
        self._members = proposals.where(self.compare(proposals, members)[:, None], members)
