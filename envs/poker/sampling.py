"""Monte-Carlo samples of what a seat cannot see: its opponents' cards and the rest of the board.

Samples depend on a seat's own cards and the open board, never on the play or on any parameter.
They are drawn once a deal and shared by every game on that deal.
"""

from functools import reduce
from typing import NamedTuple

import torch
from torch import Tensor

from spsa_torch.envs.backend import use_kernel
from spsa_torch.envs.cards.deck import BOARD_SIZES, draw, unseen_cards
from spsa_torch.envs.poker.showdown import rank_hands
from spsa_torch.envs.poker.strength import hand_strength, hole_keys, strength_by_keys
from spsa_torch.envs.poker.trial import OMAHA
from spsa_torch.envs.randomness import split

# A verdict's bits: how the seat fares against one sampled hand at the sampled showdown.
HIGH_LOST, HIGH_TIED, LOW_LOST, LOW_TIED, HAS_LOW = 1, 2, 4, 8, 16
STRENGTH_BINS = 32
WORDS_PER_SAMPLE = 11  # four cards a word, and a full table draws 41


class Samples(NamedTuple):
    """uint8 tensors that start [deals, seats, streets]. Opponents run clockwise from the seat."""

    own_strength: Tensor  # [...]: the seat's hand strength, 0 to 255
    strengths: Tensor  # [..., opponents, rounds, samples]: strength bins; 0 for rounds to come
    verdicts: Tensor  # [..., opponents, samples]


def _sample_street(holes: Tensor, shown: Tensor, keys: Tensor, count: int) -> Samples:
    deals, seats = keys.shape
    hidden = 4 * (seats - 1)
    shown = shown[:, None].expand(deals, seats, -1)
    deck = unseen_cards(torch.cat([holes, shown], dim=-1))

    cards = hidden + 5 - shown.shape[-1]
    sample = torch.arange(count, device=keys.device)[:, None]
    word = torch.arange((cards + 3) // 4, device=keys.device)
    words = split(keys[..., None, None], sample * WORDS_PER_SAMPLE + word)
    fractions = words.view(torch.int16)[..., :cards].int() & 0xFFFF  # the low quarter first
    drawn = draw(deck[:, :, None], fractions, bits=16)

    others = drawn[..., :hidden].unflatten(-1, (seats - 1, 4))
    board = torch.cat([shown[:, :, None].expand(-1, -1, count, -1), drawn[..., hidden:]], dim=-1)
    own = holes[:, :, None, None].expand(-1, -1, count, 1, 4)
    high, low = rank_hands(torch.cat([own, others], dim=-2), board)
    has_low = low[..., :1] > 0
    flags = {
        HIGH_LOST: high[..., 1:] > high[..., :1],
        HIGH_TIED: high[..., 1:] == high[..., :1],
        LOW_LOST: low[..., 1:] > low[..., :1],
        LOW_TIED: (low[..., 1:] == low[..., :1]) & has_low,
        HAS_LOW: has_low,
    }
    verdicts = reduce(torch.add, (flag * holds.byte() for flag, holds in flags.items()))
    known = hole_keys(others)
    strengths = [
        strength_by_keys(known, shown[:, :, None, None, :size]) // (256 // STRENGTH_BINS)
        if size <= shown.shape[-1]
        else torch.zeros_like(verdicts)
        for size in BOARD_SIZES
    ]
    return Samples(
        hand_strength(holes, shown), torch.stack(strengths, dim=-1).movedim(2, -1), verdicts.mT
    )


def draw_samples(holes: Tensor, board: Tensor, keys: Tensor, count: int) -> Samples:
    """`count` samples for each seat and street of holes [D, N, 4], boards [D, 5] and keys [D]."""
    deals, seats, _ = holes.shape
    if use_kernel(holes, OMAHA):
        from spsa_torch.envs.poker.kernels import sampling

        return sampling.draw_samples(holes, board, keys, count)
    keys = split(keys[:, None], torch.arange(4 * seats, device=keys.device)).view(deals, seats, 4)
    streets = [
        _sample_street(holes, board[:, :size], keys[..., street], count)
        for street, size in enumerate(BOARD_SIZES)
    ]
    return Samples(*(torch.stack(field, dim=2) for field in zip(*streets, strict=True)))
