"""Train a classifier on its error rate, which has no gradient."""

import torch
from torch import Tensor, nn

from spsa_torch import RSPSA

torch.manual_seed(0)
model = nn.Sequential(nn.Linear(2, 8), nn.ReLU(), nn.Linear(8, 1))


def error_rate(examples: int = 128) -> Tensor:
    points = torch.randn(examples, 2)  # Both sides of a pair draw the same points.
    inside_circle = points.norm(dim=1) < 1.2
    return ((model(points)[:, 0] > 0) != inside_circle).float().mean()


optimizer = RSPSA(model)
for _ in range(150):
    optimizer.step(error_rate)
print(f"error rate: {error_rate(10_000):.3f}")
