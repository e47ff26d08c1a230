"""All blocks as one float64 vector on the CPU, without bounds."""

import math
from collections.abc import Iterable

import torch
from torch import Tensor

from ..blocks import Block, joined


class Space:
    """Beyond a bound lies the mirror image of the inside, so a step needs no projection.

    A projection would pull correlated parameters away from their optimum on the boundary.
    """

    def __init__(self, blocks: list[Block]) -> None:
        self.blocks, self.size = blocks, blocks[-1].columns.stop
        self.sign = -1.0 if blocks[0].group["maximize"] else 1.0
        self.scale = self.join(block.scale for block in blocks)
        self.coarse = any(block.coarse for block in blocks)
        self.bounded = any(block.group["bounds"] is not None for block in blocks)
        self.low, self.high = (self.join(_wall(b, side) for b in blocks) for side in (0, 1))

    def join(self, parts: Iterable[Tensor]) -> Tensor:
        return joined(list(parts), self.blocks)

    def read(self) -> Tensor:
        return self.join(block.centre for block in self.blocks)

    def fold(self, points: Tensor) -> Tensor:
        if not self.bounded:
            return points
        span = self.high - self.low
        turns = (points - self.low).remainder(2 * span)
        between = self.low + turns.minimum(2 * span - turns)
        once = points.maximum(2 * self.low - points).minimum(2 * self.high - points)
        folded = between.where((span > 0) & span.isfinite(), once)
        return points.where((points >= self.low) & (points <= self.high), folded)

    def place(self, points: Tensor) -> list[Tensor]:
        """Each block's share of points [..., d], in its dtype and inside its bounds, unrounded."""
        points = self.fold(points)
        return [
            block.clamp_(
                points[..., block.columns].to(block.dtype, copy=True).to(block.device).contiguous()
            )
            for block in self.blocks
        ]

    def off_the_walls(self, point: Tensor, spreads: Tensor) -> Tensor:
        """On a mirror, both sides of a pair are the same."""
        margin = (spreads / 4).minimum((self.high - self.low) / 4)
        inside = point.clamp(self.low + margin, self.high - margin)
        return inside.where((point <= self.low) | (point >= self.high), point)

    def spread_limits(self, centre: Tensor, steps: int) -> tuple[Tensor, Tensor]:
        """Probes must reach the next value that a parameter can hold.

        Those that cross a bound draw the centre towards it, so in time they must cross it less.
        """
        least = self.join(b.resolvable(torch.zeros_like(b.centre)) for b in self.blocks)
        least *= 0.5 + 0.7 / self.size
        centre, span = self.fold(centre), self.high - self.low
        room = (centre - self.low).minimum(self.high - centre)
        crossing = span.where(span.isfinite(), 2 * self.scale) * (0.3 / math.sqrt(1 + steps / 2))
        return least, (room / 1.5).maximum(crossing).maximum(least)

    def lr(self) -> Tensor | float:
        """What schedulers multiply the moves by."""
        factors = [block.group["lr"] / block.group["first_lr"] for block in self.blocks]
        if len(set(factors)) == 1:
            return float(factors[0])
        return self.join(self.scale.new_tensor(factor) for factor in factors)


def _wall(block: Block, side: int) -> Tensor:
    outwards = 2 * side - 1
    if block.limits is None or block.group["bounds"] is None:
        return torch.tensor(outwards * math.inf, device="cpu")
    wall = block.limits[side].cpu().double() + outwards * 0.5 * block.integer
    # A dtype's own limit is too far away to mirror in without losing every digit.
    given = block.flatten(block.group["bounds"][side])
    return wall.where(given.isfinite(), given)
