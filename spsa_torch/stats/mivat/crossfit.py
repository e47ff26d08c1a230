"""Linear MIVAT that never scores a deal with weights that have seen it."""

import math
from itertools import combinations
from typing import Any, Self

import torch
from torch import Tensor

from spsa_torch.stats.mivat.linear import side_by_side, solve

_VERSION = 1
# From the strongest, so that a tie goes to caution. An infinite ridge leaves the scores alone.
_RIDGES = (math.inf, *(10 ** (power / 2) for power in range(4, -13, -1)), 0.0)


class CrossFit:
    """Deal number `i` belongs to fold `i % folds`, and is scored by a fit to the other folds.

    Games stream in through `add`, and only their moments are kept. Each fold's ridge is chosen by
    cross-validation among the other folds, so that features too many for the data do no harm.
    The ridge ignores units. Where features share a unit and some are rare, set `floor` near 1:
    those that vary less than `floor` times the median are then shrunk harder.

    >>> luck = torch.linspace(-1, 1, 64)[:, None]
    >>> scores, deals = 0.5 + 3 * luck[:, 0], torch.arange(64)
    >>> fit = CrossFit().add(luck, scores, deals)
    >>> (scores - fit.luck(luck, deals))[:3]
    tensor([0.5000, 0.5000, 0.5000])
    """

    def __init__(self, folds: int = 8, floor: float = 0.0) -> None:
        if folds < 3:
            raise ValueError(f"folds must be at least 3, got {folds}")
        if not 0 <= floor < math.inf:
            raise ValueError(f"floor must be finite and not negative, got {floor}")
        self.folds, self.floor = folds, floor
        self._shape: tuple[int, ...] = ()  # of one fold's weights
        self._moments: Tensor | None = None  # of each fold's [1, advantages, utilities]
        self._weights: Tensor | None = None

    def add(self, advantages: Tensor, utilities: Tensor, deals: Tensor) -> Self:
        """Learn from advantages [T, d], utilities [T] or [T, seats], and int64 deals [T]."""
        table = torch.nn.functional.pad(side_by_side(advantages, utilities), (1, 0), value=1.0)
        fold = self._fold(deals, len(table)).cpu()
        shape = (advantages.shape[1], *utilities.shape[1:])
        if self._moments is None:
            if self._weights is not None:
                raise ValueError("a loaded estimator holds only weights, and cannot learn more")
            self._shape = shape
            self._moments = table.new_zeros(self.folds, table.shape[1], table.shape[1])
        if shape != self._shape:
            raise ValueError(f"earlier games had features and seats {self._shape}, these {shape}")
        # Games that ended early lack the later features, and their products need no computing.
        end = 1 + shape[0]
        used = int(table[:, :end].any(0).cumsum(0).argmax()) + 1
        for number, moments in enumerate(self._moments):
            part = table[fold == number]
            moments[:used, :used].addmm_(part[:, :used].T, part[:, :used])
            by_utility = part[:, end:].T @ part
            moments[end:] += by_utility
            moments[:end, end:] += by_utility[:, :end].T
        self._weights = None
        return self

    @property
    def weights(self) -> Tensor:
        """float64 [folds, d] or [folds, d, seats]: what scores each fold."""
        if self._weights is None:
            if self._moments is None:
                raise ValueError("add some games before asking for weights or luck")
            weights = _fit_folds(self._moments, self._shape[0], self.floor)
            self._weights = weights.view(self.folds, *self._shape)
        return self._weights

    def luck(self, advantages: Tensor, deals: Tensor) -> Tensor:
        """[T] or [T, seats]: what to subtract from the utilities of these games, seen or new."""
        weights = self.weights.to(advantages.device, advantages.dtype)
        if advantages.shape[1:] != weights.shape[1:2]:
            got = list(advantages.shape)
            raise ValueError(f"expected advantages [T, {weights.shape[1]}], got {got}")
        by_fold = torch.einsum("td,fd...->tf...", advantages, weights)
        rows = torch.arange(len(by_fold), device=by_fold.device)
        return by_fold[rows, self._fold(deals, len(rows)).to(rows.device)]

    def state_dict(self) -> dict[str, Any]:
        """The fitted weights, loadable with `weights_only`."""
        return {"version": _VERSION, "weights": self.weights}

    @classmethod
    def from_state_dict(cls, state: dict[str, Any]) -> Self:
        """An estimator that scores as the saved one did."""
        if state.get("version") != _VERSION:
            raise ValueError(f"expected estimator version {_VERSION}, got {state.get('version')}")
        loaded = cls(len(state["weights"]))
        loaded._weights = state["weights"]
        return loaded

    def _fold(self, deals: Tensor, games: int) -> Tensor:
        if deals.shape != (games,) or deals.is_floating_point():
            raise ValueError(f"deals must be {games} integers, one for each game")
        return deals.long() % self.folds


def _centred(moments: Tensor) -> Tensor:
    sums, raw = moments[0, 1:], moments[1:, 1:]
    centred = raw - sums[:, None] * sums / moments[0, 0].clamp(min=1)
    varies = centred.diagonal() > 1e-13 * raw.diagonal()
    return centred * varies * varies[:, None]


def _fit_folds(moments: Tensor, features: int, floor: float) -> Tensor:
    folds, ridges = len(moments), moments.new_tensor(_RIDGES)

    def fit_without(*held_out: int) -> Tensor:
        kept = sum(moments[fold] for fold in range(folds) if fold not in held_out)
        return solve(_centred(torch.as_tensor(kept)), features, ridges, floor)

    errors = moments.new_zeros(folds, len(ridges))
    centred = [_centred(fold)[:features] for fold in moments]
    for pair in combinations(range(folds), 2):
        weights = fit_without(*pair)
        for scored, judge in (pair, pair[::-1]):
            normal, cross = centred[judge][:, :features], centred[judge][:, features:]
            fitted = torch.einsum("ij,rjn->rin", normal, weights)
            errors[scored] += (weights * (fitted - 2 * cross)).sum((1, 2))
    return torch.stack([fit_without(fold)[errors[fold].argmin()] for fold in range(folds)])


def control_variates(
    values: Tensor, controls: Tensor, means: Tensor | float = 0.0, deals: Tensor | None = None
) -> Tensor:
    """Values [T] less what controls [T] or [T, k] with known `means` explain of them (§3.2).

    The weights are cross-fitted, so the mean stays unbiased. Games that share randomness must
    share a number in `deals`.
    """
    centred = (controls - means).reshape(len(controls), -1)
    centred = centred if centred.is_floating_point() else centred.float()
    deals = torch.arange(len(values)) if deals is None else deals.unique(return_inverse=True)[1]
    return values - CrossFit().add(centred, values, deals).luck(centred, deals)
