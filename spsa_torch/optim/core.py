"""The ways to drive an optimizer of the family."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import torch
from torch import Tensor

from . import closures, lightning, low_rank
from .blocks import as_float
from .plans import Plan, Probes
from .replicas import Replicas
from .stateful import Best
from .stepping import SteppingOptimizer

BatchedObjective = Callable[[Tensor, Tensor], Any]


class _Told(NamedTuple):
    """Stands in for a closure, so that hooks and schedulers see every kind of step."""

    values: Callable[[], tuple[Plan, Any]]


class PerturbationOptimizer(SteppingOptimizer):
    """Drive it with `step(closure)`, `step_batched(objective)`, or `ask()` and `tell(values)`.

    A variant chooses its `stencil` and `default_directions`, and writes `widths` and `move`.
    """

    _pair_seed: int | None = None
    _replicas: Replicas | None = None

    def step(self, closure: closures.Closure | _Told | None = None) -> Tensor:  # type: ignore[override]
        """Call `closure()` at every probe, then move. Returns the mean of its finite values."""
        if closure is None:
            raise ValueError(f"{type(self).__name__}.step needs a closure that returns the loss")
        with torch.set_grad_enabled(False):
            plan, told = closure.values() if isinstance(closure, _Told) else self._probe(closure)
        mean = math.nan
        if told is not None or isinstance(closure, _Told):
            with self._plainly():
                values = self._team().pool(plan, _by_row(told, len(self._team().rows(plan)), plan))
                mean = self._learn(plan, values.reshape(plan.count, -1))
                self._team().share_buffers(self._buffers, self._module)
            torch.clear_autocast_cache()
        return torch.scalar_tensor(mean, dtype=torch.float64, device="cpu")

    def step_batched(self, objective: BatchedObjective) -> Tensor:
        """One step with `objective(population [P, d], seeds [P, q])` -> values [P, q] or [P]."""

        def values() -> tuple[Plan, Any]:
            told = objective(*self.ask())
            return self._asked_plan(), told

        return self.step(_Told(values))

    def step_low_rank(self, closure: Callable[..., Tensor], *inputs: Tensor) -> Tensor:
        """One step in which `closure` runs once for all the probes, under `torch.vmap`.

        Each matrix is perturbed by an outer product of signs, so that linear layers and embeddings
        need no copy of their weights for each probe. Any `inputs` have a row for each probe, which
        the closure gets as its arguments.
        """

        def values() -> tuple[Plan, Any]:
            team = self._team()
            with self._plainly():
                plan = self._begin(low_rank.LowRankBatch)
            rows = team.rows(plan)
            return plan, low_rank.evaluate(plan, rows, team.seeds(plan)[0], closure, inputs)

        return self.step(_Told(values))

    def ask(self, *, ahead: bool = False) -> Probes:
        """The probes of the next step. Asking again before `tell` gives the same ones.

        With `ahead` they are new each time, and go back to `tell` with their values, in any order.
        """
        if self._sampling.low_memory:
            raise ValueError("low_memory=True never holds a population: use step(closure)")
        team = self._team()
        with self._plainly():
            plan = self._begin()
            population, seeds = team.mine(plan, plan.population()), team.seeds(plan)
        if ahead:
            self._put_aside(plan, int(seeds[0, 0]))
        else:
            self._progress.asked = True
        return Probes(population, seeds.to(population.device, non_blocking=True))

    def tell(self, values: Any, probes: Probes | None = None) -> Tensor:
        """Finish the step with the probes' values, [P, q] or [P]. NaN marks a lost evaluation."""
        if probes is None:
            if not self._progress.asked:
                hint = ", or the probes that were asked ahead" if self._pending else ""
                raise ValueError(f"tell() needs an ask() before it{hint}")
            return self.step(_Told(lambda: (self._asked_plan(), values)))
        ticket = int(probes[1][0][0])
        if ticket not in self._pending:
            raise ValueError("these probes are not from ask(ahead=True), or were told already")
        with self._plainly():
            plan = self._plan(self._pending[ticket])
        _by_row(values, len(self._team().rows(plan)), plan)  # A mistake leaves them waiting.
        del self._pending[ticket]
        return self.step(_Told(lambda: (plan, values)))

    def evaluate(self, closure: closures.Closure, repeats: int = 1) -> float:
        """The closure's mean at the parameters themselves, which `value` and `best` then reflect.

        Every call has the same seeds. Buffers and generators are left as they were.
        """
        team, record = self._team(), {"serial": -1, "count": 1}
        seeds = torch.empty((1, max(1, repeats)), dtype=torch.int64, device="cpu")
        seeds.random_(generator=Plan(self._sampling, self._progress.seed, record).generator(0))
        with torch.set_grad_enabled(False):
            buffers, call = self._held_buffers(), partial(self._call, closure)
            values = closures.evaluate(
                closures.in_place(), team.vary(seeds), call, self._params(), buffers
            )
            buffers.restore()
        with self._plainly():
            self._progress.value = value = as_float(team.average(values).mean())
            self._offer(value, lambda: torch.cat([p.cpu().flatten() for p in self._params()]))
        return value

    @property
    def value(self) -> float | None:
        """The latest value measured without a perturbation: by default RSPSA, or by `evaluate`."""
        return self._progress.value

    @property
    def best(self) -> Best | None:
        """The best of those values, and its `point` [d]. Under noise it is partly luck."""
        return self._best

    @property
    def pair_seed(self) -> int:
        """Inside a closure: this evaluation's 63-bit seed, which both sides of a pair share."""
        if self._pair_seed is None:
            raise ValueError("pair_seed exists only while step() is calling the closure")
        return self._pair_seed

    def _team(self) -> Replicas:
        """Looked for at the first step, since models are often wrapped after we are built."""
        if self._replicas is None or self._replicas.outdated():
            self._replicas = Replicas.find(self._distributed, self._params())
            if self._replicas.size > 1:
                with self._plainly():
                    self._follow_the_first(self._replicas)
        return self._replicas

    def _follow_the_first(self, team: Replicas) -> None:
        team.broadcast(self._params())
        groups = list(self.param_groups)
        self.load_state_dict(team.first(self.state_dict()))
        for kept, loaded in zip(groups, self.param_groups, strict=True):
            kept.update(loaded)  # Callers may hold these.
        self.param_groups = groups

    def _held_buffers(self) -> closures.Buffers:
        team = self._team()
        return closures.Buffers([*self._buffers, *team.buffers()], self._module)

    def _probe(self, closure: closures.Closure) -> tuple[Plan, Tensor | None]:
        team = self._team()
        with self._plainly():
            plan = self._begin()
        with lightning.replaying(self, closure) as replay:
            visits, call = plan.visit(team.rows(plan)), partial(self._call, replay or closure)
            seeds, buffers = team.seeds(plan), self._held_buffers()
            values = closures.evaluate(visits, seeds, call, self._params(), buffers)
        return plan, None if replay and replay.skipped else values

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


def _by_row(told: Any, rows: int, plan: Plan) -> Tensor:
    """float64 [P] on the CPU: each probe's mean value."""
    try:
        # Through the CPU, for some devices have no float64.
        told = told.detach().cpu() if isinstance(told, Tensor) else told
        values = torch.as_tensor(told, dtype=torch.float64, device="cpu")
    except (TypeError, ValueError):
        raise ValueError(f"the values must be numbers, got {type(told).__name__}") from None
    if values.dim() not in (1, 2) or values.shape[0] != rows or not values.numel():
        raise ValueError(
            f"expected values of shape [{rows}] or {[rows, plan.shape[1]]}, "
            f"got {list(values.shape)}"
        )
    return values.reshape(rows) if values.numel() == rows else values.mean(1)
