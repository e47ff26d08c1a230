"""One game in progress, in whichever library it is written."""

from collections.abc import Sequence
from importlib import import_module
from types import ModuleType
from typing import Any, Protocol

import numpy as np

# The seat on turn, or OVER; its legal actions, or None for all; what it sees; the payoffs so far.
Look = tuple[int, Sequence[int] | None, np.ndarray | None, Sequence[float]]
OVER = -1


class Episode(Protocol):
    def look(self) -> Look:
        """Called once at the start and once after each move. The observation is a fresh vector."""

    def play(self, action: Any) -> None:
        """An action's number, or the numbers of a continuous one."""

    def show(self, seat: int) -> str:
        """The game, as a person in this seat may see it."""

    def action_name(self, action: int) -> str: ...


def library(module: str, package: str, extra: str) -> ModuleType:
    """Import an optional library, or say what to install."""
    try:
        return import_module(module)
    except ImportError:
        raise ValueError(
            f"{module} is not installed: pip install {package}, or this package's {extra} extra"
        ) from None


def numbers_as_text(values: Any) -> str:
    return np.array2string(np.asarray(values), precision=3, suppress_small=True, threshold=2000)
