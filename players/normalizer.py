"""Brings observations to a common scale."""

import torch
from torch import Tensor, nn

CLIP = 5.0


class Normalizer(nn.Module):
    """Each input less its mean, over its standard deviation, within ±5.

    The statistics are buffers, so they are saved with the player. Training keeps them up to date
    in any player that holds one of these, from the player's observations as vectors.
    """

    mean: Tensor
    deviation: Tensor
    count: Tensor

    def __init__(self, size: int) -> None:
        super().__init__()
        self.register_buffer("mean", torch.zeros(size))
        self.register_buffer("deviation", torch.ones(size))
        self.register_buffer("count", torch.tensor(0))

    def forward(self, inputs: Tensor) -> Tensor:
        return ((inputs - self.mean) / self.deviation).clamp(-CLIP, CLIP)

    def update(self, count: int, total: Tensor, squares: Tensor) -> None:
        """Take in `count` more observations, given as float64 sums on the CPU."""
        if not count:
            return
        mean, deviation, before = self.mean.cpu().double(), self.deviation.cpu(), int(self.count)
        new_mean = total / count
        new_variance = (squares / count - new_mean.square()).clamp(min=0)
        share, shift = count / (before + count), new_mean - mean
        variance = deviation.double().square().lerp(new_variance, share)
        variance += share * (1 - share) * shift.square()
        mean += share * shift
        self.mean.copy_(mean)
        # The floor keeps the rounding errors of a constant input from being blown up.
        self.deviation.copy_(variance.sqrt().maximum(1e-5 * mean.abs()).clamp(min=1e-12))
        self.count += count
