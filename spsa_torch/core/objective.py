"""The one seam between what is tuned and what tunes it."""

from collections.abc import Callable
from functools import cached_property
from typing import Any

from torch import Tensor, nn

MAX_GAMES = 10**9


class Objective:
    """A subclass writes `__call__`. Higher payoffs are better, and all chance comes from seeds.

    Attributes:
        unit: What a payoff is measured in, such as "sb/h".
        games_per_seed: Games behind one payoff: more than one where seats rotate.
        max_games: The most games that an executor puts in one piece.
        together: How many consecutive rows stay in one piece.
        divisible: Payoffs do not depend on how the pieces are cut.
        waits: It waits on other programs, so threads may run pieces side by side.
        interpreted: It spends its time in Python, so processes run pieces side by side.
    """

    unit: str = "points"
    games_per_seed: int = 1
    max_games: int = MAX_GAMES
    together: int = 2
    divisible: bool = False
    waits: bool = False
    interpreted: bool = False

    def __call__(self, population: Tensor, seeds: Tensor) -> Tensor:
        """Parameter vectors [P, d] and int64 scenario seeds [P, q] to payoffs [P, q]. Pure."""
        raise NotImplementedError

    @cached_property
    def failures(self) -> list[Any]:
        """An entry for each run that failed."""
        return []

    def changing(self) -> list[Tensor]:
        """Tensors that training may overwrite between calls, which workers must then be sent."""
        return []

    def take_notes(self) -> Any:
        """In a worker: hand over, and forget, all that calls have gathered besides payoffs."""
        notes, self.failures[:] = self.failures[:], []
        return notes

    def add_notes(self, notes: Any) -> None:
        """Take in what a worker's copy handed over."""
        self.failures.extend(notes)


class _Plain(Objective):
    """Any other callable, with those of an objective's attributes that it has."""

    def __init__(self, function: Callable[[Tensor, Tensor], Tensor]) -> None:
        self.function = function
        for name in (*Objective.__annotations__, "failures"):
            if hasattr(function, name):
                setattr(self, name, getattr(function, name))

    def __call__(self, population: Tensor, seeds: Tensor) -> Tensor:
        return self.function(population, seeds)

    def changing(self) -> list[Tensor]:
        opponent = getattr(self.function, "opponent", None) or nn.Module()
        return list(opponent.state_dict().values())


def as_objective(function: Callable[[Tensor, Tensor], Tensor]) -> Objective:
    """An `Objective` as it is, and a plain callable as one."""
    return function if isinstance(function, Objective) else _Plain(function)
