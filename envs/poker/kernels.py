"""CPU kernels for Omaha's three hot operations, each equal bit for bit to its torch version.

They share one file with all their callees and constants, because Numba's cache does not notice a
change in another file. Indices are unsigned, which spares each lookup a test for a negative one.
"""

from functools import cache
from typing import Any

import numpy as np
import torch
from numba import float32, int32, njit, prange, uint64
from torch import Tensor

from spsa_torch.envs.backend import share_threads
from spsa_torch.envs.poker.rank_tables import rank_tables
from spsa_torch.envs.poker.strength import strength_tables

Array = np.ndarray
Hand = tuple[Any, ...]  # (six pair keys, rank bits of the suits in 16-bit lanes, low bits)
Board = tuple[Any, Any, Any]  # (rank set, rank bits of the suits, low bits)

_BLOCK = 256  # rows that share scratch space
_BOARD_SIZES = (0, 3, 4, 5)
_kernel = njit(cache=True, parallel=True, nogil=True, error_model="numpy")
# Callees allocate nothing, so they can skip counting references to the arrays they are given.
_callee = njit(cache=True, forceinline=True, error_model="numpy", _nrt=False)
_worker = njit(cache=True, error_model="numpy", _nrt=False)


@_callee
def _split(key: Any, index: Any) -> Any:
    word = uint64(key) + uint64(index + 1) * uint64(0x9E3779B97F4A7C15)
    word = (word ^ (word >> uint64(30))) * uint64(0xBF58476D1CE4E5B9)
    word = (word ^ (word >> uint64(27))) * uint64(0x94D049BB133111EB)
    return word ^ (word >> uint64(31))


@_callee
def _suit_bit(card: Any) -> Any:
    return 1 << (16 * (card & 3) + (card >> 2))


@_callee
def _add_card(board: Board, card: Any, ranks: Any) -> Board:
    add_rank, _, _, _, low_bit = ranks
    rank = uint64(card >> 2)
    number = np.int64(add_rank[uint64(board[0]), rank])
    return number, board[1] | _suit_bit(card), board[2] | np.int64(low_bit[rank])


@_callee
def _hand(cards: Array, at: Any, ranks: Any) -> Hand:
    suits = lows = 0
    for i in range(4):
        card = cards[uint64(at + i)]
        suits |= _suit_bit(card)
        lows |= np.int64(ranks[4][uint64(card >> 2)])
    a, b = cards[uint64(at)] >> 2, cards[uint64(at + 1)] >> 2
    c, d = cards[uint64(at + 2)] >> 2, cards[uint64(at + 3)] >> 2
    return (13 * a + b, 13 * a + c, 13 * a + d, 13 * b + c, 13 * b + d, 13 * c + d), suits, lows


@_callee
def _best_pair(table: Array, row: Any, pairs: Any) -> Any:
    line = table[uint64(row)]
    a, b, c = line[uint64(pairs[0])], line[uint64(pairs[1])], line[uint64(pairs[2])]
    d, e, f = line[uint64(pairs[3])], line[uint64(pairs[4])], line[uint64(pairs[5])]
    return np.int64(max(a, b, c, d, e, f))


@_callee
def _lanes_with_more_than(suits: Any, count: Any) -> Any:
    """Bit 13 of each suit's lane is set if the suit has more than `count` cards."""
    for _ in range(count):
        suits &= (suits | 0x4000400040004000) - 0x0001000100010001
    return (suits + 0x1FFF1FFF1FFF1FFF) & 0x2000200020002000


@_callee
def _rank(hand: Hand, board: Board, cards: Array, at: Any, ranks: Any) -> tuple[Any, Any]:
    _, plain, flush, low, _ = ranks
    high = _best_pair(plain, board[0], hand[0])
    if _lanes_with_more_than(board[1], 2) & _lanes_with_more_than(hand[1], 1):
        for i in range(3):
            for j in range(i + 1, 4):
                first, second = cards[uint64(at + i)], cards[uint64(at + j)]
                bits = (board[1] >> (16 * (first & 3))) & 0x1FFF
                bits *= (first & 3) == (second & 3)
                value = flush[uint64(bits), uint64(13 * (first >> 2) + (second >> 2))]
                high = max(high, np.int64(value))
    return high, np.int64(low[uint64(board[2]), uint64(hand[2])])


@_callee
def _strength(hand: Hand, street: Any, seen: Array, strengths: Any) -> Any:
    """`seen` has a row for each street: rank set, low bits, 256 - flush threat, 4 suit counts."""
    pair, flush, _, top, low_wins, no_low = strengths
    street = uint64(street)
    plain = (_best_pair(pair, seen[street, 0], hand[0]) * seen[street, 2]) >> 8
    flushes = 0
    for suit in range(4):
        top_card = top[uint64((hand[1] >> (16 * suit)) & 0x1FFF)]
        flushes += np.int64(flush[street, uint64(seen[street, 3 + suit]), top_card])
    high = plain + ((flushes * (255 - plain)) >> 8)
    lows = (street, uint64(seen[street, 1]), uint64(hand[2]))
    return (((high * (257 + np.int64(no_low[lows]))) >> 8) + np.int64(low_wins[lows])) >> 1


