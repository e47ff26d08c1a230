"""Parameters as flat vectors, so that a step costs few operations however many there are."""

import math
from collections.abc import Iterable, Iterator
from itertools import groupby
from typing import Any, cast

import torch
from torch import Tensor

from . import options


class Block:
    """Neighbouring trainable tensors of one group, dtype and device, seen as one vector.

    Arithmetic is in float32 at least. For half-precision and integer parameters `centre` keeps
    the fractions that they cannot hold, so that small steps add up.
    """

    def __init__(self, group: dict[str, Any], indices: list[int], start: int, state: Any) -> None:
        self.group = group
        self.params: list[Tensor] = [group["params"][index] for index in indices]
        self.sizes = [param.numel() for param in self.params]
        self.size = sum(self.sizes)
        self.columns = slice(start, start + self.size)
        self.device, self.stored_dtype = self.params[0].device, self.params[0].dtype
        wide = self.stored_dtype in (torch.float64, torch.int64, torch.int32)
        self.dtype = torch.float64 if wide and self.device.type != "mps" else torch.float32
        self.integer = group["integer"] or not self.stored_dtype.is_floating_point
        self.coarse = self.integer or self.stored_dtype != self.dtype
        self._indices, self._state = indices, state
        self._vectors: dict[str, Tensor] = {}
        scales = options.scales(1.0 if group["scale"] is None else group["scale"], group["params"])
        scale = self.flatten(scales)
        self.scale = scale.to(self.dtype).to(self.device)
        self._common_scale = float(scale) if scale.dim() == 0 else None
        self.limits = self._limits()
        self.centre = self.vector("centre", math.nan)
        self._centres = [part for _, part in self.parts(self.centre)]
        # State of the block as a whole is saved with its first tensor.
        self.notes: dict[str, Any] = state[self.params[0]].setdefault("notes", {})

    def vector(self, name: str, initial: float = 0.0) -> Tensor:
        """State [size] to change in place. It is saved, and seen as `optimizer.state[p][name]`."""
        if name not in self._vectors:
            vector = torch.full((self.size,), initial, dtype=self.dtype, device=self.device)
            for param, part in self.parts(vector):
                if name in self._state[param]:
                    part.copy_(self._state[param][name])
                self._state[param][name] = part
            self._vectors[name] = vector
        return self._vectors[name]

    def publish(self) -> None:
        """Point `optimizer.state` at the vectors again: trainers replace it to move devices."""
        self._state[self.params[0]]["notes"] = self.notes
        for name, vector in self._vectors.items():
            for param, part in self.parts(vector):
                self._state[param][name] = part

    def scaled(self, sizes: Tensor, factor: float) -> Tensor:
        """sizes * scale * factor."""
        if self._common_scale is None:
            return (sizes * self.scale).mul_(factor)
        return sizes * (self._common_scale * factor)

    def parts(self, vector: Tensor) -> Iterator[tuple[Tensor, Tensor]]:
        """Each parameter with its view of the vector."""
        parts = vector.split_with_sizes(self.sizes) if len(self.sizes) > 1 else (vector,)
        for param, part in zip(self.params, parts, strict=True):
            yield param, part if param.dim() == 1 else part.view(param.shape)

    def read(self) -> None:
        """Take up the parameters' values, which anyone may have changed since the last step."""
        if self.coarse:
            now = torch.cat([param.detach().reshape(-1) for param in self.params])
            self.centre.copy_(torch.where(now == self.round(self.centre), self.centre, now))
        else:
            torch._foreach_copy_(self._centres, self.params)
        self.clamp_(self.centre)

    def write(self, vector: Tensor) -> None:
        parts = self._centres if vector is self.centre else [x for _, x in self.parts(vector)]
        torch._foreach_copy_(self.params, parts)

    def shift(self, move: Tensor) -> None:
        """Add a move, which is overwritten, to the centre. What overflowed in it is left out."""
        self.clamp_(self.centre.add_(move.nan_to_num_(0.0, 0.0, 0.0)).nan_to_num_())

    def pinned(self, slopes: Tensor) -> Tensor | None:
        """Which parameters these slopes press against a bound.

        Their slopes never change sign, so their probes would grow to drown out all the others.
        """
        if self.limits is None or self.group["bounds"] is None:
            return None
        return torch.where(slopes > 0, self.centre <= self.limits[0], self.centre >= self.limits[1])

    def clamp_(self, points: Tensor) -> Tensor:
        return points if self.limits is None else points.clamp_(*self.limits)

    def round(self, points: Tensor) -> Tensor:
        """The nearest values that the parameters can hold."""
        if self.integer:
            # Halves go up, not to even, so that x - 1/2 and x + 1/2 never meet.
            points = points.add(0.5).floor_()
        if self.stored_dtype.is_floating_point and self.stored_dtype != self.dtype:
            points = points.to(self.stored_dtype).to(self.dtype)
        return points

    def resolvable(self, widths: Tensor) -> Tensor:
        """These probe widths, raised where rounding would merge the two sides of a pair."""
        if self.integer:
            return widths.clamp(min=0.5)
        if self.coarse:
            precision = torch.finfo(self.stored_dtype)
            return self.centre.abs().clamp_(min=precision.tiny).mul_(precision.eps).maximum(widths)
        return widths

    def flatten(self, entries: list[Tensor]) -> Tensor:
        """The block's share of a per-parameter option: [size], or a scalar where all agree."""
        mine = [entries[index] for index in self._indices]
        if all(entry.dim() == 0 and entry == mine[0] for entry in mine):
            return mine[0]
        spread = zip(mine, self.params, strict=True)
        return torch.cat([entry.expand(param.shape).flatten() for entry, param in spread])

    def _limits(self) -> tuple[Tensor, Tensor] | None:
        """The bounds, moved inwards to values that the parameters can hold."""
        if self.group["bounds"] is None and self.stored_dtype == self.dtype:
            return None
        bounds = options.bounds(self.group["bounds"] or (None, None), self.group["params"])
        floating = self.stored_dtype.is_floating_point
        held = torch.finfo(self.stored_dtype) if floating else torch.iinfo(self.stored_dtype)
        low, high = (self.flatten(side).clamp(float(held.min), float(held.max)) for side in bounds)
        if self.integer:
            low, high = low.ceil(), high.floor()
            if (low > high).any():
                raise ValueError("the bounds of an integer parameter hold no whole number")
        dtype = self.stored_dtype if floating else self.dtype
        high = -at_least(-high, dtype)
        low = at_least(low, dtype).minimum(high)
        return low.to(self.device, self.dtype), high.to(self.device, self.dtype)


