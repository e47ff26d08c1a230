"""SPSA (Spall, 1992) and its finite-difference forerunner, FDSA."""

import math
from collections.abc import Iterable
from typing import Any

from torch import Tensor
from torch.optim.optimizer import ParamsT

from . import options
from .blocks import Block
from .core import PerturbationOptimizer
from .directions import Directions
from .probing import ONE_SIDED, Estimate

LONGEST_STEP = 0.2  # Under a calibrated gain: the mean over parameters, in units of scale.


class SPSA(PerturbationOptimizer):
    """Gradient descent on simultaneous-perturbation estimates.

    Step k = 0, 1, ... has gain `lr / (stability + k + 1) ** alpha` and probes at a distance of
    `perturbation_size / (k + 1) ** gamma`; `alpha=0, gamma=0` keeps both constant. Without `lr`
    the gain is calibrated: the largest under which no step so far was longer than a fifth of
    `scale`. `momentum` is as in `torch.optim.SGD`. See docs/optimizers.md for the other arguments.
    """

    def __init__(
        self,
        params: ParamsT,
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
        super().__init__(params, defaults, *sampling, seed, buffers)

    def _settle(self, group: dict[str, Any], size: int) -> None:
        # Schedulers need a number in lr from the start, so the calibrated part stands beside it.
        group["calibrate"], group["gain"] = group["lr"] is None, None
        group["lr"] = options.number("lr", group["lr"], default=1.0)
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
        if group["calibrate"]:
            length = float((gradient * block.scale).abs_().mean()) * self._decay(group)
            if 0 < length < math.inf:
                group["gain"] = min(LONGEST_STEP / length, group["gain"] or math.inf)
        return gradient * -self.step_sizes(block)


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