@_worker
def _sample_seat(
    hole: Array, cards: Array, keys: Array, out: Any, scratch: Any, ranks: Any, strengths: Any
) -> None:
    own_strength, bins, verdicts = out
    unseen, deck, drawn, places, seen = scratch
    opponents, count = verdicts.shape[1:]
    own = _hand(hole, 0, ranks)
    shown: Board = (0, 0, 0)
    seen[0, 3:] = 0
    for street in range(4):
        if street:
            for suit in range(4):
                seen[street, 3 + suit] = seen[street - 1, 3 + suit]
            for i in range(_BOARD_SIZES[street - 1], _BOARD_SIZES[street]):
                shown = _add_card(shown, cards[i], ranks)
                seen[street, 3 + (cards[i] & 3)] += 1
        seen[street, 0], seen[street, 1], seen[street, 2] = shown[0], shown[2], 256
        for suit in range(4):
            seen[street, 2] -= strengths[2][street, seen[street, 3 + suit]]
        own_strength[street] = _strength(own, street, seen, strengths)

        size = 0
        for card in range(52):
            unseen[uint64(size)] = deck[uint64(size)] = card
            size += (own[1] | shown[1]) & _suit_bit(card) == 0
        draws = 4 * opponents + 5 - _BOARD_SIZES[street]
        for sample in range(count):
            word = uint64(0)
            for i in range(draws):
                if i & 3 == 0:
                    word = _split(keys[street], 11 * sample + (i >> 2))
                place = ((word & uint64(0xFFFF)) * uint64(size - i)) >> uint64(16)
                word >>= uint64(16)
                drawn[i], places[i] = deck[place], place
                deck[place] = deck[uint64(size - 1 - i)]
            for i in range(draws):
                deck[uint64(places[i])] = unseen[uint64(places[i])]

            board = shown
            for i in range(4 * opponents, draws):
                board = _add_card(board, drawn[uint64(i)], ranks)
            own_high, own_low = _rank(own, board, hole, 0, ranks)
            has_low = own_low > 0
            for opponent in range(opponents):
                hand = _hand(drawn, 4 * opponent, ranks)
                high, low = _rank(hand, board, drawn, 4 * opponent, ranks)
                verdict = (high > own_high) + 2 * (high == own_high) + 4 * (low > own_low)
                verdict += 8 * ((low == own_low) & has_low) + 16 * has_low
                verdicts[street, opponent, sample] = verdict
                for past in range(street + 1):
                    bins[street, opponent, past, sample] = (
                        _strength(hand, past, seen, strengths) >> 3
                    )
        bins[street, :, street + 1 :] = 0


@_kernel
def _samples(
    holes: Array, boards: Array, keys: Array, own: Array, bins: Array, verdicts: Array, *tables: Any
) -> None:
    for deal in prange(len(holes)):
        cards = np.empty((4, 64), np.int8)
        scratch = (cards[0], cards[1], cards[2], cards[3], np.empty((4, 7), np.int64))
        ranks = (tables[0], tables[1], tables[2], tables[3], tables[4])
        strengths = (tables[5], tables[6], tables[7], tables[8], tables[9], tables[10])
        for seat in range(holes.shape[1]):
            out = (own[deal, seat], bins[deal, seat], verdicts[deal, seat])
            hole, key = holes[deal, seat], keys[deal, seat]
            _sample_seat(hole, boards[deal], key, out, scratch, ranks, strengths)


@_worker
def _show_down(holes: Array, cards: Array, shares: Array, values: Array, ranks: Any) -> bool:
    """Returns whether the deal is sound; nothing is looked up unless it is."""
    dealt = faults = 0
    for group in (cards, holes):
        for card in group:
            bit = 1 << (card & 63)
            faults |= (dealt & bit) | (uint64(card) > uint64(51))
            dealt |= bit
    if faults:
        shares[:] = np.nan
        return False
    board: Board = (0, 0, 0)
    for i in range(5):
        board = _add_card(board, cards[i], ranks)
    best_high = best_low = highs = lows = 0
    for seat in range(len(shares)):
        high, low = _rank(_hand(holes, 4 * seat, ranks), board, holes, 4 * seat, ranks)
        values[seat, 0], values[seat, 1] = high, low
        best_high, best_low = max(best_high, high), max(best_low, low)
    for seat in range(len(shares)):
        highs += values[seat, 0] == best_high
        lows += values[seat, 1] == best_low
    for seat in range(len(shares)):
        high_share = float32(values[seat, 0] == best_high) / float32(highs)
        low_share = float32(values[seat, 1] == best_low) / float32(lows)
        shares[seat] = (high_share + (low_share if best_low else high_share)) * float32(0.5)
    return True


