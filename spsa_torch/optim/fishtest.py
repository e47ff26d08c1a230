"""SPSA on the schedule that chess engine developers know from fishtest and OpenBench."""

from typing import Any

from torch import Tensor

from . import options
from .blocks import Block
from .core import PerturbationOptimizer
from .probing import Estimate
from .stateful import Params

ALPHA, GAMMA, STABILITY = 0.602, 0.101, 0.1


class FishtestSPSA(PerturbationOptimizer):
    """Each pair moves a parameter by R c times the difference of its two probes' values.

    The probe width c and the rate R fall to `c_end` and `r_end` at pair number `pairs`. Each is a
    number, or one for every element of the group. If a probe's value is its wins less its losses
    for each game of a pair against the other probe, this is fishtest's update.
    """

    def __init__(
        self,
        params: Params,
        c_end: options.PerParameter,
        r_end: options.PerParameter = 0.002,
        *,
        pairs: int,
        perturbations: int = 1,
        bounds: options.Bounds | None = None,
        maximize: bool = False,
        seed: int | None = None,
    ) -> None:
        defaults: dict[str, Any] = {"lr": 1.0, "scale": c_end, "r_end": r_end, "pairs": pairs}
        defaults |= {"bounds": bounds, "maximize": maximize}
        super().__init__(params, defaults, perturbations, seed=seed)

    def _settle(self, group: dict[str, Any], size: int) -> None:
        group["r_end"] = options.scales(group["r_end"], group["params"])
        group["pairs"] = options.whole("pairs", group["pairs"])

    def widths(self, block: Block) -> Tensor:
        return block.scale * (block.group["pairs"] / (self._progress.drawn + 1)) ** GAMMA

    def _reached(self, block: Block) -> Tensor:
        return block.resolvable(self.widths(block))  # A run of draws does not widen the probes.

    def step_sizes(self, block: Block) -> Tensor:
        """R c."""
        group, number = block.group, self._progress.drawn + 1
        decay = ((1 + STABILITY) * group["pairs"] / (STABILITY * group["pairs"] + number)) ** ALPHA
        rates = block.flatten(group["r_end"]).to(block.scale)
        return rates * block.scale.square() * (group["lr"] * decay) / self.widths(block)

    def move(self, block: Block, estimate: Estimate) -> Tensor:
        return estimate.total * self.step_sizes(block) * (-2 * estimate.unit)
