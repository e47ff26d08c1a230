"""Checks on what users pass. Results are plain Python or tensors, which load with weights_only."""

import math
import operator
from collections.abc import Sequence
from typing import Any

import torch
from torch import Tensor, nn

from .progress import warn

PerParameter = float | Tensor | Sequence[float | Tensor]
"""One number, one entry for each tensor of a group, or one for each element of the whole group."""

Bounds = tuple[PerParameter | None, PerParameter | None]

NEAR_ZERO = 0.02
FEW = 2048  # Parameters. Larger networks start with such small weights on purpose.


def number(
    name: str,
    value: Any,
    default: float | None = None,
    *,
    above: float | None = None,
    below: float = math.inf,
) -> float:
    """A float under `below` that is over `above` or, without that, at least zero."""
    try:
        result = float(default if value is None else value)  # type: ignore[arg-type]
    except (TypeError, ValueError):
        raise ValueError(f"{name} must be a number, got {value!r}") from None
    if not (result < below and (result >= 0 if above is None else result > above)):
        start = "[0" if above is None else f"({above:g}"
        raise ValueError(f"{name} must lie in {start}, {below:g}), got {value!r}")
    return result


def whole(name: str, value: Any, least: float = 1) -> int:
    try:
        result = operator.index(value)
    except TypeError:
        raise ValueError(f"{name} must be a whole number, got {value!r}") from None
    if result < least:
        raise ValueError(f"{name} must be at least {least}, got {value!r}")
    return result


def pair(name: str, value: Any) -> tuple[Any, Any]:
    try:
        first, second = value
    except (TypeError, ValueError):
        raise ValueError(f"{name} must be a pair, got {value!r}") from None
    return first, second


def per_parameter(name: str, value: Any, params: list[Tensor]) -> list[Tensor]:
    """One float64 CPU tensor for each parameter, which broadcasts to its shape."""
    sizes = [param.numel() for param in params]
    try:
        if isinstance(value, Sequence) and len(value) == len(params):
            entries = [_as_doubles(entry) for entry in value]
        elif (flat := _as_doubles(value)).shape == (sum(sizes),):
            entries = [
                part.view(p.shape) for part, p in zip(flat.split(sizes), params, strict=True)
            ]
        else:
            entries = [flat] * len(params)
        for entry, param in zip(entries, params, strict=True):
            entry.expand(param.shape)
    except (TypeError, ValueError, RuntimeError):
        raise ValueError(
            f"{name} must be a number, or hold one entry for each of the group's "
            f"{len(params)} tensors or {sum(sizes)} elements"
        ) from None
    return entries


def _as_doubles(value: Any) -> Tensor:
    return torch.as_tensor(value, dtype=torch.float64, device="cpu").detach().clone()


def bounds(value: Any, params: list[Tensor]) -> tuple[list[Tensor], list[Tensor]]:
    scipys = _pairs_for_each(value, params)
    hint = "; for SciPy's (low, high) of each parameter, pass tuple(zip(*bounds))" * bool(scipys)
    if scipys and len(scipys) != 2:
        raise ValueError(f"bounds must be (lower, upper){hint}")
    low, high = pair("bounds", value)
    lows = per_parameter("the lower bound", -math.inf if low is None else low, params)
    highs = per_parameter("the upper bound", math.inf if high is None else high, params)
    for low, high in zip(lows, highs, strict=True):
        if not ((low <= high) & (low < math.inf) & (high > -math.inf)).all():
            raise ValueError(f"bounds must be (lower, upper) with lower <= upper, no NaN{hint}")
    if scipys and scipys[0][1] != scipys[1][0]:
        warn(
            f"bounds are (lower, upper), so these are the ranges {tuple(zip(*scipys, strict=True))}"
            f"{hint}; to silence this, pass two tensors"
        )
    return lows, highs


def _pairs_for_each(value: Any, params: list[Tensor]) -> list[tuple[float, float]]:
    """The ranges that SciPy would read, if it could."""
    try:
        if any(isinstance(entry, Tensor) for entry in (value, *value)) or (
            isinstance(value, tuple) and any(hasattr(entry, "shape") for entry in value)
        ):
            return []
        ranges = [(float(low), float(high)) for low, high in value]
    except (TypeError, ValueError):
        return []
    fits = len(ranges) in (len(params), sum(param.numel() for param in params))
    return ranges if fits and all(low < high for low, high in ranges) else []


def scales(value: Any, params: list[Tensor]) -> list[Tensor]:
    entries = per_parameter("scale", value, params)
    if not all(((entry > 0) & entry.isfinite()).all() for entry in entries):
        raise ValueError("scale must be positive and finite")
    return entries


def is_trainable(param: Tensor, group: dict[str, Any]) -> bool:
    """Only an nn.Parameter can be frozen: a bare tensor is handed over in order to be tuned."""
    if param.requires_grad or not isinstance(param, nn.Parameter):
        return True
    return group["integer"] and not param.is_floating_point()  # These cannot require gradients.


def natural_scales(group: dict[str, Any], low_memory: bool, lift: bool = True) -> list[Tensor]:
    """A guess at how far each parameter may have to move, for users who give no size at all.

    Half the range where both bounds are finite, or else the tensor's root mean square. A tensor
    of zeros borrows the largest of those that are tuned with it, or takes 1. With `lift`, a few
    small values of both signs are taken for zeros with some noise on them.
    """
    params = group["params"]
    sizes = [_root_mean_square(param, low_memory) for param in params]
    tuned = {p: size for p, size in zip(params, sizes, strict=True) if is_trainable(p, group)}
    largest = max(tuned.values(), default=0.0)
    if lift and 0 < largest < NEAR_ZERO and sum(param.numel() for param in tuned) <= FEW:
        values = torch.cat([param.detach().cpu().flatten() for param in tuned])
        sizes = [1.0] * len(sizes) if values.min() < 0 < values.max() else sizes
    guesses = [_as_doubles(size or largest or 1.0) for size in sizes]
    for index, param in enumerate(params):
        if group["bounds"] is not None:
            half = (group["bounds"][1][index] - group["bounds"][0][index]) / 2
            guesses[index] = torch.where(half.isfinite() & (half > 0), half, guesses[index])
        if group["integer"] or not param.is_floating_point():
            guesses[index] = guesses[index].clamp(min=4.0)
    return guesses


def _root_mean_square(param: Tensor, in_pieces: bool) -> float:
    if param.is_meta or not param.numel():
        return 0.0
    if in_pieces and param.numel() > 2**12:
        rows = param.detach().chunk(64)
        square = torch.stack([row.float().square().sum() for row in rows]).sum() / param.numel()
    else:
        square = param.detach().float().square().mean()
    size = float(square.sqrt())
    return size if math.isfinite(size) else 0.0
