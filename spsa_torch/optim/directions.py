"""How to perturb: the directions along which the objective is probed."""

from collections.abc import Callable
from functools import cache

import torch
from torch import Tensor

Directions = Callable[[range, int, torch.Generator, torch.device], Tensor]
"""(numbers of the directions within the run, d, a CPU generator, device) -> float32 [rows, d]."""

_GOLDEN = 0x9E3779B97F4A7C15


@cache
def _signs_of_bytes(device: torch.device) -> Tensor:
    bits = (torch.arange(256, device=device)[:, None] >> torch.arange(8, device=device)) & 1
    return (2 * bits - 1).float()


def bernoulli(rows: range, size: int, generator: torch.Generator, device: torch.device) -> Tensor:
    """Independent fair signs (Spall, 1992), eight to a draw and the same on every device."""
    octets = -(-size // 8)
    draws = torch.empty(len(rows) * octets, dtype=torch.int32, device="cpu")
    draws.random_(256, generator=generator)
    signs = _signs_of_bytes(device).index_select(0, draws.to(device, non_blocking=True))
    return signs.as_strided((len(rows), size), (8 * octets, 1))


def counted_signs(
    rows: range, size: int, generator: torch.Generator, device: torch.device, start: int = 0
) -> Tensor:
    """Fair signs made on the device, 64 to a hash (SplitMix64) of the seed, row and place.

    Stretches of a row with different `start`s that do not overlap are independent.
    """
    key = (generator.initial_seed() + 1) * _GOLDEN
    words = torch.arange(-(-size // 64), device=device).mul_(_signed(_GOLDEN))
    if len(rows) > 1:
        steps = torch.arange(len(rows), device=device).mul_(_signed(_GOLDEN << 36))
        words = words + steps[:, None]
    words += _signed((key + (rows.start << 36) + start) * _GOLDEN)
    for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB), (31, 1)):
        words ^= (words >> shift).bitwise_and_(2 ** (64 - shift) - 1)
        words *= _signed(factor)
    signs = _signs_of_bytes(device).index_select(0, words.view(-1).view(torch.uint8).int())
    return signs.view(len(rows), -1)[:, :size]


def _signed(number: int) -> int:
    return (number + 2**63) % 2**64 - 2**63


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
