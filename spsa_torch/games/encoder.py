"""The encoder problem as an objective."""

import torch
from torch import Tensor, nn

from spsa_torch.core.objective import Objective
from spsa_torch.envs.encoder import Encoder
from spsa_torch.optim import call_population


class EncoderObjective(Objective):
    """Minus the squared error, summed over all patterns, against one seed's noisy targets."""

    unit = "-squared error"

    def __init__(self, env: Encoder, player: nn.Module) -> None:
        self.env, self.player = env, player
        inputs = env.inputs(next(player.parameters()).device)
        try:
            fits = player(inputs).shape == inputs.shape
        except (RuntimeError, AttributeError, TypeError):
            fits = False
        if not fits:
            name = type(player).__name__
            raise ValueError(f"{name} must map {env.patterns} inputs to {env.patterns} outputs")

    @torch.no_grad()
    def outputs(self, population: Tensor) -> Tensor:
        """[P, patterns, patterns]."""
        return call_population(self.player, population, self.env.inputs(population.device))

    def __call__(self, population: Tensor, seeds: Tensor) -> Tensor:
        if seeds.dim() != 2 or len(seeds) != len(population):
            raise ValueError(f"expected seeds [{len(population)}, q], got {list(seeds.shape)}")
        misses = self.outputs(population)[:, None] - self.env.targets(seeds.to(population.device))
        return -misses.square().sum((-2, -1))
