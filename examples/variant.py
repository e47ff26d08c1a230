"""A new member of the family: SPSA's probes, with steps of a fixed length along the signs."""

import torch
from torch import Tensor

from spsa_torch import SPSA
from spsa_torch.optim import Block, Estimate


class SignSPSA(SPSA):
    def move(self, block: Block, estimate: Estimate) -> Tensor:
        return -block.group["lr"] * estimate.gradient().sign()


point = torch.ones(5)
optimizer = SignSPSA([point], lr=0.02, perturbations=4, directions="hadamard")
for _ in range(100):
    optimizer.step(lambda: point.square().sum())
print(f"distance: {point.norm():.3f}")
