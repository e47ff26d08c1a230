"""The step that every optimizer of the family shares: probe, estimate, move."""

import math
from collections.abc import Callable, Iterable
from functools import partial
from typing import Any, ClassVar, NamedTuple

import torch
from torch import Tensor

from . import closures
from .blocks import Block
from .probing import TWO_SIDED, Batch, Estimate, Probes, Sampling
from .progress import warn
from .stateful import StatefulOptimizer

BatchedObjective = Callable[[Tensor, Tensor], Any]

HALF_DIFFERENCE = torch.tensor([0.5, -0.5], dtype=torch.float64, device="cpu")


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
        """The change to the parameters [size], as a tensor that may be overwritten."""
        raise NotImplementedError

    def step_sizes(self, block: Block) -> Tensor:
        """The current step sizes (or gains), for `diagnostics` and for growing the batch."""
        return block.scale * block.group["lr"]

    def step(self, closure: closures.Closure | _Batched | None = None) -> Tensor:  # type: ignore[override]
        """Call `closure()` at every probe, then move. Returns the mean of its finite values."""
        if closure is None:
            raise ValueError(f"{type(self).__name__}.step needs a closure that returns the loss")
        with torch.set_grad_enabled(False):
            if isinstance(closure, _Batched):
                return self._learn(closure.values())
            call = partial(self._call, closure)
            return self._learn(closures.evaluate(self._begin(), call, self._buffers))

    def step_batched(self, objective: BatchedObjective) -> Tensor:
        """One step with `objective(population [P, d], seeds [P, q])` -> values [P, q] or [P]."""
        return self.step(_Batched(lambda: objective(*self.ask())))

    def ask(self) -> Probes:
        """The probes of the next step. Asking again before `tell` gives the same ones."""
        batch = self._begin()
        population, seeds = batch.population(), batch.seeds()
        self._progress.asked = True
        return Probes(population, seeds if population.is_cpu else seeds.to(population.device))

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
        with torch.set_grad_enabled(False):
            for block in blocks:
                block.read()
        self._batch = self._plan(blocks)
        return self._batch

    def _plan(self, blocks: list[Block]) -> Batch:
        widths = [self._reached(block) for block in blocks]
        count = self._count(blocks[-1].columns.stop)
        sampling = self._sampling_for(blocks)
        return Batch(blocks, widths, self.stencil, count, sampling, self._progress)

    def _sampling_for(self, blocks: list[Block]) -> Sampling:
        return self._sampling

    def _call(self, closure: closures.Closure, seed: int) -> Any:
        self._pair_seed = seed
        try:
            return closure()
        except RuntimeError as error:
            if "does not require grad" not in str(error):
                raise
            raise ValueError("the closure runs without autograd: leave out backward()") from error
        finally:
            self._pair_seed = None

    def _learn(self, told: Any) -> Tensor:
        # After a reload between ask and tell, the same batch follows from the saved state.
        batch = self._batch or self._plan(self._lay_out())
        values, progress = _by_perturbation(told, batch), self._progress
        mean, usable = float(values.sum()) / batch.shape[0], None
        if not math.isfinite(mean):
            usable = values.sum(1).isfinite()
            mean = float(values[usable].mean())
            warn("the objective was NaN or infinite at some probes; their pairs are skipped")
        rises = self._rises(values, mean)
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
            progress.note_plateau(batch.count, -mean if batch.blocks[0].group["maximize"] else mean)
        else:
            progress.note_failure()
        if informative and self._sampling.max_perturbations is not None:
            self._grow_batch(batch.blocks)
        return torch.scalar_tensor(mean, dtype=torch.float64, device="cpu")

    def _rises(self, values: Tensor, mean: float) -> Tensor:
        """The rise over one width along each perturbation, from the values [r, points]."""
        return values.mv(HALF_DIFFERENCE)

    def _update(self, batch: Batch, estimates: Iterable[Estimate], values: Tensor) -> None:
        for estimate in estimates:
            estimate.block.shift(self.move(estimate.block, estimate))

    def _grow_batch(self, blocks: list[Block]) -> None:
        """By the factor that the geometric mean of the step sizes has fallen since the start."""
        logs = [float(self.step_sizes(b).clamp(min=1e-30).log().mean()) * b.size for b in blocks]
        log_step, progress = sum(logs) / blocks[-1].columns.stop, self._progress
        if progress.first_log_step is None:
            progress.first_log_step = log_step
        progress.growth = max(1.0, math.exp(progress.first_log_step - log_step))


def _by_perturbation(told: Any, batch: Batch) -> Tensor:
    """float64 [r, points] on the CPU: each probe's mean value."""
    try:
        # Through the CPU, for some devices have no float64.
        told = told.cpu() if isinstance(told, Tensor) else told
        values = torch.as_tensor(told, dtype=torch.float64, device="cpu")
    except (TypeError, ValueError):
        raise ValueError(f"the values must be numbers, got {type(told).__name__}") from None
    rows = batch.shape[0]
    if values.dim() not in (1, 2) or values.shape[0] != rows or not values.numel():
        raise ValueError(
            f"expected values of shape [{rows}] or {list(batch.shape)}, got {list(values.shape)}"
        )
    return (values if values.numel() == rows else values.mean(1)).reshape(batch.count, -1)
