"""`sampling.draw_samples`. A row is one seat's street, and its samples lie side by side."""

from typing import Any

import torch
from numpy import uint64 as u64
from torch import Tensor

from spsa_torch.envs.cards.deck import BOARD_SIZES
from spsa_torch.envs.kernels.lanes import Array, room, shared, store, to_int, where, width
from spsa_torch.envs.kernels.launching import Kernel
from spsa_torch.envs.kernels.maths import split
from spsa_torch.envs.poker.kernels import hands
from spsa_torch.envs.poker.kernels.tables import compact_ranks, flat_strengths
from spsa_torch.envs.poker.sampling import (
    HAS_LOW,
    HIGH_LOST,
    HIGH_TIED,
    LOW_LOST,
    LOW_TIED,
    WORDS_PER_SAMPLE,
    Samples,
)

_MOST_DRAWN = 41


@shared
def _sort_seen(hole: Array, board: Array, known: int, seen: Any) -> None:
    cards = room(9, known)
    for i in range(known):
        cards[i] = hands.card_at(hole, i) if i < 4 else hands.card_at(board, i - 4)
    for i in range(known):
        place = 0
        for j in range(known):
            place += to_int(cards[j] < cards[i])
        seen[place] = cards[i]


@shared
def _draw(key: Any, sample: Any, seen: Any, known: int, count: int, cards: Any) -> None:
    """As `deck.draw` from the cards not seen, without laying out a deck."""
    size, places = 52 - known, room(_MOST_DRAWN, sample)
    for first in range(0, count, 4):
        word = split(key, WORDS_PER_SAMPLE * sample + (first >> 2))
        for i in range(first, min(first + 4, count)):
            card = places[i] = to_int(word & u64(0xFFFF)) * (size - i) >> 16
            word >>= u64(16)
            for j in range(i - 1, -1, -1):  # A draw moves the deck's last card into its place.
                card = where(card == places[j], size - 1 - j, card)
            for j in range(known):
                card += to_int(card >= seen[j])
            cards[i] = card


@shared
def _verdict(own_high: Any, own_low: Any, high: Any, low: Any) -> Any:
    highs = where(high > own_high, HIGH_LOST, where(high == own_high, HIGH_TIED, 0))
    lows = where(own_low > 0, where(low == own_low, HAS_LOW + LOW_TIED, HAS_LOW), 0)
    return highs + lows + where(low > own_low, LOW_LOST, 0)


@Kernel
def sample(
    row: int, lane: Any, out: Samples, holes: Array, boards: Array, keys: Array, tables: Any
) -> None:
    (ranks, strengths), street, seats = tables, row & 3, holes.shape[1]
    deal, seat = (row >> 2) // seats, (row >> 2) % seats
    bins, verdicts = out.strengths[deal, seat, street], out.verdicts[deal, seat, street]
    board = hands.empty_board()
    shown, size = room(4, board), BOARD_SIZES[street]
    shown[0] = board
    for i in range(size):
        board = hands.with_card(board, hands.card_at(boards[deal], i), ranks)
        shown[max(i - 1, 1)] = board
    own, seen = hands.hole_at(holes[deal, seat]), room(9, size)
    own_strength = hands.strength(own, hands.flush_draws(own), street, board, strengths)
    out.own_strength[deal, seat, street] = own_strength
    _sort_seen(holes[deal, seat], boards[deal], 4 + size, seen)

    key, hidden, zero = split(keys[deal], 4 * seat + street), 4 * (seats - 1), to_int(lane & 0)
    cards = room(_MOST_DRAWN, zero)
    river_high, river_low = hands.rank_hand(own, board, ranks)
    for start in range(0, verdicts.shape[1], width(lane)):
        _draw(key, start + lane, seen, 4 + size, hidden + 5 - size, cards)
        full, high, low = hands.in_lanes(board, lane), river_high + zero, river_low + zero
        if size < 5:
            for i in range(hidden, hidden + 5 - size):
                full = hands.with_card(full, cards[i], ranks)
            high, low = hands.rank_hand(own, full, ranks)
        for other in range(seats - 1):
            i = 4 * other
            hole = hands.read_hole(cards[i], cards[i + 1], cards[i + 2], cards[i + 3])
            if size < 5:
                other_high, other_low = hands.rank_hand(hole, full, ranks)
            else:
                other_high, other_low = hands.rank_on_one_board(hole, board, ranks)
            store(verdicts[other], start, _verdict(high, low, other_high, other_low))
            draws = hands.flush_draws(hole)
            for past in range(4):
                found = zero
                if past <= street:
                    found = hands.strength(hole, draws, past, shown[past], strengths) >> 3
                store(bins[other, past], start, found)


def draw_samples(holes: Tensor, board: Tensor, keys: Tensor, count: int) -> Samples:
    (deals, seats, _), device = holes.shape, holes.device
    shapes = (), (seats - 1, 4, count), (seats - 1, count)
    out = Samples(*(keys.new_empty((deals, seats, 4, *end), dtype=torch.uint8) for end in shapes))
    tables = compact_ranks(device), flat_strengths(device)
    cards = holes.to(torch.int8), board.to(torch.int8)
    sample(deals * seats * 4, out, *cards, keys, tables, cost=8 * count * seats)
    return out
