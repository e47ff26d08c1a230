"""The gradient estimate alone, for any other torch optimizer to follow."""

from collections.abc import Iterable
from typing import Any

import torch
from torch import Tensor

from . import options
from .blocks import Block
from .core import PerturbationOptimizer
from .directions import Directions
from .probing import Batch, Estimate
from .stateful import Params


class GradientEstimator(PerturbationOptimizer):
    """Its steps overwrite `.grad` with the SPSA estimate, and move nothing.

        estimator, adam = GradientEstimator(model.parameters()), Adam(model.parameters())
        estimator.step(closure)
        adam.step()

    The arguments are those of `RSPSA`. Parameters that left their bounds are put back inside.
    """

    def __init__(
        self,
        params: Params,
        perturbation_size: float | None = None,
        *,
        perturbations: int | None = None,
        evaluations: int = 1,
        directions: str | Directions | None = None,
        bounds: options.Bounds | None = None,
        scale: options.PerParameter | None = None,
        noise_injection: float = 0.0,
        common_random_numbers: bool = True,
        seed: int | None = None,
        buffers: Iterable[Tensor] = (),
        distributed: str | bool | None = None,
    ) -> None:
        defaults = {
            "lr": 0.0,
            "perturbation_size": perturbation_size,
            "bounds": bounds,
            "scale": scale,
            "noise_injection": noise_injection,
        }
        sampling = perturbations, None, evaluations, directions, common_random_numbers
        super().__init__(params, defaults, *sampling, seed, buffers, distributed=distributed)

    def _settle(self, group: dict[str, Any], size: int) -> None:
        if not all(param.is_floating_point() for param in group["params"]):
            raise ValueError("only floating-point tensors can hold a gradient")
        width = options.number("perturbation_size", group["perturbation_size"], 0.1, above=0)
        group["perturbation_size"] = width

    def widths(self, block: Block) -> Tensor:
        return block.scale * block.group["perturbation_size"]

    def _learn(self, plan: Any, values: Tensor) -> float:
        # A step that teaches nothing must not leave the last gradient standing.
        for block in self._lay_out():
            for param in block.params:
                param.grad = torch.zeros_like(param)
        return super()._learn(plan, values)

    def _update(self, batch: Batch, estimates: Iterable[Estimate], values: Tensor) -> None:
        for estimate in estimates:
            largest = torch.finfo(estimate.block.stored_dtype).max
            for param, part in estimate.block.parts(estimate.gradient().clamp_(-largest, largest)):
                param.grad = part.to(param.dtype)
