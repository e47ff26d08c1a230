"""Descents one after another, while the parameters hold the best that any has found."""

import math
from dataclasses import asdict, dataclass
from typing import Any

import torch
from torch import Tensor

from ..blocks import Block, as_float
from ..plans import Kind, Outcome, Sampling
from ..progress import Progress
from . import frames
from .descent import FIRST_WIDTH, NARROWEST, Check, Descent
from .round import Round
from .space import Space

MAX_PARAMETERS = 2048
MIN_PAIRS = 5
MAX_RETREATS = 16
NEAR_ZERO = 0.05  # A guessed scale below this may only be noise that breaks a symmetry.
PATIENCE = 200  # Steps in noise before a descent can count as stalled.


@dataclass
class Course:
    """What outlasts a descent."""

    shown: Tensor  # The parameters as we left them.
    known: Tensor  # The last centre to be evaluated, or the answer that is being held.
    known_loss: float = math.nan
    on_trial: bool = False  # The first move, if every probe before it was worse than the start.
    retreats: int = 0
    scatter: float = 0.0  # The largest difference between two values of the start.
    restarts: int = 0
    switches: int = 0  # Between descents.
    resume_at: float = math.inf  # Pairs after which an excursion gives way to the held descent.
    stall_after: int = 0  # Pairs.
    gap: float = math.nan  # The excursion's loss less the held answer's.
    lead: float = 0.0  # From -1 to 1: how often the excursion beats the held answer.


