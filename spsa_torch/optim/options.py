"""Checks on what users pass. Results are plain Python or tensors, which load with weights_only."""

import math
import operator
from collections.abc import Sequence
from typing import Any

import torch
from torch import Tensor

PerParameter = float | Tensor | Sequence[float | Tensor]
"""One number, one entry for each tensor of a group, or one for each element of the whole group."""

Bounds = tuple[PerParameter | None, PerParameter | None]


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
    low, high = pair("bounds", value)
    lows = per_parameter("the lower bound", -math.inf if low is None else low, params)
    highs = per_parameter("the upper bound", math.inf if high is None else high, params)
    for low, high in zip(lows, highs, strict=True):
        if not ((low <= high) & (low < math.inf) & (high > -math.inf)).all():
            raise ValueError("bounds must be (lower, upper) with lower <= upper, and no NaN")
    return lows, highs


def scales(value: Any, params: list[Tensor]) -> list[Tensor]:
    entries = per_parameter("scale", value, params)
    if not all(((entry > 0) & entry.isfinite()).all() for entry in entries):
        raise ValueError("scale must be positive and finite")
    return entries


def natural_scales(group: dict[str, Any]) -> list[Tensor]:
    """A guess at how far each parameter may have to move, for users who give no size at all.

    Half the range where both bounds are finite, or else the tensor's root mean square. A tensor
    of zeros borrows the largest of its group, or takes 1.
    """
    params = group["params"]
    sizes = [_root_mean_square(param) for param in params]
    guesses = [_as_doubles(size or max(sizes) or 1.0) for size in sizes]
    for index, param in enumerate(params):
        if group["bounds"] is not None:
            half = (group["bounds"][1][index] - group["bounds"][0][index]) / 2
            guesses[index] = torch.where(half.isfinite() & (half > 0), half, guesses[index])
        if group["integer"] or not param.is_floating_point():
            guesses[index] = guesses[index].clamp(min=4.0)
    return guesses


def _root_mean_square(param: Tensor) -> float:
    size = 0.0 if param.is_meta else float(param.detach().float().square().mean().sqrt())
    return size if math.isfinite(size) else 0.0
