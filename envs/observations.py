"""Any observation as a vector."""

from typing import Any

import torch
from torch import Tensor


def as_numbers(observation: Any) -> Tensor:
    """float32 [B, n]: a tensor flattened; a named tuple's own `numbers()`, or all its fields."""
    if isinstance(observation, Tensor):
        flat = observation if observation.ndim == 2 else observation.reshape(len(observation), -1)
        return flat.float()
    if hasattr(observation, "numbers"):
        return observation.numbers()  # type: ignore[no-any-return]
    return torch.cat([as_numbers(field) for field in observation], dim=1)
