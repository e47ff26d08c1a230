"""One step's probes, whatever rule chose them."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

import torch
from torch import Tensor

from .directions import Directions

Kind = Literal["learned", "flat", "failed"]


class Probes(NamedTuple):
    """What to evaluate. Rows 2k and 2k + 1 are the two sides of pair k."""

    population: Tensor  # [P, d]: the trainable parameters, flattened in order.
    seeds: Tensor  # int64 [P, q]


@dataclass
class Sampling:
    """The settings that all parameter groups share."""

    perturbations: int | None
    max_perturbations: int | None
    evaluations: int
    common_random_numbers: bool
    directions: str | Directions
    max_growth: float = 8.0
    low_memory: bool = False


class Outcome(NamedTuple):
    """What came of a step."""

    nonzero: float  # The share of pairs whose sides differed.
    kind: Kind
    value: float | None = None  # Without a perturbation, if the step measured that.
    best_row: int | None = None  # A candidate for the best point so far.


class Plan:
    """It follows from the seed and a small record, so the probes themselves need not be kept."""

    devices: list[torch.device]

    def __init__(
        self, sampling: Sampling, seed: int, record: dict[str, Any], points: int = 2
    ) -> None:
        self.record, self.count, self.points = record, record["count"], points
        self.shape = (self.count * points, sampling.evaluations)
        self._shared_seeds = sampling.common_random_numbers
        self._key = hash_seed(seed) + 3 * record["serial"]

    def generator(self, stream: int) -> torch.Generator:
        # CPU generators use 32 bits of a seed; counting through them never repeats a step.
        return torch.Generator().manual_seed((self._key + stream) * 0x9E3779B1 % 2**32)

    def scenarios(self) -> list[int] | None:
        """Whose seeds each perturbation takes, if not its own."""
        return None

    def seeds(self) -> Tensor:
        """int64 [P, q] on the CPU."""
        rows = self.count if self._shared_seeds else self.shape[0]
        seeds = torch.empty((rows, self.shape[1]), dtype=torch.int64, device="cpu")
        seeds.random_(generator=self.generator(0))
        if self._shared_seeds and (scenarios := self.scenarios()):
            seeds = seeds[scenarios]
        return torch.cat([seeds] * (self.shape[0] // rows), 1).view(-1, self.shape[1])

    def parts(self) -> list[Tensor]:
        """Every probe at once: [P, size] for each block."""
        raise NotImplementedError

    def population(self) -> Tensor:
        first, *others = self.parts()
        return (
            torch.cat([first, *(part.to(first.device) for part in others)], 1) if others else first
        )

    def visit(self, rows: list[int]) -> Iterator[None]:
        """Put these probes into the parameters in turn. Closing it puts the parameters back."""
        raise NotImplementedError


def hash_seed(seed: int) -> int:
    """Neighbouring seeds land far apart."""
    return (seed + 1) * 0xBF58476D1CE4E5B9 % 2**64 >> 32
