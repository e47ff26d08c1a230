"""What an optimizer remembers besides its vectors, and its answer to steps that teach nothing."""

import math
import statistics
import warnings
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any

FLAT_PAIRS_TO_WIDEN = 8
REACH_TO_WARN = 2.0**10
MAX_REACH = 2.0**20
MAX_FAILED_STEPS = 10
CLIMBS_OF_A_BOWL = 5
STEPS_TO_JUDGE = 20


@dataclass
class Progress:
    """Plain numbers only: together with the seed they fix every later draw."""

    seed: int
    steps: int = 0
    drawn: int = 0  # Perturbations so far.
    growth: float = 1.0  # Multiplies the number of perturbations.
    first_log_step: float | None = None
    asked: bool = False
    reach: float = 1.0  # Multiplies the probe widths.
    flat_pairs: int = 0  # In a row.
    flat_loss: float = 0.0  # The mean at the last step without differences.
    climbs: int = 0  # Such steps in a row with a higher mean than the one before.
    failed_steps: int = 0  # In a row.
    nonzero: float = 0.0
    baseline: float | None = None  # The last step's mean value, for one-measurement SPSA.
    ahead: int = 0  # Batches that were asked ahead and are not yet told.
    drawn_ahead: int = 0
    value: float | None = None  # The latest without a perturbation.
    first_loss: float | None = None
    losses: list[float] = field(default_factory=list)  # Since the run was last judged.
    warned: bool = False
    loudest: list[float] = field(default_factory=list)  # The largest rise of each recent step.
    last_move: dict[str, Any] | None = None  # How to make it again, in low memory.

    def next_record(self, count: int) -> dict[str, Any]:
        serial, first = self.steps + self.ahead, self.drawn + self.drawn_ahead
        return {"serial": serial, "first": first, "count": count, "steps": self.steps}

    def note_step(self, record: dict[str, Any]) -> None:
        self.steps, self.drawn, self.asked = self.steps + 1, self.drawn + record["count"], False
        if record.get("ahead"):
            self.ahead, self.drawn_ahead = self.ahead - 1, self.drawn_ahead - record["count"]

    def note_level(self, loss: float, sign: int) -> None:
        """Warn, once, of many steps in a row that are worse than the first beyond their noise."""
        if self.warned or not math.isfinite(loss):
            return
        if self.first_loss is None:
            self.first_loss = loss
        self.losses = [*self.losses, loss] if loss > self.first_loss else []
        if len(self.losses) < STEPS_TO_JUDGE:
            return
        level, losses, self.losses = statistics.median(self.losses), self.losses, []
        if level - self.first_loss > 4 * statistics.fmean(abs(a - b) for a, b in pairwise(losses)):
            self.warned = True
            warn(
                f"the objective has got steadily worse, from {sign * self.first_loss:.3g} at the "
                f"start to {sign * level:.3g}; give a smaller scale or lr, or more perturbations"
            )

    def note_plateau(self, pairs: int, loss: float) -> None:
        """Every difference was zero: look twice as far, and in the end start again from near."""
        self.failed_steps = 0
        self.climbs = self.climbs + 1 if self.flat_pairs and loss > self.flat_loss else 0
        self.flat_pairs, self.flat_loss = self.flat_pairs + pairs, loss
        if self.climbs >= CLIMBS_OF_A_BOWL:  # No plateau, but the bottom of a symmetric bowl.
            self.reach, self.flat_pairs = 1.0, 0
        if self.flat_pairs < FLAT_PAIRS_TO_WIDEN:
            return
        self.reach = 2 * self.reach if self.reach < MAX_REACH else 1.0
        if self.reach == 2 * REACH_TO_WARN:
            warn(
                f"every difference is zero even with probes {REACH_TO_WARN:.0f} times as wide: "
                "the objective is flat here, or does not depend on the parameters"
            )

    def note_failure(self) -> None:
        """No pair was finite: the probes may reach outside the objective's domain."""
        self.failed_steps += 1
        self.reach = max(min(self.reach, 1.0) / 2, 1 / MAX_REACH)
        if self.failed_steps >= MAX_FAILED_STEPS:
            raise ValueError(
                f"the objective was NaN or infinite in every pair of {self.failed_steps} steps in "
                "a row; check it, or keep the parameters in its domain with bounds"
            )

    def note_success(self) -> None:
        self.failed_steps = self.flat_pairs = 0
        self.reach = self.reach / 2 if self.reach > 1 else min(2 * self.reach, 1.0)


def warn(message: str) -> None:
    warnings.warn(message, RuntimeWarning, stacklevel=2)
