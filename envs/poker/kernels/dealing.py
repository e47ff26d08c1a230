"""Shuffles, what `OmahaHiLo.from_cards` works out for a deal, and showdowns."""

from typing import Any

import torch
from numpy import uint64 as u64
from torch import Tensor

from spsa_torch.envs.cards.deck import BOARD_SIZES, HIDDEN
from spsa_torch.envs.kernels.lanes import Array, room, shared, store, to_float, to_int, width
from spsa_torch.envs.kernels.launching import Kernel
from spsa_torch.envs.kernels.maths import HALF, split, uniform
from spsa_torch.envs.poker.history import LEVELS
from spsa_torch.envs.poker.kernels import hands
from spsa_torch.envs.poker.kernels.tables import Ranks, compact_ranks, exact_ranks
from spsa_torch.envs.poker.showdown import MAX_PLAYERS


@Kernel
def shuffle(row: int, lane: Any, out: Array, seeds: Array, stream: int) -> None:
    key, deck = split(seeds[row], stream), room(52, stream)
    for card in range(52):
        deck[card] = card
    for i in range(out.shape[1]):
        place = to_int(split(key, i) & u64(2**48 - 1)) * (52 - i) >> 48
        out[row, i], deck[place] = deck[place], deck[51 - i]


def deal_cards(seeds: Tensor, stream: int, count: int) -> Tensor:
    """As `deck.deal_cards`."""
    out = seeds.new_empty((len(seeds), count), dtype=torch.int8)
    shuffle(len(seeds), out, seeds.long(), stream)
    return out


@shared
def _read_board(cards: Array, ranks: Ranks) -> hands.Board:
    board = hands.empty_board()
    for i in range(5):
        board = hands.with_card(board, hands.card_at(cards, i), ranks)
    return board


@Kernel
def prepare(row: int, lane: Any, out: Any, cards: Any, keys: Array, ranks: Ranks) -> None:
    (shown, high, low, noise), (holes, boards) = out, cards
    for street in range(4):
        for i in range(5):
            shown[row, street, i] = boards[row, i] if i < BOARD_SIZES[street] else HIDDEN
    board = _read_board(boards[row], ranks)
    for seat in range(holes.shape[1]):
        hole = hands.hole_at(holes[row, seat])
        high[row, seat], low[row, seat] = hands.rank_hand(hole, board, ranks)
    for start in range(0, noise.shape[1], width(lane)):
        store(noise[row], start, uniform(keys[row], start + lane))


def prepare_deals(holes: Tensor, board: Tensor, noise_keys: Tensor) -> tuple[Tensor, ...]:
    """The `boards`, `high`, `low` and `noise` of `Deals`."""
    deals, seats, _ = holes.shape
    shown, high = board.new_empty(deals, 4, 5), board.new_empty(deals, seats, dtype=torch.int16)
    low = torch.empty_like(high, dtype=torch.uint8)
    noise = board.new_empty(deals, seats * 4 * LEVELS, dtype=torch.float32)
    ranks = exact_ranks(board.device)
    prepare(deals, (shown, high, low, noise), (holes, board), noise_keys, ranks, cost=50 * seats)
    return shown, high, low, noise.unflatten(1, (seats, 4, LEVELS))


@shared
def _misdealt(holes: Array, board: Array) -> bool:
    dealt = twice = highest = u64(0)
    for seat in range(len(holes) + 1):
        cards = holes[seat] if seat < len(holes) else board
        for i in range(len(cards)):
            card = u64(cards[i])
            twice, highest = twice | dealt & u64(1) << (card & u64(63)), max(highest, card)
            dealt |= u64(1) << (card & u64(63))
    return bool(twice > u64(0) or highest > u64(51))


@Kernel
def show_down(row: int, lane: Any, out: Any, cards: Any, ranks: Ranks) -> None:
    (shares, misdeals), holes, open_cards = out, cards[0][row], cards[1][row]
    misdeals[row] = _misdealt(holes, open_cards)
    board, seats = _read_board(open_cards, ranks), len(holes)
    highs, lows = room(MAX_PLAYERS, seats), room(MAX_PLAYERS, seats)
    best_high = best_low = high_ties = low_ties = to_int(0)
    for seat in range(seats):
        highs[seat], lows[seat] = hands.rank_hand(hands.hole_at(holes[seat]), board, ranks)
        best_high, best_low = max(best_high, highs[seat]), max(best_low, lows[seat])
    for seat in range(seats):
        high_ties += to_int(highs[seat] == best_high)
        low_ties += to_int(lows[seat] == best_low)
    for seat in range(seats):
        high = to_float(highs[seat] == best_high) / to_float(high_ties)
        low = to_float(lows[seat] == best_low) / to_float(low_ties)
        shares[row, seat] = (high + (low if best_low else high)) * HALF


def showdown(holes: Tensor, board: Tensor) -> tuple[Tensor, Tensor]:
    """Pot shares, and which deals have a card twice or out of range."""
    shares = holes.new_empty(holes.shape[:2], dtype=torch.float32)
    out = shares, holes.new_empty(len(holes), dtype=torch.bool)
    cards, ranks = (holes.long(), board.long()), compact_ranks(holes.device)
    show_down(len(holes), out, cards, ranks, cost=30 * holes.shape[1])
    return out
