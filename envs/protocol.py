"""What every batched environment offers."""

from typing import Any, Protocol, Self, TypeVar

from torch import Tensor


class State(Protocol):
    """A batch of games. States are never changed in place."""

    @property
    def done(self) -> Tensor:
        """bool [B]."""

    @property
    def to_act(self) -> Tensor:
        """int64 [B]: the seat on turn; any valid seat once a game is done."""

    def select(self, rows: Tensor) -> Self:
        """The games at these int64 indices, which may repeat."""


S = TypeVar("S", bound=State)


class Env(Protocol[S]):
    """Pure rules over a batch. All chance comes from the seeds, whose device the games run on."""

    @property
    def players(self) -> int:
        """Seats in a game."""

    @property
    def max_steps(self) -> int:
        """No game takes more steps than this."""

    def init(self, seeds: Tensor) -> S:
        """One new game for each int64 seed [B]."""

    def observe(self, state: S) -> Any:
        """What the seat on turn may see: a tensor, or a named tuple of tensors, each [B, ...]."""

    def legal(self, state: S) -> Tensor:
        """bool [B, actions], with at least one action in every row."""

    def step(self, state: S, actions: Tensor) -> S:
        """Play one legal action in each game. Finished games stay as they are."""

    def payoffs(self, state: S) -> Tensor:
        """float32 [B, players], final once a game is done."""
