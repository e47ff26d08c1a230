"""The betting history, one byte an action: what was done, and in what situation.

A seat acts at most once at each bet level of a round, so [seats, 4 rounds, 5 levels] holds a whole
hand. Code 0 marks an empty place.
"""

from typing import NamedTuple

import torch
from torch import Tensor

LEVELS = 5
_PRICES, _PRICE_STEP = 8, 0.05
_PRESSURES = 4
CODES = 1 + _PRICES * _PRESSURES * 2 * 3


class Situations(NamedTuple):
    """Tensors that broadcast to [prices, pressures, 2], in the order of the codes."""

    price: Tensor  # the cost of calling as a share of the pot after the call; 0 for a check
    pressure: Tensor  # the highest discounted raise frequency among the actor's opponents
    can_raise: Tensor


def encode(price: Tensor, pressure: Tensor, can_raise: Tensor, action: Tensor) -> Tensor:
    """uint8 codes: 1 + the flat index of [price, pressure, can_raise, action]."""
    price = (price * round(1 / _PRICE_STEP)).ceil().clamp(max=_PRICES - 1).to(torch.uint8)
    pressure = (pressure * _PRESSURES).clamp(max=_PRESSURES - 1).to(torch.uint8)
    return ((price * _PRESSURES + pressure) * 2 + can_raise) * 3 + action.to(torch.uint8) + 1


def situations(device: torch.device) -> Situations:
    """The middle of each range that `encode` tells apart."""
    price = (torch.arange(_PRICES, device=device) - 0.5).clamp(min=0) * _PRICE_STEP
    pressure = (torch.arange(_PRESSURES, device=device) + 0.5) / _PRESSURES
    return Situations(price[:, None, None], pressure[:, None], torch.arange(2, device=device) > 0)


def actions_of(codes: Tensor) -> Tensor:
    """The action behind each code, or -1 for an empty place."""
    return torch.where(codes > 0, (codes.long() - 1) % 3, -1)
