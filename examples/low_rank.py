"""Train a wide network with 256 probes in each forward pass."""

import torch
from torch import nn

from spsa_torch.optim import GradientEstimator

torch.manual_seed(0)
model = nn.Sequential(nn.Linear(8, 256), nn.ReLU(), nn.Linear(256, 4))
inputs = torch.randn(16, 8)
labels = inputs[:, :4].argmax(1)

estimator = GradientEstimator(model, perturbations=128)
adam = torch.optim.Adam(model.parameters(), lr=0.02)
for _ in range(30):
    loss = estimator.step_low_rank(lambda: nn.functional.cross_entropy(model(inputs), labels))
    adam.step()
print(f"loss: {loss:.3f}")
