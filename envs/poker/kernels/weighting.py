"""`weighting.expected_share`. A row is one decision, and its samples lie side by side."""

from typing import Any

import torch
from numpy import float32 as f32
from torch import Tensor

from spsa_torch.envs.kernels.lanes import (
    Array,
    at,
    largest,
    load,
    near,
    room,
    shared,
    to_float,
    to_int,
    to_word,
    total,
    where,
    width,
)
from spsa_torch.envs.kernels.launching import Kernel
from spsa_torch.envs.kernels.maths import ONE, ZERO
from spsa_torch.envs.poker.history import LEVELS
from spsa_torch.envs.poker.sampling import HAS_LOW, HIGH_LOST, LOW_LOST, STRENGTH_BINS
from spsa_torch.envs.poker.showdown import MAX_PLAYERS
from spsa_torch.envs.poker.weighting import HEAVIEST, WHOLE_POT

_KEPT = 64  # weights that a thread has room for; more are worked out again for each opponent


@shared
def _multiply(weights: Any, seen: Any, other: int, block: Any, lane: Any) -> None:
    """By one opponent's evidence in each round."""
    (evidence, history, strengths, _), lines = seen, room(LEVELS, other)
    for past in range(4):
        actions = 0
        for level in range(LEVELS):
            lines[actions] = min(to_int(at(history[other, past], 0, level)), len(evidence) - 1)
            actions += to_int(lines[actions] > 0)
        for k in range(block[1] if actions else 0):
            bins = (
                load(strengths[other, past], block[0] + k * width(lane), lane) & STRENGTH_BINS - 1
            )
            factor = near(evidence[lines[0]], 0, bins)
            for action in range(1, actions):
                factor += near(evidence[lines[action]], 0, bins)
            weights[k] *= factor


@shared
def _restart(weights: Any, seen: Any, heaviest: Any, others: int, block: Any, lane: Any) -> None:
    """The weights as they stand after the first `others` opponents."""
    for k in range(block[1]):
        weights[k] = where(block[0] + k * width(lane) + lane < seen[2].shape[2], ONE, ZERO)
    for other in range(others):
        if seen[3][other]:
            _multiply(weights, seen, other, block, lane)
            for k in range(block[1]):
                weights[k] /= heaviest[other]


@shared
def _block(start: int, count: int, lane: Any) -> tuple[int, int]:
    """Its first sample, and how many places its weights take."""
    return start, (min(count - start, _KEPT) + width(lane) - 1) // width(lane)


@shared
def _shares(verdicts: Array, active: Array, start: int, lane: Any) -> Any:
    flags = to_int(lane & 0)
    high_ties = low_ties = flags + 1
    for other in range(len(verdicts)):
        if active[other]:
            verdict = to_int(load(verdicts[other], start, lane))
            flags |= verdict
            high_ties += verdict >> 1 & 1
            low_ties += verdict >> 3 & 1
    lows = flags & (HAS_LOW | LOW_LOST)
    high = low = (lane & 0) + WHOLE_POT // 2
    if len(verdicts) == 1:  # A shift is cheaper than a division.
        high, low = high >> high_ties - 1, low >> low_ties - 1
    else:
        high, low = (
            to_int(to_float(high) / to_float(high_ties)),
            to_int(to_float(low) / to_float(low_ties)),
        )
    high = where(flags & HIGH_LOST == 0, high, 0)
    return high + where(lows == HAS_LOW, low, where(lows == 0, high, 0))


@shared
def share_of(
    evidence: Array, history: Array, strengths: Array, verdicts: Array, active: Array, lane: Any
) -> Any:
    """For one decision."""
    seen, (others, count) = (evidence, history, strengths, active), verdicts.shape
    heaviest, weights = room(MAX_PLAYERS, ONE), room(_KEPT, to_float(lane))
    kept = _block(0, count, lane)[1] if count <= _KEPT else 0
    for k in range(kept):
        weights[k] = where(k * width(lane) + lane < count, ONE, ZERO)
    for other in range(others):
        if active[other]:
            most = to_float(lane & 0)
            for start in range(0, count, _KEPT):
                block = _block(start, count, lane)
                if not kept:
                    _restart(weights, seen, heaviest, other, block, lane)
                _multiply(weights, seen, other, block, lane)
                for k in range(block[1]):
                    most = where(weights[k] > most, weights[k], most)
            heaviest[other] = largest(most)
            for k in range(kept):
                weights[k] /= heaviest[other]
    won = whole = to_word(lane & 0)
    for start in range(0, count, _KEPT):
        block = _block(start, count, lane)
        if not kept:
            _restart(weights, seen, heaviest, others, block, lane)
        for k in range(block[1]):
            weight = to_int(weights[k] * f32(HEAVIEST))
            won += to_word(weight * _shares(verdicts, active, start + k * width(lane), lane))
            whole += to_word(weight)
    return to_float(to_int(total(won))) / to_float(to_int(total(whole)) * WHOLE_POT)


@Kernel
def weigh(row: int, lane: Any, out: Array, evidence: Array, seen: Any) -> None:
    history, strengths, verdicts, active = seen
    table = evidence[row * len(evidence) // len(out)]
    out[row] = share_of(table, history[row], strengths[row], verdicts[row], active[row], lane)


def expected_share(evidence: Tensor, *seen: Tensor) -> Tensor:
    """The rows are divided evenly among the tables of `evidence`."""
    rows, others, count = seen[2].shape
    shapes = [(rows, others, 4, LEVELS), (rows, others, 4, count), seen[2].shape, (rows, others)]
    found = [tuple(tensor.shape) for tensor in seen]
    if found != shapes or evidence.shape[2] != STRENGTH_BINS or others >= MAX_PLAYERS:
        raise ValueError(f"evidence {list(evidence.shape[1:])} and samples {found} do not fit")
    out = evidence.new_empty(rows, dtype=torch.float32)
    weigh(rows, out, evidence, seen, cost=2 * count * others)
    return out
