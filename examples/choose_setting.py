"""Pick the best of eleven settings with UCB, then check it against the baseline on new games."""

import torch
from torch import Tensor

from spsa_torch.envs.randomness import scenario_seeds, uniform
from spsa_torch.stats import UCB, validate


def wins(settings: Tensor, seeds: Tensor) -> Tensor:
    """A stand-in for your program, which wins most often at 0.7."""
    return (uniform(seeds, 0, 0) < 0.6 - 0.2 * (settings - 0.7) ** 2).float()


settings = torch.linspace(0, 1, 11)[:, None]
bandit = UCB(len(settings), spread=1)
for _ in range(40):
    bandit.pull(wins, settings, batch=500)
chosen = bandit.recommend("most_played")

baseline, payoffs = wins(settings[[0, chosen]], scenario_seeds(1, 0, 2000).expand(2, -1))
result = validate(payoffs[None], baseline)
print(
    f"chose {settings[chosen].item():.1f}: gain {result.gains[0]:+.3f}, better: {result.better[0]}"
)
