"""How to perturb: the directions along which the objective is probed."""

from collections.abc import Callable
from functools import cache

import torch
from torch import Tensor

Directions = Callable[[range, int, torch.Generator, torch.device], Tensor]
"""(numbers of the directions within the run, d, a CPU generator, device) -> float32 [rows, d]."""


@cache
def _signs_of_bytes(device: torch.device) -> Tensor:
    bits = (torch.arange(256)[:, None] >> torch.arange(8)) & 1
    return (2.0 * bits - 1.0).to(device, torch.float32)


def bernoulli(rows: range, size: int, generator: torch.Generator, device: torch.device) -> Tensor:
    """Independent fair signs (Spall, 1992), eight to a draw and the same on every device."""
    octets = -(-size // 8)
    draws = torch.empty(len(rows) * octets, dtype=torch.int32, device="cpu")
    draws.random_(256, generator=generator)
    signs = _signs_of_bytes(device).index_select(0, draws.to(device))
    return signs.as_strided((len(rows), size), (8 * octets, 1))


def hadamard(rows: range, size: int, generator: torch.Generator, device: torch.device) -> Tensor:
    """Rows of Sylvester's Hadamard matrix in turn, less its column of ones.

    Cross-talk between parameters cancels exactly over a cycle: the first power of two above d.
    """
    numbers = torch.arange(rows.start, rows.stop, device=device)
    shared_bits = numbers[:, None] & torch.arange(1, size + 1, device=device)
    for shift in (32, 16, 8, 4, 2, 1):
        shared_bits ^= shared_bits >> shift
    return shared_bits.bitwise_and_(1).float().mul_(-2).add_(1)


def coordinates(rows: range, size: int, generator: torch.Generator, device: torch.device) -> Tensor:
    """One parameter at a time, in turn (Kiefer and Wolfowitz, 1952; Blum, 1954)."""
    axes = torch.arange(rows.start, rows.stop, device=device) % size
    zeros = torch.zeros(len(rows), size, dtype=torch.float32, device=device)
    return zeros.scatter_(1, axes[:, None], 1.0)


BY_NAME: dict[str, Directions] = {
    "bernoulli": bernoulli,
    "hadamard": hadamard,
    "coordinates": coordinates,
}
