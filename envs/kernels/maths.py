"""Random numbers and functions without calls to libm, for numbers and lanes alike."""

import math
from typing import Any

from numpy import float32 as f32
from numpy import uint64 as u64

from spsa_torch.envs.kernels.lanes import shared, to_float, to_int, to_word, where
from spsa_torch.envs.randomness import GOLDEN, MIX_1, MIX_2

ZERO, HALF, ONE, TWO, PI = f32(0), f32(0.5), f32(1), f32(2), f32(math.pi)


@shared
def mix(word: Any) -> Any:
    """`randomness.mix`, on uint64."""
    word = (word ^ (word >> u64(30))) * u64(MIX_1)
    word = (word ^ (word >> u64(27))) * u64(MIX_2)
    return word ^ (word >> u64(31))


@shared
def split(key: Any, index: Any) -> Any:
    """`randomness.split`, as uint64."""
    return mix(to_word(key) + to_word(index + 1) * u64(GOLDEN))


@shared
def uniform(key: Any, index: Any) -> Any:
    """`randomness.uniform`, from a key that already has its stream."""
    return to_float(to_int(split(key, index) & u64(2**24 - 1))) * f32(2.0**-24)


@shared
def clamp(x: Any, low: Any, high: Any) -> Any:
    return where(x < low, low, where(x > high, high, x))


@shared
def expm1(x: Any) -> Any:
    """For x ≤ 0: a short series at x / 64, then six doublings."""
    y = clamp(x, f32(-20), ZERO) * f32(1 / 64)
    e = y * (ONE + y * (HALF + y * (f32(1 / 6) + y * f32(1 / 24))))
    for _ in range(6):
        e *= TWO + e
    return e


@shared
def tanh(x: Any) -> Any:
    e = expm1(f32(-2) * abs(x))
    return math.copysign(e / (TWO + e), x)
