"""What every batched environment offers."""

from collections.abc import Sequence
from typing import Any, NamedTuple, Protocol, Self, TypeVar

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


class Facts(NamedTuple):
    """An environment's optional attributes, with their defaults.

    Attributes:
        name: Tells this game from others; the name of the class by default.
        players: Its seats; 0 for a problem that is not played in turns.
        unit: What a payoff is measured in.
        payoff_bounds: The least and the most that a game can pay.
        zero_sum: Whether the seats' payoffs always add up to zero.
        action_bounds: The lowest and the highest of each number in an action. With these, actions
            are floats [B, numbers], and there is no `legal`.
        bytes_per_game: What a game takes in memory, by which batches are sized.
        pairs_starts: Whether the start state comes from `starts.start_of(seeds)`.
        interpreted: Whether its games run one by one in Python, on the CPU.
        running_payoffs: Whether `payoffs` gives what each seat has won so far, before the end.
    """

    name: str
    players: int = 0
    unit: str = "points"
    payoff_bounds: tuple[float, float] | None = None
    zero_sum: bool = False
    action_bounds: tuple[Sequence[float], Sequence[float]] | None = None
    bytes_per_game: int = 1
    pairs_starts: bool = False
    interpreted: bool = False
    running_payoffs: bool = False

    @classmethod
    def of(cls, env: object) -> "Facts":
        """What this environment says, and the defaults for the rest."""
        defaults = {"name": type(env).__name__, **cls._field_defaults}
        return cls(**{name: getattr(env, name, default) for name, default in defaults.items()})
