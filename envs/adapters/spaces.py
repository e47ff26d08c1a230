"""Gymnasium's spaces, which PettingZoo shares, as vectors and action numbers."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

_MOST_COMBINATIONS = 256  # of several discrete choices that still count as one


class Observations:
    """Discrete parts become one-hot. The `action_mask` of a Dict is kept apart."""

    def __init__(self, space: Any) -> None:
        from gymnasium import spaces

        self.masked = isinstance(space, spaces.Dict) and "action_mask" in space.spaces
        if self.masked and len(space.spaces) > 1:
            space = spaces.Dict([item for item in space.items() if item[0] != "action_mask"])
        if not space.is_np_flattenable:
            raise ValueError(f"observations in {space} have no fixed size")
        self.space, self.size = space, spaces.flatdim(space)
        self._flatten = None if isinstance(space, spaces.Box) else spaces.flatten

    def encode(self, observation: Any) -> tuple[np.ndarray, list[int] | None]:
        flat = self._flatten(self.space, observation) if self._flatten else observation
        legal = legal_in(observation["action_mask"]) if self.masked else None
        return np.array(flat, np.float32).ravel(), legal


def legal_in(mask: Any) -> list[int]:
    return np.flatnonzero(mask).tolist()  # type: ignore[no-any-return]


class Actions:
    """A few discrete choices are numbered. Any other action is a vector within `bounds`, in which
    a discrete part has a score for each of its values."""

    size: int

    def __init__(self, space: Any) -> None:
        from gymnasium import spaces

        self.space = space
        self.bounds: tuple[np.ndarray, np.ndarray] | None = None
        self._parts: list[Actions] = []
        self._choices: Sequence[int] = ()
        self._plain = isinstance(space, spaces.Discrete)
        if isinstance(space, spaces.Box):
            self.bounds = space.low.astype(float).ravel(), space.high.astype(float).ravel()
        elif isinstance(space, spaces.Tuple | spaces.Dict):
            parts = space.values() if isinstance(space, spaces.Dict) else space
            self._parts = [Actions(part) for part in parts]
        elif isinstance(space, spaces.MultiDiscrete | spaces.MultiBinary):
            binary = isinstance(space, spaces.MultiBinary)
            counts = np.full(space.shape, 2) if binary else space.nvec  # type: ignore[union-attr]
            starts = np.broadcast_to(0 if binary else space.start, space.shape)  # type: ignore[union-attr]
            pairs = zip(counts.flat, starts.flat, strict=True)
            self._parts = [Actions(spaces.Discrete(n, start=start)) for n, start in pairs]
        elif not self._plain:
            raise ValueError(f"actions in {space} are neither numbers nor choices")

        if self._parts:
            counts = [part.size for part in self._parts if part.bounds is None]
            if len(counts) == len(self._parts) and math.prod(counts) <= _MOST_COMBINATIONS:
                self._choices = counts
            else:
                sides = [p.bounds or (-np.ones(p.size), np.ones(p.size)) for p in self._parts]
                low, high = map(np.concatenate, zip(*sides, strict=True))
                self.bounds = low, high
        if self.bounds is not None:
            self.size = len(self.bounds[0])
        else:
            self.size = int(space.n) if self._plain else math.prod(self._choices)

    def decode(self, action: Any) -> Any:
        space = self.space
        if self._plain:
            return int(space.start) + action
        if not self._parts:
            whole = space.dtype.kind != "f"
            return (np.rint(action) if whole else action).astype(space.dtype).reshape(space.shape)
        values: list[Any]
        if self._choices:
            values = list(map(int, np.unravel_index(action, self._choices)))
        else:
            pieces = np.split(action, np.cumsum([part.size for part in self._parts])[:-1])
            values = [
                piece if part.bounds else int(piece.argmax())
                for part, piece in zip(self._parts, pieces, strict=True)
            ]
        parts = [part.decode(value) for part, value in zip(self._parts, values, strict=True)]
        if space.shape is not None:
            return np.array(parts, space.dtype).reshape(space.shape)
        named = isinstance(space.spaces, dict)
        return dict(zip(space.spaces, parts, strict=True)) if named else tuple(parts)
