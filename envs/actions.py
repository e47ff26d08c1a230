"""Legal and random actions of any environment, discrete or continuous."""

from typing import Any

import torch
from torch import Tensor

from spsa_torch.envs.protocol import Facts
from spsa_torch.envs.randomness import uniform

_FAR = 1.0  # how far random and untrained actions reach where there is no bound


def action_range(facts: Facts) -> tuple[Tensor, Tensor]:
    """The middle of each number of a continuous action, and half of its span."""
    assert facts.action_bounds is not None
    low, high = (torch.tensor(side, dtype=torch.float64) for side in facts.action_bounds)
    low = low.where(low.isfinite(), (high - 2 * _FAR).nan_to_num(posinf=-_FAR))
    high = high.where(high.isfinite(), low + 2 * _FAR)
    return ((low + high) / 2).float(), ((high - low) / 2).float()


def random_actions(legal: Tensor, seeds: Tensor, step: int) -> Tensor:
    """One of the legal actions [B, A] in each game, all equally likely."""
    draws = uniform(seeds[:, None], step, torch.arange(legal.shape[1], device=legal.device))
    return draws.masked_fill(~legal, -1).argmax(1)


def random_moves(env: Any, state: Any, seeds: Tensor, step: int) -> Tensor:
    """`random_actions` for a state, or uniform draws where actions are continuous."""
    facts = Facts.of(env)
    if facts.action_bounds is not None:
        middle, reach = (part.to(seeds.device) for part in action_range(facts))
        draws = uniform(seeds[:, None], step, torch.arange(len(middle), device=seeds.device))
        return middle + reach * (2 * draws - 1)
    return random_actions(env.legal(state), seeds, step)
