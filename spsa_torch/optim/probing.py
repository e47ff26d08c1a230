"""How to estimate: where one step evaluates the objective, and what the values say."""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import torch
from torch import Tensor

from .blocks import Block, visiting
from .directions import BY_NAME, bernoulli, counted_signs, hadamard
from .plans import Plan, Sampling
from .plans import Probes as Probes  # Pickles of earlier releases name it here.

# A stencil has a row for each point of a perturbation and a column for each of its directions.
TWO_SIDED = torch.tensor([[1.0], [-1.0]], dtype=torch.float32, device="cpu")
ONE_SIDED = TWO_SIDED[:1]
FOUR_CORNERS = TWO_SIDED.new_tensor([[1, 1], [-1, 1], [1, -1], [-1, -1]])

CHUNK_ELEMENTS = 2**20


class Estimate(NamedTuple):
    """What one step found out about one block. Uphill means worse, whatever `maximize` says."""

    block: Block
    widths: Tensor
    total: Tensor  # [size]: the sum of rise times direction over the perturbations, in `unit`s.
    unit: float
    norm: float  # Of the rises, in `unit`s.
    pairs: int  # Usable ones.
    hits: Any  # How many of them moved each parameter: a tensor if `sparse`, or else `pairs`.
    coverage: float  # r / (r + d): the share of the estimate that is not cross-talk.
    loudness: Any  # The block's mean squared score, less that of all blocks.

    @property
    def sparse(self) -> bool:
        return isinstance(self.hits, Tensor)

    def scores(self) -> Tensor:
        """Slopes over their standard errors: of unit variance where there is only noise.

        This uses up `total`.
        """
        scores = self.total.mul_(1 / self.norm)
        if self.sparse:
            scores.mul_((self.pairs / self.hits).sqrt_()).nan_to_num_(0.0, 0.0, 0.0)
        return scores

    def gradient(self) -> Tensor:
        block = self.block
        half_spans = self.widths
        if block.coarse or block.limits is not None:
            upper = block.round(block.clamp_(block.centre + self.widths))
            half_spans = upper.sub_(block.round(block.clamp_(block.centre - self.widths))).div_(2)
        # A parameter that was not probed, or has no room between its bounds, gets zero.
        return (self.total / half_spans).mul_(self.unit / self.hits).nan_to_num_(0.0, 0.0, 0.0)


