"""The step that every optimizer of the family shares: probe, estimate, move."""

import math
from collections.abc import Callable, Iterable
from typing import Any, ClassVar

import torch
from torch import Tensor

from .adaptive import Adaptive
from .blocks import Block, as_float
from .low_memory import LowMemory
from .plans import Outcome, Plan, Sampling
from .probing import TWO_SIDED, Batch, Estimate
from .progress import warn
from .stateful import Best, StatefulOptimizer

HALF_DIFFERENCE = torch.tensor([0.5, -0.5], dtype=torch.float64, device="cpu")
MAX_PENDING = 4096


class SteppingOptimizer(StatefulOptimizer):
    """A step moves each block by `move`, unless the adaptive or the low-memory rule takes over."""

    stencil: ClassVar[Tensor] = TWO_SIDED

    def widths(self, block: Block) -> Tensor:
        """How far the probes lie from the parameters: [size], or a scalar."""
        raise NotImplementedError

    def move(self, block: Block, estimate: Estimate) -> Tensor:
        """The change to the parameters [size], as a tensor that may be overwritten."""
        raise NotImplementedError

    def step_sizes(self, block: Block) -> Tensor:
        """The current step sizes (or gains), for `diagnostics` and for growing the batch."""
        return block.scale * block.group["lr"]

    @property
    def perturbations(self) -> int:
        """How many perturbations the next step makes."""
        if rule := self._adaptive():
            return rule.count(self._sampling)
        return self._count(sum(param.numel() for param in self._params()))

    def diagnostics(self) -> dict[str, float]:
        """Step sizes and probe widths for the next step; the last one's share of differences."""
        with self._plainly():
            if rule := self._adaptive():
                sizes, widths = rule.sizes(self._sampling, self._progress)
            elif self._sampling.low_memory:
                sizes, widths = LowMemory(self).sizes()
            else:
                blocks = self._lay_out()
                both = [(self.step_sizes(b), self._reached(b)) for b in blocks]
                spread = zip(blocks, both, strict=True)
                stacks = [torch.stack([x.expand(b.size) for x in xs]).cpu() for b, xs in spread]
                sizes, widths = torch.cat(stacks, 1)
        return {
            "step_size/mean": as_float(sizes.mean()),
            "step_size/min": as_float(sizes.min()),
            "step_size/max": as_float(sizes.max()),
            "perturbation_size/mean": as_float(widths.mean()),
            "perturbations": float(self.perturbations),
            "nonzero_differences": self._progress.nonzero,
        } | ({"restarts": float(rule.course.restarts)} if rule else {})

    def _default_count(self, size: int) -> int:
        return 1

    def _count(self, size: int) -> int:
        sampling = self._sampling
        sweep = sampling.directions == "coordinates"
        count = sampling.perturbations or (size if sweep else self._default_count(size))
        if sampling.max_perturbations is None:
            return count
        return min(round(count * self._progress.growth), sampling.max_perturbations)

    def _reached(self, block: Block) -> Tensor:
        widths, reach = self.widths(block), self._progress.reach
        return block.resolvable(widths) if reach == 1 else block.resolvable(widths) * reach

    def _adaptive(self) -> Adaptive | None:
        return None

    def _begin(self, kind: type[Batch] = Batch) -> Plan:
        self._progress.asked = False
        if kind is not Batch:
            kind.check(self)
        if rule := self._adaptive():
            rule.read()
        elif not self._sampling.low_memory:
            for block in self._lay_out():
                block.read()
        self._batch = self._plan(kind=kind)
        return self._batch

    def _plan(self, record: dict[str, Any] | None = None, kind: type[Batch] = Batch) -> Plan:
        """The next step's probes, or those of an earlier plan's record."""
        progress = self._progress
        if record and record["size"] != sum(param.numel() for param in self._params()):
            raise ValueError("parameters have come or gone since these probes were asked for")
        if rule := self._adaptive():
            return rule.plan(self._sampling, progress, record)
        if self._sampling.low_memory:
            return LowMemory(self).plan(progress.next_record(self.perturbations))
        blocks = self._lay_out()
        if record is None:
            record = progress.next_record(self._count(blocks[-1].columns.stop))
            record["widths"] = kind.widths_of(self, blocks)
        return kind(blocks, self.stencil, self._sampling_for(blocks), progress.seed, record)

    def _sampling_for(self, blocks: list[Block]) -> Sampling:
        return self._sampling

    def _asked_plan(self) -> Plan:
        # After a reload between ask and tell, the same plan follows from the saved state.
        with self._plainly():
            return self._batch or self._plan()

    def _put_aside(self, plan: Plan, ticket: int) -> None:
        if len(self._pending) >= MAX_PENDING:
            raise ValueError(f"{MAX_PENDING} batches are waiting; tell NaN for those that are lost")
        size = sum(param.numel() for param in self._params())
        self._pending[ticket], self._batch = plan.record | {"size": size, "ahead": True}, None
        self._progress.ahead += 1
        self._progress.drawn_ahead += plan.count

    def _learn(self, plan: Any, values: Tensor) -> float:
        """From the values [r, points]. Returns the mean of the finite ones."""
        progress = self._progress
        mean, usable = as_float(values.sum()) / plan.shape[0], None
        if not math.isfinite(mean):
            usable = values.sum(1).isfinite()
            mean = as_float(values[usable].mean())
            warn("the objective was NaN or infinite at some probes; their pairs are skipped")
        if rule := self._adaptive():
            outcome = rule.learn(plan, values, progress)
        else:
            outcome = self._follow(plan, values, mean, usable)
        if (row := outcome.best_row) is not None:
            progress.value = outcome.value
            self._offer(as_float(values.flatten()[row]), lambda: plan.population()[row].cpu())
        self._batch, progress.nonzero = None, outcome.nonzero
        progress.note_step(plan.record)
        sign = -1 if self.param_groups[0]["maximize"] else 1
        if outcome.kind == "learned":
            progress.note_success()
            if len({group["maximize"] for group in self.param_groups}) == 1:
                progress.note_level(sign * (mean if outcome.value is None else outcome.value), sign)
            if self._sampling.max_perturbations is not None and not rule:
                self._grow_batch()
        elif outcome.kind == "flat" and math.isfinite(mean):
            progress.note_plateau(plan.count, sign * mean)
        else:
            progress.note_failure()
        return mean

    def _follow(self, plan: Any, values: Tensor, mean: float, usable: Tensor | None) -> Outcome:
        rises = self._rises(values, mean)
        rises = self._screen(rises if usable is None else rises.where(usable, 0.0), values)
        listed = rises.tolist()
        norm, nonzero = math.hypot(*listed), 1 - listed.count(0.0) / plan.count
        informative = 0 < norm < math.inf
        if self._sampling.low_memory:
            LowMemory(self).learn(plan, listed if informative else [0.0] * plan.count)
        else:
            if informative:
                self._update(plan, plan.estimates(rises, norm, usable), values)
            for block in plan.blocks:
                block.write(block.round(block.centre))
        return Outcome(nonzero, "learned" if informative else "failed" if norm else "flat")

    def _rises(self, values: Tensor, mean: float) -> Tensor:
        """The rise over one width along each perturbation, from the values [r, points]."""
        return values.mv(HALF_DIFFERENCE)

    def _screen(self, rises: Tensor, values: Tensor) -> Tensor:
        return rises

    def _update(self, batch: Batch, estimates: Iterable[Estimate], values: Tensor) -> None:
        late = self._progress.steps - batch.record["steps"]
        for estimate in estimates:
            move = self.move(estimate.block, estimate)
            # Steps that were asked for together would otherwise all make the same correction.
            estimate.block.shift(move / (1 + late) if late else move)

    def _grow_batch(self) -> None:
        """By the factor that the geometric mean of the step sizes has fallen since the start."""
        if self._sampling.low_memory:
            log_step = as_float(LowMemory(self).sizes()[0].clamp(min=1e-30).log().mean())
        else:
            blocks = self._lay_out()
            logs = (
                as_float(self.step_sizes(b).clamp(min=1e-30).log().mean().cpu()) for b in blocks
            )
            total = sum(log * block.size for log, block in zip(logs, blocks, strict=True))
            log_step = total / blocks[-1].columns.stop
        if self._progress.first_log_step is None:
            self._progress.first_log_step = log_step
        self._progress.growth = max(1.0, math.exp(self._progress.first_log_step - log_step))

    def _offer(self, value: float, point: Callable[[], Tensor]) -> None:
        sign = -1 if self.param_groups[0]["maximize"] else 1
        if math.isfinite(value) and (not self._best or sign * value < sign * self._best.value):
            self._best = Best(point().clone(), value)
