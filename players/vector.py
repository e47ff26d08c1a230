"""The player of an objective that only needs some numbers tuned."""

from collections.abc import Sequence

import torch
from torch import Tensor, nn


class Vector(nn.Module):
    """`size` zeros, or the numbers in `start`."""

    def __init__(self, size: int | None = None, start: Sequence[float] | None = None) -> None:
        super().__init__()
        count = size if start is None else len(start)
        if count is None or count < 1 or size not in (None, count):
            raise ValueError("give player.size=N, or player.start=[...] with a number for each")
        values = torch.zeros(count) if start is None else torch.tensor(start, dtype=torch.float32)
        self.values = nn.Parameter(values)

    def forward(self) -> Tensor:
        return self.values
