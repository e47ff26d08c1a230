"""Evaluate every perturbation of a module in one call."""

import torch
from torch import Tensor, nn

from spsa_torch import RSPSA
from spsa_torch.optim import call_population

torch.manual_seed(0)
model = nn.Sequential(nn.Linear(1, 8), nn.Tanh(), nn.Linear(8, 1))
inputs = torch.linspace(-2, 2, 64)[:, None]


def worst_error(population: Tensor, seeds: Tensor) -> Tensor:
    outputs = call_population(model, population, inputs)  # [P, 64, 1]
    return (outputs - inputs.sin()).abs().amax((1, 2))


optimizer = RSPSA(model.parameters())
for _ in range(200):
    optimizer.step_batched(worst_error)
print(f"worst error: {(model(inputs) - inputs.sin()).abs().max():.3f}")
