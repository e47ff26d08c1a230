"""Keeps a tuner out of the values at which a command fails far more often than elsewhere.

To lose each failed pair is not enough: once both probes are in such a place, neither is ahead.
"""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import torch
from torch import Tensor

from spsa_torch.tuning.parameter import Parameter

_MOST_RUNS, _MOST_NUMBERS, _MOST_FENCES = 4000, 10**6, 8
_SURE = 12.0  # twice a log-likelihood ratio, for one parameter
_TIMES_AS_OFTEN = 4
# Less will do while nothing has failed on the safe side: one failure there takes the fence down.
_BONUS, _FEWEST_FOR_BONUS = 7.0, 4
_BERTH = 0.5  # c_end, from the nearest failure


class _Split(NamedTuple):
    sureness: float
    column: int
    edge: float  # the failure that is nearest to the safe side
    side: int  # 1 if higher values fail, or else -1


def _log_likelihood(failures: np.ndarray, runs: np.ndarray) -> np.ndarray:
    parts = np.stack([failures, runs - failures])
    return (parts * np.log(np.maximum(parts, 1e-9) / runs)).sum(0)


def _best_split(points: np.ndarray, failed: np.ndarray, counts: np.ndarray, side: int) -> _Split:
    order = np.argsort(side * points, 0, kind="stable")
    values = np.take_along_axis(points, order, 0)
    failures, runs = (failed * counts)[order].cumsum(0), counts[order].cumsum(0)
    safe, beyond = (failures[:-1], runs[:-1]), (failures[-1] - failures[:-1], runs[-1] - runs[:-1])
    gains = _log_likelihood(*safe) + _log_likelihood(*beyond)
    gains -= _log_likelihood(failures[-1], runs[-1])
    gains = 2 * gains + _BONUS * (safe[0] == 0) * (beyond[0] >= _FEWEST_FOR_BONUS)
    gains *= values[1:] != values[:-1]
    gains *= beyond[0] * safe[1] > _TIMES_AS_OFTEN * safe[0] * beyond[1]
    row, column = np.unravel_index(gains.argmax(), gains.shape)
    return _Split(gains[row, column], int(column), float(values[row + 1, column]), side)


class Fences:
    """`bounds` are the parameters' own, moved inwards where the recent runs call for it."""

    def __init__(self, parameters: Sequence[Parameter]) -> None:
        self.parameters = parameters
        self.probes = np.zeros((0, 2, len(parameters)))
        self.failed = np.zeros((0, 2), bool)
        self._draw()

    def add(self, probes: Tensor, failed: Tensor) -> bool:
        """Pairs of probes [n, 2, d], and which of them failed. Returns whether a fence moved."""
        kept = min(_MOST_RUNS, _MOST_NUMBERS // len(self.parameters)) // 2
        self.probes = np.concatenate([self.probes, probes.numpy()])[-kept:]
        self.failed = np.concatenate([self.failed, failed.numpy()])[-kept:]
        before = self.bounds
        if failed.any():
            self._draw()
        return not torch.equal(before, self.bounds)

    def _draw(self) -> None:
        """All anew, so that later runs can clear a parameter that was blamed by mistake."""
        bounds = np.array([[one.low, one.high] for one in self.parameters], float).T
        points, failed = self.probes.reshape(-1, len(self.parameters)), self.failed.flatten()
        counts = np.where(self.failed.all(1), 0.5, 1.0).repeat(2)  # The seed may be to blame.
        self.sentences: dict[str, str] = {}
        for _ in range(_MOST_FENCES):
            if failed.all() or not failed.any():
                break
            split = max(_best_split(points, failed, counts, side) for side in (-1, 1))
            if split.sureness < _SURE + 2 * math.log(len(self.parameters)):
                break
            one, side, room = self.parameters[split.column], split.side, bounds[:, split.column]
            fence = split.edge - side * _BERTH * one.width
            fence = float(np.clip(side * math.floor(side * fence) if one.whole else fence, *room))
            room[int(side > 0)], safe = fence, side * points[:, split.column] < side * split.edge
            self.sentences[f"fence {one.name} {side}"] = (
                f"{one.name} is kept at {fence:.6g} or {'less' if side > 0 else 'more'}: beyond "
                f"that, {failed[~safe].mean():.0%} of runs failed; else {failed[safe].mean():.0%}"
            )
            points, failed, counts = points[safe], failed[safe], counts[safe]
        self.bounds = torch.tensor(bounds)

    def state_dict(self) -> dict[str, Any]:
        runs = {"probes": torch.tensor(self.probes), "failed": torch.tensor(self.failed)}
        return {"bounds": self.bounds, "sentences": self.sentences, **runs}

    def load_state_dict(self, state: dict[str, Any]) -> None:
        self.probes, self.failed = state["probes"].numpy(), state["failed"].numpy()
        self.bounds, self.sentences = state["bounds"], state["sentences"]
