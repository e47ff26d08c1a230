"""The betting history, one byte an action: what was done, and in what situation.

A seat acts at most once at each bet level of a round, so [seats, 4 rounds, 5 levels] holds a whole
hand. Code 0 marks an empty place.
"""

from typing import NamedTuple

import torch
from torch import Tensor

LEVELS = 5
PRICES, PRICE_STEP = 8, 0.05
PRESSURES = 4
CODES = 1 + PRICES * PRESSURES * 2 * 3


class Situations(NamedTuple):
    """Tensors that broadcast to [prices, pressures, 2], in the order of the codes."""

    price: Tensor  # the cost of calling as a share of the pot after the call; 0 for a check
    pressure: Tensor  # the highest discounted raise frequency among the actor's opponents
    can_raise: Tensor


def encode(price: Tensor, pressure: Tensor, can_raise: Tensor, action: Tensor) -> Tensor:
    """uint8 codes: 1 + the flat index of [price, pressure, can_raise, action]."""
    price = (price * round(1 / PRICE_STEP)).ceil().clamp(max=PRICES - 1).to(torch.uint8)
    pressure = (pressure * PRESSURES).clamp(max=PRESSURES - 1).to(torch.uint8)
    return ((price * PRESSURES + pressure) * 2 + can_raise) * 3 + action.to(torch.uint8) + 1


def situations(device: torch.device) -> Situations:
    """The middle of each range that `encode` tells apart."""
    price = (torch.arange(PRICES, device=device) - 0.5).clamp(min=0) * PRICE_STEP
    pressure = (torch.arange(PRESSURES, device=device) + 0.5) / PRESSURES
    return Situations(price[:, None, None], pressure[:, None], torch.arange(2, device=device) > 0)


def actions_of(codes: Tensor) -> Tensor:
    """The action behind each code, or -1 for an empty place."""
    return torch.where(codes > 0, (codes.long() - 1) % 3, -1)
