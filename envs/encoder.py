"""The noisy 10-5-10 encoder (Kocsis and Szepesvári, 2006, section 3.2.3 and appendix B)."""

import torch
from torch import Tensor

from spsa_torch.envs.randomness import uniform


class Encoder:
    """Each one-hot pattern must come out as it went in. Not a game: there are no turns.

    Every bit of a target is pulled towards the other value by uniform noise of up to `noise`.
    """

    def __init__(self, patterns: int = 10, noise: float = 0.5) -> None:
        if patterns < 2:
            raise ValueError(f"patterns must be at least 2, got {patterns}")
        if not 0 <= noise <= 1:
            raise ValueError(f"noise must lie between 0 and 1, got {noise}")
        self.patterns, self.noise = patterns, noise

    def inputs(self, device: torch.device | None = None) -> Tensor:
        """[patterns, patterns]: one pattern in each row."""
        return torch.eye(self.patterns, device=device)

    def targets(self, seeds: Tensor) -> Tensor:
        """[..., patterns, patterns] for int64 seeds [...]."""
        cells = torch.arange(self.patterns**2, device=seeds.device).view(self.patterns, -1)
        pulls = self.noise * uniform(seeds[..., None, None], 0, cells)
        return (self.inputs(seeds.device) - pulls).abs()

    def error(self, outputs: Tensor) -> Tensor:
        """The mean squared error of outputs [..., patterns, patterns] against the mean target."""
        mean_targets = (self.inputs(outputs.device) - self.noise / 2).abs()
        return (outputs - mean_targets).square().mean((-2, -1))
