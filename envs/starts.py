"""How one seed names both a start state and the chance events that follow it.

An environment that draws its start from `start_of(seeds)`, and all else from the whole seeds, lets
two policies be compared from the same starts under different noise. It says so with the
attribute `pairs_starts = True`.
"""

from torch import Tensor

START_MASK = 2**32 - 1


def start_of(seeds: Tensor) -> Tensor:
    """The part of each seed that sets the start state."""
    return seeds & START_MASK


def with_start(seeds: Tensor, starts: Tensor) -> Tensor:
    """Seeds with the noise of `seeds` and the start states of `starts`."""
    return (seeds & ~START_MASK) | start_of(starts)
