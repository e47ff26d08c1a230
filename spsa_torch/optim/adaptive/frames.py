"""A step's directions, and what the values along them say."""

import math
import statistics
from typing import NamedTuple

import torch
from torch import Tensor

from ..blocks import as_float

PAIRS_TO_A_SEED = 4
SPARE_SHARE = 0.15
LOUDEST = 2.4  # No pair counts for more than this many average ones.


def _span(pairs: int, size: int) -> int:
    """The directions span fewer dimensions than there are pairs. The spare ones check the rest."""
    return min(size, pairs - max(1, int(SPARE_SHARE * pairs)))


def draw(pairs: int, size: int, generator: torch.Generator) -> Tensor:
    """[pairs, size], of length √size: random orthogonal frames of one random subspace."""

    def orthonormal(*shape: int) -> Tensor:
        normal = torch.randn(shape, generator=generator, dtype=torch.float32, device="cpu")
        return torch.linalg.qr(normal.double())[0].mT

    span = _span(pairs, size)
    whole, rest = divmod(pairs, span)
    frames = [orthonormal(size, span) * math.sqrt(size)]
    if whole > 1:
        frames.append(orthonormal(whole - 1, span, span).flatten(0, 1) @ frames[0])
    if rest:
        frames.append(orthonormal(span, rest) @ frames[0])
    return torch.cat(frames)


def scenarios(pairs: int) -> list[int]:
    """Which seed each pair gets. Curvature shows only between pairs that have the same luck."""
    count = max(2, pairs // PAIRS_TO_A_SEED)
    return [pair * count // pairs for pair in range(pairs)]


class Reading:
    """The losses [pairs][2] on both sides of each direction. A pair with a NaN is left out."""

    def __init__(self, directions: Tensor, losses: list[list[float]]) -> None:
        self.directions = directions
        self.usable = [math.isfinite(plus - minus) for plus, minus in losses]
        scenario = scenarios(len(losses))
        shared: list[list[float]] = [[] for _ in range(scenario[-1] + 1)]
        for index, pair, usable in zip(scenario, losses, self.usable, strict=True):
            shared[index] += pair if usable else ()
        self.beside_centre = shared[-1]  # These met the same luck as the centre.
        middles = [statistics.median(values) if values else 0.0 for values in shared]
        self.levels = [
            (plus - middles[index], minus - middles[index]) if usable else (0.0, 0.0)
            for index, (plus, minus), usable in zip(scenario, losses, self.usable, strict=True)
        ]
        self.ordered = sorted(level for pair in self.levels for level in pair)
        self.spread = self.ordered[-1] - self.ordered[0]
        self.lowest = min((min(values) for values in shared if values), default=math.nan)
        self.rises = [(plus - minus) / 2 for plus, minus in self.levels]
        self.typical_rise = math.hypot(*self.rises) / math.sqrt(max(1, sum(self.usable)))

    def unexplained(self) -> float:
        """The rises' variance about the best plane, over their variance: 1 for pure noise."""
        (pairs, size), norm = self.directions.shape, math.hypot(*self.rises)
        span = _span(pairs, size)
        whole, rest = divmod(pairs, span)
        total = self.directions.new_tensor([rise / norm for rise in self.rises]) @ self.directions
        # Least squares in closed form, since every frame is orthogonal.
        overlap = self.directions[pairs - rest :] @ total
        square = as_float(total.dot(total)) - as_float(overlap.dot(overlap)) / size / (whole + 1)
        return max(0.0, 1 - square / size / whole) * pairs / (pairs - span)

    def weights(self, softness: float) -> "Weights":
        """Losses saturate at about `softness` times the median's distance from the lowest."""
        lowest = self.ordered[0]
        knee = softness * (self.ordered[len(self.levels)] - lowest or self.spread)
        scores = [[-1 / (1 + (level - lowest) / knee) for level in pair] for pair in self.levels]
        sums = [plus + minus for plus, minus in scores]
        mean = statistics.fmean(x for x, usable in zip(sums, self.usable, strict=True) if usable)
        bends = [(x - mean) * usable for x, usable in zip(sums, self.usable, strict=True)]
        slopes = [plus - minus for plus, minus in scores]
        return Weights(*self.directions.new_tensor([_tamed(slopes), _tamed(bends)]))


class Weights(NamedTuple):
    """For each direction, the slope and the curvature beyond the mean. Each vector has length 1."""

    slopes: Tensor
    bends: Tensor


def _tamed(values: list[float]) -> list[float]:
    limit = LOUDEST * sum(map(abs, values)) / len(values)
    values = [max(-limit, min(value, limit)) for value in values]
    norm = math.hypot(*values) or 1.0
    return [value / norm for value in values]