def at_least(values: Tensor, dtype: torch.dtype) -> Tensor:
    nearest = values.to(dtype)
    above = nearest.nextafter(torch.full_like(nearest, math.inf))
    return torch.where(nearest.double() < values, above, nearest)


def visiting(blocks: list[Block], probes: Iterable[list[Tensor]]) -> Iterator[None]:
    """Put each probe, a vector for each block, into the parameters. Closing puts them back."""
    params = [param.detach() for block in blocks for param in block.params]
    # Flat views spare reshaping every part of every probe.
    flat = all(param.is_contiguous() for param in params)
    targets = [param.view(-1) for param in params] if flat else params
    # From a copy: undoing a perturbation by arithmetic drifts.
    copies = [target.clone() for target in targets]
    try:
        for probe in probes:
            spread = zip(blocks, probe, strict=True)
            parts = [x for block, vector in spread for x in vector.split_with_sizes(block.sizes)]
            if not flat:
                parts = [part.view(p.shape) for part, p in zip(parts, params, strict=True)]
            torch._foreach_copy_(targets, parts)
            del probe, spread, parts  # Before the next is made.
            yield
    finally:
        torch._foreach_copy_(targets, copies)


def as_float(tensor: Tensor) -> float:
    """Cheaper than `float`, which goes through torch's dispatcher."""
    return cast(float, tensor.tolist())


def joined(parts: list[Tensor], blocks: list[Block]) -> Tensor:
    """float64 [d] on the CPU, from a vector or a scalar for each block."""
    spread = zip(parts, blocks, strict=True)
    return torch.cat([part.cpu().double().expand(block.size) for part, block in spread])


def trainable(group: dict[str, Any]) -> dict[Tensor, int]:
    """The tensors to tune, each once, with its place in the group."""
    places: dict[Tensor, int] = {}
    for place, param in enumerate(group["params"]):
        if options.is_trainable(param, group) and param.numel():
            places.setdefault(param, place)
    return places


def fingerprint(groups: list[dict[str, Any]]) -> list[Any]:
    """Changes whenever the blocks must be laid out anew."""
    marks: list[Any] = []
    for group in groups:
        marks += id(group), id(group["bounds"]), id(group["scale"]), group["integer"]
        marks += [(id(p), p.requires_grad, p.dtype, p.device) for p in group["params"]]
    return marks


def lay_out(groups: list[dict[str, Any]], state: Any) -> list[Block]:
    blocks: list[Block] = []
    for group in groups:
        first_seen = trainable(group)
        for _, run in groupby(first_seen, lambda param: (param.dtype, param.device)):
            start = blocks[-1].columns.stop if blocks else 0
            blocks.append(Block(group, [first_seen[param] for param in run], start, state))
    return blocks
