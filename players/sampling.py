"""Random play that common random numbers and resume can repeat."""

from typing import Any

import torch
from torch import Tensor, nn

from spsa_torch.envs.actions import action_range
from spsa_torch.envs.protocol import Facts


def sample_scores(probabilities: Tensor, noise: Tensor) -> Tensor:
    """Scores [B, actions] whose best action is drawn from `probabilities` by uniform noise [B]."""
    # The first action whose cumulative probability exceeds the noise scores highest.
    reached = probabilities.cumsum(-1) > noise[..., None]
    order = torch.arange(probabilities.shape[-1], 0, -1, device=noise.device)
    return reached * order + probabilities / 2


class RandomPlayer(nn.Module):
    """Picks evenly among the legal actions of any game. Continuous actions need the `env`."""

    def __init__(self, env: Any = None) -> None:
        super().__init__()
        facts = Facts.of(env)
        self.range = None if facts.action_bounds is None else action_range(facts)

    def probabilities(self, observation: Any, legal: Tensor | None = None) -> Tensor:
        """[B, actions]."""
        legal = observation.legal if legal is None else legal
        return legal / legal.sum(-1, keepdim=True)

    def forward(
        self, observation: Any, legal: Tensor | None = None, noise: Tensor | None = None
    ) -> Tensor:
        if noise is None or {"legal", "noise"} <= set(getattr(observation, "_fields", ())):
            # Poker deals its own noise.
            noise = observation.noise
        if self.range is not None:
            middle, reach = (part.to(noise.device) for part in self.range)
            return middle + reach * (2 * noise - 1)
        return sample_scores(self.probabilities(observation, legal), noise)
