"""SPSA (Spall, 1992) and its finite-difference forerunner, FDSA."""

import math
import statistics
from collections.abc import Iterable
from typing import Any

from torch import Tensor

from . import options
from .blocks import Block, as_float
from .core import PerturbationOptimizer
from .directions import Directions
from .probing import ONE_SIDED, Estimate
from .stateful import Params

LONGEST_STEP = 0.2  # Under a calibrated gain: the mean over parameters, in units of scale.
OUTLIER = 100  # Times the largest rise of a typical recent step.
RECENT_STEPS = 9


class SPSA(PerturbationOptimizer):
    """Gradient descent on simultaneous-perturbation estimates.

    Step k = 0, 1, ... has gain `lr / (stability + k + 1) ** alpha` and probes at a distance of
    `perturbation_size / (k + 1) ** gamma`; `alpha=0, gamma=0` keeps both constant. Without `lr`
    the gain is calibrated: the largest under which no step so far was longer than a fifth of
    `scale`, or less for many parameters. `momentum` is as in `torch.optim.SGD`.
    See docs/optimizers.md for the other arguments.
    """

    def __init__(
        self,
        params: Params,
        lr: float | None = None,
        perturbation_size: float | None = None,
        momentum: float = 0.0,
        *,
        alpha: float = 0.602,
        gamma: float = 0.101,
        stability: float = 100.0,
        perturbations: int | None = None,
        max_perturbations: int | None = None,
        evaluations: int = 1,
        directions: str | Directions | None = None,
        bounds: options.Bounds | None = None,
        scale: options.PerParameter | None = None,
        integer: bool = False,
        noise_injection: float = 0.0,
        maximize: bool = False,
        common_random_numbers: bool = True,
        seed: int | None = None,
        buffers: Iterable[Tensor] = (),
        low_memory: bool = False,
        distributed: str | bool | None = None,
    ) -> None:
        defaults = {
            "lr": lr,
            "perturbation_size": perturbation_size,
            "momentum": momentum,
            "alpha": alpha,
            "gamma": gamma,
            "stability": stability,
            "bounds": bounds,
            "scale": scale,
            "integer": integer,
            "noise_injection": noise_injection,
            "maximize": maximize,
        }
        sampling = perturbations, max_perturbations, evaluations, directions, common_random_numbers
        if low_memory and (type(self).move is not SPSA.move or len(self.stencil) != 2):
            raise ValueError(f"low_memory=True cannot be used with {type(self).__name__}")
        extras: dict[str, Any] = {"distributed": distributed, "low_memory": bool(low_memory)}
        super().__init__(params, defaults, *sampling, seed, buffers, **extras)

    def _settle(self, group: dict[str, Any], size: int) -> None:
        # Schedulers need a number in lr from the start, so the calibrated part stands beside it.
        group["calibrate"], group["gain"] = group["lr"] is None, None
        group["lr"] = options.number("lr", group["lr"], default=1.0)
        # Cross-talk fills the rest of an estimate, so more parameters call for shorter steps.
        coverage = self._count(size) / (self._count(size) + size)
        unit = self._unit(group) if group["calibrate"] else 1.0
        group["longest"] = unit * min(LONGEST_STEP, 0.7 * math.sqrt(coverage))
        width = options.number("perturbation_size", group["perturbation_size"], 0.1, above=0)
        group["perturbation_size"] = width
        group["momentum"] = options.number("momentum", group["momentum"], below=1)
        for name in ("alpha", "gamma", "stability"):
            group[name] = options.number(name, group[name])

    def _decay(self, group: dict[str, Any]) -> float:
        return (group["stability"] + self._progress.steps + 1) ** -group["alpha"]

    def widths(self, block: Block) -> Tensor:
        decay = (self._progress.steps + 1) ** -block.group["gamma"]
        return block.scale * (block.group["perturbation_size"] * decay)

    def step_sizes(self, block: Block) -> Tensor:
        group = block.group
        return block.scale.square() * (group["lr"] * (group["gain"] or 1.0) * self._decay(group))

    def move(self, block: Block, estimate: Estimate) -> Tensor:
        group, gradient = block.group, estimate.gradient()
        if group["momentum"]:
            gradient = block.vector("momentum_buffer").mul_(group["momentum"]).add_(gradient)
        if group["calibrate"] and gradient.is_cpu:
            self._calibrate(group, as_float((gradient * block.scale).abs_().mean()))
        elif group["calibrate"]:  # The rises say nearly the same, without waiting for the device.
            length = self._length(group, estimate.norm * estimate.unit, estimate.pairs)
            length *= math.sqrt(max(1.0, estimate.pairs / block.size)) if estimate.sparse else 1.0
            self._calibrate(group, length / math.sqrt(1 - group["momentum"] ** 2))
        return gradient * -self.step_sizes(block)

    def _calibrate(self, group: dict[str, Any], slope: float) -> None:
        if 0 < (length := slope * self._decay(group)) < math.inf:
            longest = group.get("longest", LONGEST_STEP)
            group["gain"] = min(longest / length, group["gain"] or math.inf)

    def _length(self, group: dict[str, Any], norm: float, pairs: int) -> float:
        """The root mean square of an estimate from rises of this norm, in units of scale."""
        return norm / pairs / self._lean_sizes(group)[1] / self._progress.reach

    def _lean_sizes(self, group: dict[str, Any]) -> tuple[float, float]:
        width = group["perturbation_size"] * (self._progress.steps + 1) ** -group["gamma"]
        return group["lr"] * (group["gain"] or 1.0) * self._decay(group), width

    def _lean_gain(self, group: dict[str, Any], norm: float, pairs: int, slices: int) -> float:
        length = self._length(group, norm, pairs)
        if group["calibrate"]:
            self._calibrate(group, length * math.sqrt(slices))
        return self._lean_sizes(group)[0] * length * slices

    def _screen(self, rises: Tensor, values: Tensor) -> Tensor:
        """A calibrated gain never recovers from a long step, so outliers must not make one."""
        calibrated = [group for group in self.param_groups if group["calibrate"]]
        if not calibrated or not 0 < (loudest := as_float(rises.abs().max())) < math.inf:
            return rises
        recent = self._progress.loudest = [*self._progress.loudest, loudest][-RECENT_STEPS:]
        typical = statistics.median_low(recent)
        if len(recent) == 3 and recent[0] > OUTLIER * typical:
            self._forget(calibrated)  # The outlier came first, with nothing to compare it with.
        if not any((outliers := rises.abs() > OUTLIER * typical).tolist()):
            return rises
        values[outliers] = math.nan
        return rises.where(~outliers, rises.sign() * typical)

    def _forget(self, groups: list[dict[str, Any]]) -> None:
        for group in groups:
            group["gain"] = None
        for block in self._blocks:
            if block.group["momentum"]:
                block.vector("momentum_buffer").zero_()


class FDSA(SPSA):
    """SPSA's update on finite differences, one parameter at a time: 2d evaluations a step."""

    default_directions = "coordinates"


class OneMeasurementSPSA(SPSA):
    """One evaluation for each perturbation (Spall, 1997), for objectives that cannot be repeated.

    A baseline, which leaves the estimate's mean alone, takes the other side's place: the mean of
    the step's other values, or with a single perturbation the last step's value.
    """

    stencil = ONE_SIDED

    def _rises(self, values: Tensor, mean: float) -> Tensor:
        count, baseline = int(values.isfinite().sum()), self._progress.baseline
        if math.isfinite(mean):
            self._progress.baseline = mean
        if count > 1:
            # Taking off one of the values first leaves exact zeros on a plateau.
            rises = values[:, 0] - values[values.isfinite()][0]
            return (rises - rises[rises.isfinite()].mean()) * (count / (count - 1))
        return values[:, 0] - (mean if baseline is None else baseline)
