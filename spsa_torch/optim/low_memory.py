"""Steps that keep nothing for each parameter: each perturbs and moves an eighth of every tensor.

MeZO undoes a perturbation by arithmetic, which drifts. An eighth is small enough to copy.
"""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import torch
from torch import Tensor

from .blocks import as_float, at_least, trainable
from .directions import counted_signs
from .plans import Plan

SLICES = 8
SMALLEST_SLICE = 2**13  # Elements. A smaller model has fewer slices.


def check(group: dict[str, Any], directions: Any) -> None:
    entries = [*(group["scale"] or ()), *(x for side in group["bounds"] or () for x in side)]
    limits = {
        "directions": directions != "bernoulli",
        "integer": group["integer"] or not all(p.is_floating_point() for p in trainable(group)),
        "a scale or bound for each element": any(entry.dim() for entry in entries),
    }
    limits |= {name: group.get(name) for name in ("momentum", "etas", "noise_injection")}
    for name in filter(limits.get, limits):
        raise ValueError(f"low_memory=True cannot be used with {name}")


class Piece(NamedTuple):
    """A stretch of one tensor, short enough for the arithmetic on it to take little memory."""

    view: Tensor
    group: int
    scale: float
    limits: tuple[float, float] | None

    def put(self, values: Tensor) -> None:
        self.view.copy_(values if self.limits is None else values.clamp_(*self.limits))


