"""The two parts that the training loop is written against."""

from collections.abc import Mapping
from typing import Any, Protocol

from torch import Tensor


class Objective(Protocol):
    """The one seam between what is tuned and what tunes it. Higher payoffs are better."""

    @property
    def unit(self) -> str:
        """What a payoff is measured in, such as "sb/h"."""

    @property
    def games_per_seed(self) -> int:
        """Games behind one payoff: more than one where seats rotate."""

    def __call__(self, population: Tensor, seeds: Tensor) -> Tensor:
        """Parameter vectors [P, d] and int64 scenario seeds [P, q] to payoffs [P, q]. Pure."""


class Learner(Protocol):
    """A method that improves the player's parameters in place, one iteration at a time."""

    def step(self) -> Mapping[str, float]:
        """Run one iteration. Returns scalars to log; "games" is the number it played."""

    def state_dict(self) -> dict[str, Any]:
        """All that an exact resume needs besides the player, loadable with `weights_only`."""

    def load_state_dict(self, state: dict[str, Any]) -> None: ...