class Adaptive:
    def __init__(self, blocks: list[Block], saved: dict[str, Any] | None = None) -> None:
        self.space = Space(blocks)
        self.held: Descent | None = None
        if saved and len(saved["course"]["shown"]) == self.space.size:
            self.course, self.descent = Course(**saved["course"]), Descent.restore(saved["descent"])
            self.held = saved["held"] and Descent.restore(saved["held"])
            return
        for block in blocks:
            block.read()
        start = self.space.read()
        self.descent = self._descent_from(start, FIRST_WIDTH, 1)
        self.course = Course(start, self.descent.centre)

    def state_dict(self) -> dict[str, Any]:
        parts: dict[str, Any] = {"course": self.course, "descent": self.descent, "held": self.held}
        return {name: part and asdict(part) for name, part in parts.items()}

    def _usual_pairs(self) -> float:
        return max(MIN_PAIRS - 1, 1.4 + 2.9 * math.log2(self.space.size))

    def _descent_from(self, point: Tensor, width: float, crowd: float) -> Descent:
        space = self.space
        centre = space.off_the_walls(space.fold(point), width * space.scale)
        return Descent.start(centre, space.scale, width, crowd * self._usual_pairs())

    def count(self, sampling: Sampling) -> int:
        most = sampling.max_perturbations or round(sampling.max_growth * self._usual_pairs()) + 1
        return min(round(self.descent.pairs(sampling.max_growth)) + 1, most)

    def sizes(self, sampling: Sampling, progress: Progress) -> tuple[Tensor, Tensor]:
        widths = self.descent.shape.spreads() * self.descent.width
        stride = self.descent.stride(self.count(sampling) - 1)
        return widths * stride * self.space.lr(), widths * progress.reach

    def read(self) -> None:
        """Take up whatever someone else has written to the parameters."""
        for block in self.space.blocks:
            block.read()
        now, descent = self.space.read(), self.held or self.descent
        if not torch.equal(now, self.course.shown):
            if self.held:
                self._switch(self._descent_from(now, FIRST_WIDTH, 1), None)
            else:
                same = now == self.course.shown
                descent.centre = descent.centre.where(same, now)
                descent.answer = descent.answer.where(same, now)
            self.course.shown = now

    def plan(self, sampling: Sampling, progress: Progress, record: Any = None) -> Round:
        if record is not None:
            return Round(self.space, sampling, progress.seed, record)
        descent, course = self.descent, self.course
        if self.space.bounded or self.space.coarse:
            least, most = self.space.spread_limits(descent.centre, descent.steps)
            descent.shape.confine(least / descent.width, most / descent.width)
        record = progress.next_record(self.count(sampling))
        plan = Round(self.space, sampling, progress.seed, record)
        offsets = descent.shape.apply(plan.directions) * (descent.width * progress.reach)
        pairs = torch.stack([descent.centre + offsets, descent.centre - offsets], 1).flatten(0, 1)
        record["points"] = torch.cat([pairs, course.known[None], descent.centre[None]])
        record |= {"known_loss": course.known_loss, "switches": course.switches}
        return plan

    def learn(self, plan: Round, values: Tensor, progress: Progress) -> Outcome:
        *losses, (known, loss) = (values * self.space.sign).tolist()
        reading, course, record = frames.Reading(plan.directions, losses), self.course, plan.record
        if record["switches"] != course.switches:  # Asked of a descent that has ended since.
            return Outcome(0.0, "learned")
        gain = course.gap - (loss - known) if self.held else known - loss
        check, row = Check(loss, gain, known - record["known_loss"]), -2 if self.held else -1
        value = as_float(values[-1, row])
        if self.held:
            course.gap, course.known_loss = loss - known, known
        elif math.isfinite(loss):
            course.known, course.known_loss = record["points"][-1], loss
        late = progress.steps - record["steps"]
        on_trial, course.on_trial = course.on_trial and not late, False
        if on_trial and check.gain < 0:
            self._retreat(record["points"][-2])
            return Outcome(1.0, "learned")
        kind = self._descend(reading, check, progress, 1 / (1 + late))
        if not math.isfinite(loss) and math.isfinite(known) and sum(reading.usable) < len(losses):
            self.descent.centre = self.descent.answer = record["points"][-2]  # Back to firm ground.
            self.descent.width /= 2
        exact = check.drift == 0 == self.descent.gauges.drift
        best = int(
            as_float(values.flatten().mul(self.space.sign).nan_to_num(*[math.inf] * 3).argmin())
        )
        self._review(reading, check, progress)
        self._show()
        nonzero = sum(rise != 0 for rise in reading.rises) / len(losses)
        return Outcome(nonzero, kind, value, best if exact else plan.shape[0] + row)

    def _descend(
        self, reading: frames.Reading, check: Check, progress: Progress, share: float
    ) -> Kind:
        descent, course = self.descent, self.course
        if not any(reading.usable) or not math.isfinite(reading.spread + reading.typical_rise):
            return "failed"
        opening = descent.steps == course.restarts == 0
        if opening and self._widen(reading, check):
            return "learned"
        if not reading.typical_rise:
            descent.gauges.note_drift(check.drift, 0.0)
            if reading.lowest <= check.loss:
                return "flat"
            descent.width /= 2  # The very bottom of a symmetric bowl.
            return "learned"
        course.on_trial = opening and reading.lowest > check.loss and course.retreats < MAX_RETREATS
        descent.width, progress.reach = descent.width * progress.reach, 1.0
        descent.advance(reading, check, self.space.lr(), share)
        return "learned"

    def _retreat(self, start: Tensor) -> None:
        """The start was better than its scale suggested."""
        first_width = self.descent.first_width
        self._switch(self._descent_from(start, self.descent.width / 3, 1), None)
        self.descent.first_width = first_width
        self.course.retreats += 1
        self._show()

    def _widen(self, reading: frames.Reading, check: Check) -> bool:
        """Tiny weights may be zeros with noise on them: look further until a curve shows."""
        descent, others = self.descent, reading.beside_centre
        largest = as_float(self.space.scale.max())
        room = FIRST_WIDTH / (descent.width * largest)
        guessed = all(block.group["guessed"] for block in self.space.blocks)
        if largest >= NEAR_ZERO or room < 1.01 or self.course.retreats or not guessed or not others:
            return False
        bends = [(a + b) / 2 - check.loss for a, b in zip(others[::2], others[1::2], strict=True)]
        # Both sides of the last pair are the start, so their difference is noise.
        scatter = self.course.scatter = max(self.course.scatter, abs(check.gain))
        if not max(min(bends), -max(bends)) <= 0.1 * reading.typical_rise + 4 * scatter:
            return False
        descent.first_width = descent.width = descent.width * min(room, 4.0)
        return True

    def _review(self, reading: frames.Reading, check: Check, progress: Progress) -> None:
        """Set a stalled descent aside for a wider one, and take up whichever is better."""
        course, descent, held = self.course, self.descent, self.held
        exact = descent.gauges.noise < 0.05
        resolution = max(1e-13 * abs(check.loss), 1e-3 * course.gap if held else 0.0)
        level = exact and descent.steps > 0 and any(reading.usable) and reading.spread <= resolution
        ended = level or descent.width < NARROWEST * descent.first_width
        if held:
            course.lead += ((course.gap < 0) - (course.gap > 0) - course.lead) / 16
            if course.lead > 0.55 or (course.gap < 0 and check.drift == 0 == held.gauges.drift):
                return self._switch(descent, None)
            if progress.drawn >= course.resume_at:
                return self._switch(held, None)
        elif (
            descent.steps >= PATIENCE and descent.slack > 3 and progress.drawn > course.stall_after
        ):
            course.resume_at, course.stall_after = 1.25 * progress.drawn, 3 * progress.drawn
            ended = True
        if ended:
            held, course.restarts, progress.reach = held or descent, course.restarts + 1, 1.0
            width = held.first_width * (2, 4, 8, 1)[(course.restarts - 1) % 4]
            crowd = 2 ** min(course.restarts, 3) if exact else 1
            self._switch(self._descent_from(held.answer, width, crowd), held)
            self.descent.first_width = held.first_width
        return None

    def _switch(self, descent: Descent, held: Descent | None) -> None:
        course, self.descent, self.held = self.course, descent, held
        course.known = held.answer if held else descent.centre
        course.known_loss, course.gap, course.lead = math.nan, math.nan, 0.0
        course.switches += 1
        course.resume_at = course.resume_at if held else math.inf

    def _show(self) -> None:
        placed = self.space.place((self.held or self.descent).answer)
        for block, part in zip(self.space.blocks, placed, strict=True):
            block.centre.copy_(part.nan_to_num_())
            block.write(block.round(block.centre))
        self.course.shown = self.space.read()
