"""Let Adam, or any other torch optimizer, follow the estimated gradient."""

import torch
from torch import nn

from spsa_torch.optim import GradientEstimator

torch.manual_seed(0)
model, inputs = nn.Linear(4, 1), torch.randn(64, 4)
targets = inputs.sum(1, keepdim=True)

estimator = GradientEstimator(model.parameters(), perturbations=4)
adam = torch.optim.Adam(model.parameters(), lr=0.05)
for _ in range(150):
    loss = estimator.step(lambda: (model(inputs) - targets).square().mean())
    adam.step()
print(f"loss: {loss:.3f}")
