"""The linear map from round directions to the probes: the problem's units and correlations."""

import math
from dataclasses import dataclass

import torch
from torch import Tensor

from ..blocks import as_float

MAX_CORRELATED = 320  # Parameters. Beyond, the map is diagonal and costs linear time.
MEMORY = 0.83


@dataclass
class Persistence:
    """How well successive changes agree, from 0 to 1. Those that do are made faster."""

    mean: Tensor
    agreement: float = 0.0

    def note(self, change: Tensor) -> float:
        unit = change.flatten() / (as_float(torch.linalg.vector_norm(change)) or 1.0)
        self.agreement += (1 - MEMORY) * (as_float(unit.dot(self.mean)) - self.agreement)
        self.mean = self.mean.lerp(unit, 1 - MEMORY)
        return math.sqrt(max(self.agreement, 0.0))


@dataclass
class Shape:
    matrix: Tensor  # [d, d], or its diagonal [d].
    own: Persistence
    mutual: Persistence

    @classmethod
    def of(cls, scale: Tensor) -> "Shape":
        size, full = len(scale), len(scale) <= MAX_CORRELATED
        own, mutual = scale.new_zeros(size), scale.new_zeros(size * size * full)
        return cls(scale.diag() if full else scale, Persistence(own), Persistence(mutual))

    def apply(self, directions: Tensor) -> Tensor:
        return directions @ self.matrix.T if self.matrix.dim() == 2 else directions * self.matrix

    def spreads(self) -> Tensor:
        """How far a direction typically moves each parameter."""
        return self.matrix.norm(dim=1) if self.matrix.dim() == 2 else self.matrix

    def confine(self, least: Tensor, most: Tensor) -> None:
        spreads = self.spreads()
        factors = (spreads.clamp(least, most) / spreads).nan_to_num_(1.0, 1.0)
        self.matrix = self.matrix * (factors[:, None] if self.matrix.dim() == 2 else factors)

    def learn(
        self, directions: Tensor, bends: Tensor, slope: Tensor, path: Tensor, pace: float
    ) -> None:
        """Narrow where pairs bend most, and along the slope unless it agrees with the path.

        The second part is RPROP's rule for a matrix of step sizes. The volume stays the same.
        """
        tens = len(slope) / 10
        lead = path.sub(slope, alpha=1.2)
        curvature, agreement = bends @ directions.square(), slope * lead
        curvature -= curvature.mean()
        persistence = self.own.note(curvature)
        rate = 0.027 * pace * (1 + persistence * (2.8 + 7 * persistence))
        own = (0.012 * (agreement - agreement.mean())).sub_(curvature, alpha=rate) / math.sqrt(tens)
        if self.matrix.dim() == 1:
            self.matrix = self.matrix * own.clamp_(-0.7, 0.7).exp_()
            return
        curvature = ((directions.T * bends) @ directions).fill_diagonal_(0)
        rate = 0.024 * pace * (1 + 1.5 * math.sqrt(tens) * self.mutual.note(curvature))
        change = torch.addr(curvature, slope, lead, beta=-rate / tens, alpha=0.01 / tens)
        change = (change + change.T) / 2
        change.diagonal().copy_(own)
        change /= max(1.0, as_float(torch.linalg.vector_norm(change)))
        # The exponential to second order, which is never singular.
        first = self.matrix @ change
        self.matrix = torch.addmm(self.matrix + first, first, change, alpha=0.5)
