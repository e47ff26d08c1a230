"""What the training loop is written against."""

from collections.abc import Mapping
from typing import Any, Protocol


class Learner(Protocol):
    """A method that improves the player's parameters in place, one iteration at a time."""

    def step(self) -> Mapping[str, float]:
        """Run one iteration. Returns scalars to log; "games" is the number it played."""

    def state_dict(self) -> dict[str, Any]:
        """All that an exact resume needs besides the player, loadable with `weights_only`."""

    def load_state_dict(self, state: dict[str, Any]) -> None: ...
