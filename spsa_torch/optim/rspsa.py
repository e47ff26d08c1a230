"""Resilient SPSA and FDSA (Kocsis and Szepesvári, 2006)."""

from collections.abc import Iterable
from typing import Any

from torch import Tensor
from torch.optim.optimizer import ParamsT

from . import options
from .blocks import Block
from .core import PerturbationOptimizer
from .directions import Directions
from .probing import Estimate


class RSPSA(PerturbationOptimizer):
    """SPSA with a step size for each parameter, which grows while its slope keeps its sign."""

    def __init__(
        self,
        params: ParamsT,
        lr: float | None = None,
        etas: tuple[float, float] | None = None,
        step_sizes: tuple[float, float] | None = None,
        coupling: float | None = None,
        *,
        perturbation_size: float | None = None,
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
            "etas": etas,
            "step_sizes": step_sizes,
            "coupling": coupling,
            "perturbation_size": perturbation_size,
            "bounds": bounds,
            "scale": scale,
            "integer": integer,
            "noise_injection": noise_injection,
            "maximize": maximize,
        }
        sampling = perturbations, max_perturbations, evaluations, directions, common_random_numbers
        super().__init__(params, defaults, *sampling, seed, buffers)

    def _settle(self, group: dict[str, Any]) -> None:
        lr = options.number("lr", 0.1 if group["lr"] is None else group["lr"], above=0)
        low, high = options.pair("step_sizes", group["step_sizes"] or (1e-6 * lr, 1e3 * lr))
        low, high = (options.number("step_sizes", size, above=0) for size in (low, high))
        if low > high:
            raise ValueError(f"step_sizes must be (smallest, largest), got {group['step_sizes']}")
        group["step_sizes"] = low, high
        group["lr"] = min(max(lr, low), high) if group["lr"] is None else lr
        shrink, grow = options.pair("etas", group["etas"] or (0.85, 1.1))
        group["etas"] = (
            options.number("etas[0]", shrink, above=0, below=1),
            options.number("etas[1]", grow, above=1),
        )
        if group["perturbation_size"] is None:
            coupling = 2.0 if group["coupling"] is None else group["coupling"]
            group["coupling"] = options.number("coupling", coupling, above=0)
        elif group["coupling"] is None:
            size = options.number("perturbation_size", group["perturbation_size"], above=0)
            group["perturbation_size"] = size
        else:
            raise ValueError("give coupling or a fixed perturbation_size, not both")

    def _default_count(self, size: int) -> int:
        return 10

    def _adapted(self, block: Block) -> Tensor:
        return block.vector("step_size", block.scale * block.group["first_lr"])

    def widths(self, block: Block) -> Tensor:
        if block.group["coupling"] is None:
            return block.scale * block.group["perturbation_size"]
        return self._adapted(block) * block.group["coupling"]

    def step_sizes(self, block: Block) -> Tensor:
        return self._adapted(block) * (block.group["lr"] / block.group["first_lr"])

    def move(self, block: Block, estimate: Estimate) -> Tensor:
        group, sizes, previous = block.group, self._adapted(block), block.vector("previous")
        signs = estimate.total.sign()
        agreement = signs * previous
        shrink, grow = group["etas"]
        factors = agreement.new_ones(()).where(agreement >= 0, shrink).where(agreement <= 0, grow)
        if estimate.reach > 1 and self._progress.flat_pairs:
            factors *= 2
        low, high = group["step_sizes"]
        sizes.mul_(factors).clamp_(block.scale * low, block.scale * high)
        previous.copy_(signs.masked_fill_(agreement < 0, 0))
        return signs.mul_(sizes).mul_(-group["lr"] / group["first_lr"])


class RFDSA(RSPSA):
    """RSPSA's update on finite differences, one parameter at a time."""

    default_directions = "coordinates"
