"""Strens and Moore's policies for the mountain car and the pursuers. Both start at zero."""

import torch
from torch import Tensor, nn


class CarPolicy(nn.Module):
    """Push right where a polynomial, cubic in position and linear in velocity, is positive."""

    def __init__(self) -> None:
        super().__init__()
        self.weights = nn.Parameter(torch.zeros(2, 4))  # [power of velocity, power of position]

    def forward(self, observation: Tensor) -> Tensor:
        position, velocity = observation.unbind(-1)
        still, moving = (
            w[0] + position * (w[1] + position * (w[2] + position * w[3])) for w in self.weights
        )
        score = still + velocity * moving
        return torch.stack([-score, score], -1)


class PursuerPolicy(nn.Module):
    """Each pursuer turns by tanh(2 w · s), where s is its five measurements and a constant."""

    def __init__(self) -> None:
        super().__init__()
        self.weights = nn.Parameter(torch.zeros(2, 6))

    def forward(self, observation: Tensor) -> Tensor:
        return (2 * ((observation * self.weights[:, :5]).sum(-1) + self.weights[:, 5])).tanh()