class Slice:
    """One step's share of the parameters, and its directions."""

    def __init__(self, plan: Plan, groups: list[dict[str, Any]]) -> None:
        size = sum(param.numel() for group in groups for param in trainable(group))
        self.parts = max(1, min(SLICES, size // SMALLEST_SLICE))
        longest, number = min(max(size // 128, 2**12), 2**22), plan.record["serial"]
        self.pieces: list[Piece] = []
        for index, group in enumerate(groups):
            for param, place in trainable(group).items():
                number += 1  # So that tensors too small to share out take turns.
                part = number % self.parts
                start, stop = (param.numel() * edge // self.parts for edge in (part, part + 1))
                scale = as_float(group["scale"][place]) if group["scale"] else 1.0
                rest = index, scale, _limits(group, place, param.dtype)
                views = _flat(param)[start:stop].split(longest) if stop > start else ()
                self.pieces += [Piece(view, *rest) for view in views]
        self._generator = plan.generator(1)

    def combined(self, weights: dict[int, float]) -> Iterator[tuple[Piece, Tensor]]:
        """Each piece with the weighted sum of these perturbations' signs."""
        start = 0
        for piece in self.pieces:
            size, total = len(piece.view), None
            for pair, weight in weights.items():
                rows = range(pair, pair + 1)
                signs = counted_signs(rows, size, self._generator, piece.view.device, start)[0]
                total = signs.mul_(weight) if total is None else total.add_(signs, alpha=weight)
            start += size
            assert total is not None
            yield piece, total


class SliceBatch(Plan):
    """With `last`, pair 0 lies along the last move: its slope says if that went too far."""

    def __init__(self, rule: "LowMemory", record: dict[str, Any]) -> None:
        super().__init__(rule.sampling, rule.progress.seed, record)
        self.rule, self.slice, self.last = rule, Slice(self, rule.groups), rule.progress.last_move
        if self.count == 1 and record["serial"] % 4:
            self.last = None

    def visit(self, rows: list[int]) -> Iterator[None]:
        rule, widths = self.rule, self.rule.widths()
        if self.last and rows[0] == 0:
            earlier = Slice(Plan(rule.sampling, rule.progress.seed, self.last), rule.groups)
            yield from _visit(earlier, widths, [self.last["weights"]])
            rows = rows[2:]
        yield from _visit(self.slice, widths, [{row // 2: 1.0} for row in rows[::2]])


def _visit(part: Slice, widths: list[float], directions: list[dict[int, float]]) -> Iterator[None]:
    copies = [piece.view.clone() for piece in part.pieces]
    try:
        for weights in directions:
            for side in (1, -1):
                for (piece, signs), copy in zip(part.combined(weights), copies, strict=True):
                    width = widths[piece.group] * piece.scale
                    if copy.element_size() < 4:  # Far enough to reach another value.
                        signs *= copy.abs().mul_(torch.finfo(copy.dtype).eps).clamp_(min=width)
                        width = 1.0
                    piece.put(torch.add(copy, signs, alpha=side * width))
                yield
    finally:
        for piece, copy in zip(part.pieces, copies, strict=True):
            piece.view.copy_(copy)


class LowMemory:
    """The optimizer supplies `_lean_sizes` and `_lean_gain`, in units of scale."""

    def __init__(self, optimizer: Any) -> None:
        self.optimizer, self.groups = optimizer, optimizer.param_groups
        self.sampling, self.progress = optimizer._sampling, optimizer._progress

    def widths(self) -> list[float]:
        return [self.optimizer._lean_sizes(g)[1] * self.progress.reach for g in self.groups]

    def sizes(self) -> Tensor:
        """[2, tensors]: step sizes and probe widths."""
        rows = [
            [size * (as_float(group["scale"][place]) if group["scale"] else 1.0) for size in sizes]
            for group, width in zip(self.groups, self.widths(), strict=True)
            for sizes in [(self.optimizer._lean_sizes(group)[0], width)]
            for place in trainable(group).values()
        ]
        return torch.tensor(rows, dtype=torch.float64, device="cpu").T

    def plan(self, record: dict[str, Any]) -> SliceBatch:
        return SliceBatch(self, record)

    def learn(self, plan: SliceBatch, rises: list[float]) -> None:
        first, self.progress.last_move = 1 if plan.last else 0, None
        if plan.last:
            self.optimizer._lean_adapt(rises[0])
        if not (norm := math.hypot(*rises[first:])):
            return
        weights = {pair: rise / norm for pair, rise in enumerate(rises) if pair >= first and rise}
        found = norm, plan.count - first, plan.slice.parts
        gains = [self.optimizer._lean_gain(group, *found) for group in self.groups]
        luck = plan.generator(2)
        for number, (piece, total) in enumerate(plan.slice.combined(weights)):
            uphill = self.groups[piece.group]["maximize"]
            move = total.mul_(gains[piece.group] * piece.scale * (1 if uphill else -1))
            move.nan_to_num_(0.0, 0.0, 0.0)
            if piece.view.element_size() < 4:
                move += _dither(piece.view, move, luck, number)
            largest = torch.finfo(piece.view.dtype).max
            piece.put(torch.add(piece.view, move).clamp_(-largest, largest))
        if hasattr(self.optimizer, "_lean_adapt"):
            self.progress.last_move = plan.record | {"weights": weights}


def _dither(values: Tensor, move: Tensor, generator: torch.Generator, number: int) -> Tensor:
    """Noise that makes rounding right on average, so that moves too small to store still add up."""
    moved = (values + move).abs_()
    spacing = moved.log2_().floor_().exp2_().mul_(torch.finfo(values.dtype).eps)
    signs = counted_signs(range(number, number + 1), 8 * len(move), generator, move.device)
    uniform = signs.view(-1, 8) @ torch.logspace(-2, -9, 8, 2, device=move.device)
    return spacing.mul_(uniform).mul_(move != 0)


def _flat(param: Tensor) -> Tensor:
    """A view of all its elements, in the order of memory."""
    order = sorted(range(param.dim()), key=param.stride, reverse=True)
    if not (ordered := param.detach().permute(order)).is_contiguous():
        raise ValueError("low_memory=True needs parameters without gaps in memory")
    return ordered.view(-1)


def _limits(group: dict[str, Any], place: int, dtype: torch.dtype) -> tuple[float, float] | None:
    if group["bounds"] is None:
        return None
    low, high = (side[place] for side in group["bounds"])
    return as_float(at_least(low, dtype)), -as_float(at_least(-high, dtype))
