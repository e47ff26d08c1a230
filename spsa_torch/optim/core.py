"""The step that every optimizer of the family shares: probe, estimate, move."""

import math
from collections.abc import Callable, Iterable
from functools import partial
from typing import Any, ClassVar, NamedTuple

import torch
from torch import Tensor

from . import closures
from .blocks import Block
from .probing import TWO_SIDED, Batch, Estimate, Probes
from .progress import warn
from .stateful import StatefulOptimizer

BatchedObjective = Callable[[Tensor, Tensor], Any]


class _Batched(NamedTuple):
    """Stands in for a closure, so that hooks and schedulers see every kind of step."""

    values: Callable[[], Any]


class PerturbationOptimizer(StatefulOptimizer):
    """Drive it with `step(closure)`, `step_batched(objective)`, or `ask()` and `tell(values)`.

    A variant chooses its `stencil` and `default_directions`, and writes `widths` and `move`.
    """

    stencil: ClassVar[Tensor] = TWO_SIDED
    _pair_seed: int | None = None

    def widths(self, block: Block) -> Tensor:
        """How far the probes lie from the parameters: [size], or a scalar."""
        raise NotImplementedError

    def move(self, block: Block, estimate: Estimate) -> Tensor:
        """The change to the parameters [size]."""
        raise NotImplementedError

    def step_sizes(self, block: Block) -> Tensor:
        """The current step sizes (or gains), for `diagnostics` and for growing the batch."""
        return block.scale * block.group["lr"]

    @torch.no_grad()
    def step(self, closure: closures.Closure | _Batched | None = None) -> Tensor:  # type: ignore[override]
        """Call `closure()` at every probe, then move. Returns the mean of its finite values."""
        if isinstance(closure, _Batched):
            return self._learn(closure.values())
        if closure is None:
            raise ValueError(f"{type(self).__name__}.step needs a closure that returns the loss")
        batch = self._begin()
        return self._learn(closures.evaluate(batch, partial(self._call, closure), self._buffers))

    def step_batched(self, objective: BatchedObjective) -> Tensor:
        """One step with `objective(population [P, d], seeds [P, q])` -> values [P, q] or [P]."""
        return self.step(_Batched(lambda: objective(*self.ask())))

    def ask(self) -> Probes:
        """The probes of the next step. Asking again before `tell` gives the same ones."""
        with torch.no_grad():
            batch = self._begin()
            population = batch.population()
        self._progress.asked = True
        return Probes(population, batch.seeds().to(population.device))

    def tell(self, values: Any) -> Tensor:
        """Finish the step with the probes' values, [P, q] or [P]. NaN marks a lost evaluation."""
        if not self._progress.asked:
            raise ValueError("tell() needs an ask() before it")
        return self.step(_Batched(lambda: values))

    @property
    def pair_seed(self) -> int:
        """Inside a closure: this evaluation's 63-bit seed, which both sides of a pair share."""
        if self._pair_seed is None:
            raise ValueError("pair_seed exists only while step() is calling the closure")
        return self._pair_seed

    @property
    def perturbations(self) -> int:
        """How many perturbations the next step makes."""
        return self._count(self._lay_out()[-1].columns.stop)

    def diagnostics(self) -> dict[str, float]:
        """Step sizes and probe widths for the next step; the last one's share of differences."""
        blocks = self._lay_out()
        sizes = torch.cat([self.step_sizes(b).expand(b.size).cpu() for b in blocks])
        widths = torch.cat([self._reached(b).expand(b.size).cpu() for b in blocks])
        return {
            "step_size/mean": float(sizes.mean()),
            "step_size/min": float(sizes.min()),
            "step_size/max": float(sizes.max()),
            "perturbation_size/mean": float(widths.mean()),
            "perturbations": float(self.perturbations),
            "nonzero_differences": self._progress.nonzero,
        }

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

    def _begin(self) -> Batch:
        self._progress.asked = False
        blocks = self._lay_out()
        for block in blocks:
            block.read()
        self._batch = self._plan(blocks)
        return self._batch

    def _plan(self, blocks: list[Block]) -> Batch:
        widths = [self._reached(block) for block in blocks]
        count = self._count(blocks[-1].columns.stop)
        return Batch(blocks, widths, self.stencil, count, self._sampling, self._progress)

    def _call(self, closure: closures.Closure, seed: int) -> Any:
        self._pair_seed = seed
        try:
            return closure()
        finally:
            self._pair_seed = None

    def _learn(self, told: Any) -> Tensor:
        # After a reload between ask and tell, the same batch follows from the saved state.
        batch = self._batch or self._plan(self._lay_out())
        values, progress = _by_perturbation(told, batch), self._progress
        mean, usable = values.mean(), None
        if not math.isfinite(mean):
            usable = values.sum(1).isfinite()
            mean = values[usable].mean()
            warn("the objective was NaN or infinite at some probes; their pairs are skipped")
        rises = self._rises(values, float(mean))
        if usable is not None:
            rises = rises.where(usable, 0.0)
        listed = rises.tolist()
        norm = math.hypot(*listed)
        progress.nonzero = 1 - listed.count(0.0) / batch.count
        informative = 0 < norm < math.inf
        if informative:
            self._update(batch, batch.estimates(rises, norm, usable), values)
        for block in batch.blocks:
            block.write(block.round(block.centre))
        self._batch, progress.asked = None, False
        progress.steps += 1
        progress.drawn += batch.count
        if informative:
            progress.note_success()
        elif norm == 0 and math.isfinite(mean):
            progress.note_plateau(batch.count)
        else:
            progress.note_failure()
        if self._sampling.max_perturbations is not None:
            progress.growth = max(1.0, self._shrinkage(batch.blocks))
        return mean

    def _rises(self, values: Tensor, mean: float) -> Tensor:
        """The rise over one width along each perturbation, from the values [r, points]."""
        if values.shape[1] == 2:
            return torch.sub(*values.unbind(1)).div_(2)
        return (values[:, 0::2] - values[:, 1::2]).mean(1).div_(2)

    def _update(self, batch: Batch, estimates: Iterable[Estimate], values: Tensor) -> None:
        for estimate in estimates:
            _shift(estimate.block, self.move(estimate.block, estimate))

    def _shrinkage(self, blocks: list[Block]) -> float:
        """First step size over current step size: the geometric mean, at most a million."""
        logs = 0.0
        for block in blocks:
            ratios = block.scale * block.group["first_lr"] / self.step_sizes(block)
            logs += float(ratios.clamp(max=1e6).log().mean()) * block.size
        return math.exp(logs / blocks[-1].columns.stop)


def _shift(block: Block, move: Tensor) -> None:
    block.clamp_(block.centre.add_(move.nan_to_num(0.0, 0.0, 0.0)).nan_to_num_())


def _by_perturbation(told: Any, batch: Batch) -> Tensor:
    """float64 [r, points] on the CPU: each probe's mean value."""
    try:
        values = torch.as_tensor(told, dtype=torch.float64, device="cpu")
    except (TypeError, ValueError):
        raise ValueError(f"the values must be numbers, got {type(told).__name__}") from None
    rows = batch.shape[0]
    if values.dim() not in (1, 2) or values.shape[0] != rows or not values.numel():
        raise ValueError(
            f"expected values of shape [{rows}] or {list(batch.shape)}, got {list(values.shape)}"
        )
    return (values if values.numel() == rows else values.mean(1)).reshape(batch.count, -1)
