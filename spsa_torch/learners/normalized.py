"""SPSA with steps that do not depend on the scale of the payoffs."""

from typing import Any

from torch import Tensor
from torch.optim.optimizer import ParamsT

from spsa_torch.optim import SPSA, Block, Estimate
from spsa_torch.stats.intervals import check_positive


class NormalizedSPSA(SPSA):
    """Divides each estimate by the size of its differences, as ARS does (Mania et al., 2018).

    A policy's returns change their scale by orders of magnitude as it learns, and a fixed gain
    then either stalls or throws the policy away.

    Args:
        params: The tensors to tune.
        lr: A typical weight's step, as a share of the probes' width.
        perturbation_size: That width at first.
        halving: The steps after which it has halved; it falls as the root of the steps.
        perturbations: Pairs of probes in a step.
        evaluations: Seeds for each probe.
        maximize: Whether higher values are better.
        common_random_numbers: Whether both sides of a pair get the same seeds.
        seed: Fixes the perturbations and those seeds.
    """

    def __init__(
        self,
        params: ParamsT,
        lr: float = 0.5,
        perturbation_size: float = 1.0,
        *,
        halving: float = 50.0,
        perturbations: int = 6,
        evaluations: int = 1,
        maximize: bool = False,
        common_random_numbers: bool = True,
        seed: int | None = None,
    ) -> None:
        check_positive(halving=halving)
        options: dict[str, Any] = {"perturbations": perturbations, "evaluations": evaluations}
        options |= {"maximize": maximize, "common_random_numbers": common_random_numbers}
        super().__init__(
            params, lr, perturbation_size, stability=halving / 3, scale=1.0, seed=seed, **options
        )

    def widths(self, block: Block) -> Tensor:
        group = block.group
        decay = (1 + self._progress.steps / group["stability"]) ** -0.5
        return block.scale * (group["perturbation_size"] * decay)

    def step_sizes(self, block: Block) -> Tensor:
        return self.widths(block) * block.group["lr"]

    def move(self, block: Block, estimate: Estimate) -> Tensor:
        return estimate.scores() * -self.step_sizes(block)
