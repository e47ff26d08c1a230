"""What the ways of playing a batch share."""

from collections.abc import Callable
from typing import Any, NamedTuple

from torch import Tensor

from spsa_torch.arena.seats import Seats


class Turn(NamedTuple):
    """One decision in each of some games, as `play` shows it to a watcher."""

    games: Tensor  # indices into the batch
    live: Tensor  # bool; the other rows are finished games, and mean nothing
    player: Tensor  # who is on turn: an index into the players
    state: Any
    observation: Any
    actions: Tensor
    legal: Tensor | None = None


Watcher = Callable[[Turn], None]


def endless(seats: Seats, games: Tensor) -> ValueError:
    seed, most = int(seats.seeds[games[0]]), seats.env.max_steps
    return ValueError(f"{seats.facts.name} did not end within {most:,} steps, with seed {seed}")