class Batch(Plan):
    """Probes at a stencil of points along each direction, one width from the blocks' centres."""

    def __init__(
        self,
        blocks: list[Block],
        stencil: Tensor,
        sampling: Sampling,
        seed: int,
        record: dict[str, Any],
    ) -> None:
        super().__init__(sampling, seed, record, len(stencil))
        self.blocks, self.stencil, self.axes = blocks, stencil, stencil.shape[1]
        self.devices = [block.device for block in blocks]
        self.widths = [w.to(d) for w, d in zip(record["widths"], self.devices, strict=True)]
        self.size = blocks[-1].columns.stop
        named = sampling.directions
        self._draw = BY_NAME[named] if isinstance(named, str) else named
        self._first = record["first"]
        self._kept: Tensor | None = None

    @staticmethod
    def check(optimizer: Any) -> None:
        """Refuse settings that this kind of batch cannot honour."""

    @staticmethod
    def widths_of(optimizer: Any, blocks: list[Block]) -> list[Tensor]:
        return [optimizer._reached(block) for block in blocks]

    def directions(self, at_once: int | None = None) -> Iterator[Tensor]:
        """All directions in order, in chunks of whole perturbations: [n * axes, d]."""
        if self._kept is not None:
            yield self._kept
            return
        generator, device = self.generator(1), self.blocks[0].device
        at_once = at_once or max(1, CHUNK_ELEMENTS // self.size)
        for start in range(self._first, self._first + self.count, at_once):
            stop = min(start + at_once, self._first + self.count)
            yield self._draw(
                range(start * self.axes, stop * self.axes), self.size, generator, device
            )

    def parts(self) -> list[Tensor]:
        (self._kept,) = self.directions(self.count)
        parts = self._place(self._offsets(self._kept, self.stencil), self._noise(self.count, None))
        return [part.flatten(0, 1) for part in parts]

    def visit(self, rows: list[int]) -> Iterator[None]:
        if self._draw is bernoulli and self.devices[0].type != "cpu":
            self._draw = counted_signs
        return visiting(self.blocks, self._probes(rows))

    def _probes(self, rows: list[int]) -> Iterator[list[Tensor]]:
        """A large model holds only one in memory."""
        if self.shape[0] * self.size <= CHUNK_ELEMENTS:
            parts = self.parts()
            yield from ([part[row] for part in parts] for row in rows)
            return
        generator, wanted = self.generator(2), set(rows)
        for pair, directions in enumerate(self.directions(1)):
            noise = self._noise(1, generator)
            for point in self.stencil.split(1) if pair * self.points in wanted else ():
                yield [x.view(-1) for x in self._place(self._offsets(directions, point), noise)]

    def _offsets(self, directions: Tensor, stencil: Tensor) -> Tensor:
        """[n, points, d], in units of the widths."""
        stencil = _like(stencil, directions.dtype, directions.device)
        if self.axes == 1:
            return directions.unsqueeze(1) * stencil
        first, second = directions.view(-1, 2, 1, self.size).unbind(1)
        return first * stencil[:, :1] + second * stencil[:, 1:]

    def _noise(self, count: int, generator: torch.Generator | None) -> Tensor | None:
        """Uniform in [-1, 1], one draw for all the points of a perturbation: [count, 1, d]."""
        if not any(block.group["noise_injection"] for block in self.blocks):
            return None
        noise = torch.empty(count, 1, self.size, dtype=torch.float32, device="cpu")
        return noise.uniform_(-1, 1, generator=generator or self.generator(2))

    def _place(self, offsets: Tensor, noise: Tensor | None) -> list[Tensor]:
        """From offsets [..., d], which are overwritten, to each block's points."""
        parts = []
        for block, widths in zip(self.blocks, self.widths, strict=True):
            points = self._share(offsets, block).mul_(widths).add_(block.centre)
            if noise is not None:
                spread = block.scale * block.group["noise_injection"]
                points.addcmul_(self._share(noise, block), spread)
            parts.append(block.round(block.clamp_(points)))
        return parts

    def _share(self, rows: Tensor, block: Block) -> Tensor:
        mine = rows if len(self.blocks) == 1 else rows[..., block.columns]
        return _like(mine, block.dtype, block.device)

    def estimates(self, rises: Tensor, norm: float, usable: Tensor | None) -> Iterator[Estimate]:
        """From half the difference of each pair [r], zero where it is not `usable`."""
        # Dividing by a power of two keeps float32 from overflowing, and keeps ties exact.
        unit = 2.0 ** (math.frexp(norm)[1] - 1)
        dtype, device = self.blocks[0].dtype, self.blocks[0].device
        total = self._sum(_like(rises / unit, dtype, device), squared=False)
        count, hits = self.count if usable is None else int(usable.sum()), None
        if self._draw not in (bernoulli, counted_signs, hadamard):
            counted = torch.ones_like(rises) if usable is None else usable
            hits = self._sum(_like(counted, dtype, device), squared=True)
        overall = _mean_square(total) if len(self.blocks) > 1 else None
        for block, widths in zip(self.blocks, self.widths, strict=True):
            mine = self._share(total, block)
            yield Estimate(
                block,
                widths,
                mine.neg_() if block.group["maximize"] else mine,
                unit,
                norm / unit,
                count,
                count if hits is None else self._share(hits, block),
                count / (count + self.size),
                0.0 if overall is None else _excess(mine, overall) * (unit / norm) ** 2,
            )

    def _sum(self, weights: Tensor, squared: bool) -> Tensor:
        """The weighted sum of each perturbation's first direction."""
        total, start = None, 0
        for chunk in self.directions():
            rows = _like(chunk if self.axes == 1 else chunk[::2], weights.dtype, weights.device)
            stop = start + rows.shape[0]
            mine = weights if stop - start == self.count else weights[start:stop]
            part = mine @ (rows.square() if squared else rows)
            total, start = part if total is None else total.add_(part), stop
            del chunk, rows, part  # Before the next is drawn.
        assert total is not None
        return total


def _excess(vector: Tensor, overall: Any) -> Any:
    elsewhere = isinstance(overall, Tensor) and overall.device != vector.device
    return _mean_square(vector) - (scalar(overall.to(vector.device)) if elsewhere else overall)


def _mean_square(vector: Tensor) -> Any:
    return scalar(vector.dot(vector)) / len(vector)


def scalar(tensor: Tensor) -> Any:
    """A float, unless that would mean waiting for a device."""
    return tensor.tolist() if tensor.is_cpu else tensor


def _like(tensor: Tensor, dtype: torch.dtype, device: torch.device) -> Tensor:
    # Even a `to` that does nothing costs as much as the arithmetic on a small model.
    if tensor.dtype == dtype and tensor.device == device:
        return tensor
    return tensor.to(device, dtype, non_blocking=tensor.is_cpu)
