"""Counter-based random numbers: a pure function of (seed, stream, index), on any device.

Nothing here keeps state, so choosing seeds is all it takes to repeat, share or resume a scenario.
The hash is SplitMix64 (Steele, Lea and Flood, 2014) in wrapping int64 arithmetic.
"""

import torch
from torch import Tensor

GOLDEN = 0x9E3779B97F4A7C15
MIX_1 = 0xBF58476D1CE4E5B9
MIX_2 = 0x94D049BB133111EB


def _signed(word: int) -> int:
    return (word + 2**63) % 2**64 - 2**63


_MIX_1, _MIX_2 = _signed(MIX_1), _signed(MIX_2)


def mix(words: Tensor) -> Tensor:
    """SplitMix64's scrambler: a one-to-one hash of int64 words."""
    # int64 shifts are arithmetic; the masks make them logical.
    words = (words ^ ((words >> 30) & (2**34 - 1))) * _MIX_1
    words = (words ^ ((words >> 27) & (2**37 - 1))) * _MIX_2
    return words ^ ((words >> 31) & (2**33 - 1))


def split(keys: Tensor, index: Tensor | int) -> Tensor:
    """Output number `index` of the SplitMix64 generator that starts at each int64 key."""
    if isinstance(index, int):
        return mix(keys + _signed((index + 1) * GOLDEN))
    return mix(keys + (index.long() + 1) * _signed(GOLDEN))


def random_bits(seeds: Tensor, stream: Tensor | int, index: Tensor | int) -> Tensor:
    """64 random bits as int64. The arguments broadcast."""
    return split(split(seeds, stream), index)


def to_unit(words: Tensor) -> Tensor:
    """Random bits as float32 in [0, 1)."""
    return (words & (2**24 - 1)).float() / 2**24


def uniform(seeds: Tensor, stream: Tensor | int, index: Tensor | int) -> Tensor:
    """float32 in [0, 1)."""
    return to_unit(random_bits(seeds, stream, index))


def scenario_seeds(seed: int, stream: int, count: int, start: int = 0) -> Tensor:
    """`count` non-negative seeds, from number `start` on, of one stream of a run's seed."""
    root = torch.tensor(_signed(seed))
    return random_bits(root, stream, torch.arange(start, start + count)) & (2**63 - 1)
