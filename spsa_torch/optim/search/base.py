"""What the searches share: their view of a comparison, their random numbers and their state."""

import copy
import math
from abc import ABC, abstractmethod
from typing import Any, Protocol

import torch
from torch import Tensor

VERSION = 1
IDLE_STEPS = 100


class Compare(Protocol):
    """All that a search knows of its objective. `spsa_torch.stats.Comparison` is one."""

    @property
    def played(self) -> int:
        """Trials so far: the clock that schedules run on."""

    def __call__(self, challengers: Tensor, incumbents: Tensor) -> Tensor:
        """Two populations [P, d] to bool [P]: whether each challenger is the better."""

    def grow(self) -> None:
        """Become more careful, and more costly."""


class Search(ABC):
    """Looks for the best vector, beginning within `radius` of `start` in every coordinate."""

    _saved: tuple[str, ...]

    def __init__(self, start: Tensor, compare: Compare, radius: float, seed: int) -> None:
        if start.ndim != 1 or not len(start) or not start.is_floating_point():
            raise ValueError(
                f"start must be a float vector, got {start.dtype} {tuple(start.shape)}"
            )
        if not 0 < radius < math.inf:
            raise ValueError(f"radius must be positive and finite, got {radius}")
        self.compare, self._radius = compare, radius
        self._start = start.detach().clone()
        self._generator = torch.Generator().manual_seed(seed)

    @property
    @abstractmethod
    def best(self) -> Tensor:
        """The vector now believed best."""

    @abstractmethod
    def step(self) -> None:
        """Make one move."""

    def run(self, trials: int) -> Tensor:
        """Step until `trials` have been played in all, or there is nothing new to try."""
        idle = 0
        while (before := self.compare.played) < trials and idle < IDLE_STEPS:
            self.step()
            idle = idle + 1 if self.compare.played == before else 0
        return self.best

    def state_dict(self) -> dict[str, Any]:
        """The search's own state. The comparison keeps its own."""
        saved = {name: copy.deepcopy(getattr(self, f"_{name}")) for name in self._saved}
        return {"version": VERSION, "generator": self._generator.get_state(), **saved}

    def load_state_dict(self, state: dict[str, Any]) -> None:
        if state.get("version") != VERSION or not state.keys() >= set(self._saved):
            raise ValueError(f"this is not the state of a {type(self).__name__}, version {VERSION}")
        self._generator.set_state(state["generator"].cpu())
        for name in self._saved:
            value = state[name]
            value = value.to(self._start, copy=True) if isinstance(value, Tensor) else value
            setattr(self, f"_{name}", value)

    def _uniform(self, count: int) -> Tensor:
        """[count, d] in [0, 1), drawn on the CPU so that every device sees the same."""
        return torch.rand(count, len(self._start), generator=self._generator).to(self._start)

    def _beats(self, challenger: Tensor, incumbent: Tensor) -> bool:
        return bool(self.compare(challenger[None], incumbent[None]))


def check_at_least(least: int, **values: int) -> None:
    for name, value in values.items():
        if value < least:
            raise ValueError(f"{name} must be at least {least}, got {value}")
