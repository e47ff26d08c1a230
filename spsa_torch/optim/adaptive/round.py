"""One step's probes."""

from collections.abc import Iterator
from typing import Any

from torch import Tensor

from ..blocks import visiting
from ..plans import Plan, Sampling
from . import frames
from .space import Space


class Round(Plan):
    """Pairs about the centre, then a pair that checks the centre against a known point."""

    def __init__(self, space: Space, sampling: Sampling, seed: int, record: dict[str, Any]) -> None:
        super().__init__(sampling, seed, record)
        self.space, self.blocks = space, space.blocks
        self.devices = [block.device for block in self.blocks]
        self.directions = frames.draw(self.count - 1, space.size, self.generator(1))

    def scenarios(self) -> list[int]:
        shared = frames.scenarios(self.count - 1)
        return [*shared, shared[-1]]

    def parts(self) -> list[Tensor]:
        placed = self.space.place(self.record["points"])
        return [block.round(part) for block, part in zip(self.blocks, placed, strict=True)]

    def visit(self, rows: list[int]) -> Iterator[None]:
        parts = self.parts()
        return visiting(self.blocks, ([part[row] for part in parts] for row in rows))
