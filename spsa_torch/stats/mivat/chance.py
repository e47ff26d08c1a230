"""Chance events, and the luck that a value function sees in them (White, 2010, §3.3 and §4.1)."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import torch
from torch import Tensor

ValueFunction = Callable[[Tensor], Tensor]


@dataclass(frozen=True)
class Chance:
    """Random events in the order they happened, each with what else might have come of it.

    The alternatives are either every outcome, with its probability, or an independent sample of
    outcomes. A move by a player whose probabilities are known is an event like any other.
    """

    game: Tensor  # [E] int64: the game of each event
    outcome: Tensor  # [E, d]: features of the history just after the event
    alternatives: Tensor  # [E, K, d]
    probabilities: Tensor | None = None  # [E, K]; equal if left out

    def __post_init__(self) -> None:
        shape = self.alternatives.shape
        if len(shape) != 3 or self.outcome.shape != shape[::2] or self.game.shape != shape[:1]:
            got = [list(part.shape) for part in (self.game, self.outcome, self.alternatives)]
            raise ValueError(
                f"game, outcome and alternatives are [E], [E, d], [E, K, d]; got {got}"
            )
        if (chances := self.probabilities) is None:
            return
        if chances.shape != shape[:2]:
            raise ValueError(f"probabilities must be {list(shape[:2])}, got {list(chances.shape)}")
        if not ((chances >= 0).all() and ((chances.sum(1) - 1).abs() < 1e-4).all()):
            raise ValueError("each event's probabilities must be at least 0 and sum to 1")

    def expected(self, value: ValueFunction) -> Tensor:
        """[E, ...]: the value just before each event (eq. 4.2)."""
        values = value(self.alternatives)
        if self.probabilities is None:
            return values.mean(1)
        return torch.einsum("ek,ek...->e...", self.probabilities.to(values.dtype), values)

    def select(self, events: Tensor) -> "Chance":
        """The events at these indices, or under this mask."""
        chances = None if self.probabilities is None else self.probabilities[events]
        return Chance(self.game[events], self.outcome[events], self.alternatives[events], chances)


class AdvantageSum(NamedTuple):
    """Three parts that add up to each game's utility (eq. 3.7)."""

    skill: Tensor
    luck: Tensor
    position: Tensor

    @property
    def estimate(self) -> Tensor:
        """The utility less luck, which has the utility's mean."""
        return self.skill + self.position


def advantages(chance: Chance, games: int, value: ValueFunction = lambda x: x) -> Tensor:
    """[games, ...]: by how much chance beat its expectation, summed over each game's events.

    By default this is taken of the features themselves, and is the thesis's `A`. With a value
    function, which maps features [..., d] to [...] or [..., n], it is the luck (eq. 4.3).
    """
    surprises = value(chance.outcome) - chance.expected(value)
    return surprises.new_zeros(games, *surprises.shape[1:]).index_add(0, chance.game, surprises)


def advantage_sum(chance: Chance, utilities: Tensor, value: ValueFunction) -> AdvantageSum:
    """Split utilities [T] or [T, seats]. Position is the value before a game's first event.

    >>> cards = torch.tensor([[-1.0], [2.0]])  # a queen loses 1 and a king wins 4
    >>> deal = Chance(torch.arange(2), cards, cards.expand(2, 2, 1))
    >>> advantage_sum(deal, torch.tensor([-1.0, 4.0]), lambda x: 5 / 3 * x).estimate
    tensor([1.5000, 1.5000])
    """
    luck = advantages(chance, len(utilities), value)
    if luck.numel() != utilities.numel():
        wanted = utilities[:1].numel()
        raise ValueError(f"the value function must give {wanted} value(s), one for each utility")
    count = len(chance.game)
    first = chance.game.new_full((len(utilities),), count)
    first.scatter_reduce_(0, chance.game, torch.arange(count, device=first.device), "amin")
    position = torch.zeros_like(luck)
    position[first < count] = chance.select(first[first < count]).expected(value)
    luck, position = luck.view_as(utilities), position.view_as(utilities)
    return AdvantageSum(utilities - luck - position, luck, position)


def products(features: Tensor, degree: int = 2) -> Tensor:
    """Features [..., d], then their products in pairs, and so on up to `degree` factors.

    >>> products(torch.tensor([2, 3]))
    tensor([2, 3, 4, 6, 9])
    """
    if degree < 1:
        raise ValueError(f"degree must be at least 1, got {degree}")
    factors = features.movedim(-1, 0).contiguous()
    latest = list(enumerate(factors))
    terms = list(factors)
    for _ in range(degree - 1):
        latest = [(j, term * factors[j]) for i, term in latest for j in range(i, len(factors))]
        terms += [term for _, term in latest]
    return torch.stack(terms).movedim(0, -1)


def by_situation(features: Tensor, situation: Tensor, situations: int) -> Tensor:
    """Features [E, ..., d] as [E, ..., situations * d], so that each situation gets its weights.

    `situation` [E] numbers each event from 0, by facts that were settled before it.
    """
    if len(situation) and not 0 <= situation.min() <= situation.max() < situations:
        raise ValueError(f"situations are numbered from 0 to {situations - 1}")
    chosen = torch.nn.functional.one_hot(situation, situations)
    chosen = chosen.view(len(situation), *[1] * (features.ndim - 2), situations, 1)
    return (features[..., None, :] * chosen).flatten(-2)
