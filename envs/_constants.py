"""Lookup tables under `torch.compile`, which must not trace how they are built."""

from collections.abc import Callable
from typing import Any

import torch


@torch.compiler.assume_constant_result
def constant(find: Callable[..., Any], *keys: Any) -> Any:
    return find(*keys)