@_kernel
def _showdowns(holes: Array, boards: Array, shares: Array, *tables: Any) -> int:
    misdeals = 0
    for block in prange((len(holes) + _BLOCK - 1) // _BLOCK):
        values = np.empty((shares.shape[1], 2), np.int64)
        ranks = (tables[0], tables[1], tables[2], tables[3], tables[4])
        for row in range(block * _BLOCK, min((block + 1) * _BLOCK, len(holes))):
            misdeals += 1 - _show_down(holes[row], boards[row], shares[row], values, ranks)
    return misdeals


@_worker
def _weigh(
    evidence: Array, history: Array, bins: Array, verdicts: Array, active: Array, scratch: Any
) -> Any:
    mean, weights, flags, high_ties, low_ties = scratch
    count = len(weights)
    for s in range(count):
        weights[s], flags[s], high_ties[s], low_ties[s] = 1, 0, 1, 1
    for opponent in range(len(active)):
        if not active[opponent]:
            continue
        for past in range(4):
            acted = False
            for k in range(32):
                mean[k] = 0
            for code in history[opponent, past]:
                if code:
                    line = evidence[min(code, len(evidence) - 1)]
                    for k in range(32):
                        mean[k] += line[k]
                    acted = True
            if acted:
                strengths = bins[opponent, past]
                for s in range(count):
                    weights[s] *= mean[uint64(strengths[s] & 31)]
        # Positive floats order as their bits do, and an integer maximum vectorizes.
        bits, most = weights.view(np.int32), int32(0)
        for s in range(count):
            most = max(most, bits[s])
        heaviest = np.int32(most).view(np.float32)
        outcomes = verdicts[opponent]
        for s in range(count):
            weights[s] /= heaviest
            flags[s] |= outcomes[s]
            high_ties[s] += (outcomes[s] >> 1) & 1
            low_ties[s] += (outcomes[s] >> 3) & 1
    won = total = 0
    for s in range(count):  # arithmetic in place of branches, so that it vectorizes
        high_halves = float32(~flags[s] & 1) * float32(1 + (flags[s] & 20 == 0))
        high = float32(2520) * high_halves / float32(high_ties[s])
        low = float32(2520) * float32(flags[s] & 20 == 16) / float32(low_ties[s])
        weight = int32(weights[s] * float32(16384))
        won += int32(weight * int32(high + low))
        total += weight
    return float32(won) / float32(total * 5040)


@_kernel
def _expected_shares(
    evidence: Array, history: Array, bins: Array, verdicts: Array, active: Array, shares: Array
) -> None:
    rows, count = len(shares), verdicts.shape[2]
    rows_per_table = max(rows // len(evidence), 1)
    for block in prange((rows + _BLOCK - 1) // _BLOCK):
        mean, weights = np.empty(32, np.float32), np.empty(count, np.float32)
        tallies = np.empty((3, count), np.uint8)
        scratch = (mean, weights, tallies[0], tallies[1], tallies[2])
        for row in range(block * _BLOCK, min((block + 1) * _BLOCK, rows)):
            table = evidence[row // rows_per_table]
            shares[row] = _weigh(
                table, history[row], bins[row], verdicts[row], active[row], scratch
            )


@cache
def _tables(with_strengths: bool) -> tuple[Array, ...]:
    cpu = torch.device("cpu")
    return _arrays(*rank_tables(cpu), *(strength_tables(cpu) if with_strengths else ()))


def _arrays(*tensors: Tensor) -> tuple[Array, ...]:
    return tuple(tensor.contiguous().numpy() for tensor in tensors)


def showdown(holes: Tensor, board: Tensor) -> tuple[Tensor, int]:
    """Pot shares, NaN for a misdeal, and the number of misdeals."""
    share_threads()
    shares = holes.new_empty(holes.shape[:2], dtype=torch.float32)
    arrays = _arrays(holes.flatten(1).long(), board.long(), shares)
    return shares, _showdowns(*arrays, *_tables(False))


def samples(holes: Tensor, board: Tensor, keys: Tensor, count: int) -> tuple[Tensor, ...]:
    """The fields of `sampling.Samples`."""
    share_threads()
    opponents = holes.shape[1] - 1
    shapes = ((), (opponents, 4, count), (opponents, count))
    out = tuple(keys.new_empty((*keys.shape, *shape), dtype=torch.uint8) for shape in shapes)
    _samples(*_arrays(holes, board, keys, *out), *_tables(True))
    return out


def expected_share(evidence: Tensor, *observed: Tensor) -> Tensor:
    """As `weighting.expected_share`, with the rows divided evenly among evidence tables."""
    share_threads()
    shares = evidence.new_empty(len(observed[0]))
    _expected_shares(*_arrays(evidence, *observed, shares))
    return shares
