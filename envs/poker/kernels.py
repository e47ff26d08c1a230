"""CPU kernels for Omaha's three hot operations, each equal bit for bit to its torch version.

They share one file with all their callees and constants, because Numba's cache does not notice a
change in another file. Each step is a short loop over a row of hands, which vectorizes or at least
stays in registers. Indices are unsigned, which spares each lookup a test for a negative one.
"""

from functools import cache
from typing import Any

import numpy as np
import torch
from numba import float32, int32, int64, prange, uint32, uint64
from torch import Tensor

from spsa_torch.envs.backend import share_threads
from spsa_torch.envs.cards.rank_tables import rank_tables
from spsa_torch.envs.compiling import compiled, threaded, worker
from spsa_torch.envs.poker.strength import strength_tables

Array = np.ndarray
# Keys [7, n] and suits [n] of n holes or boards. Suits hold rank bits in four 16-bit lanes.
# Key 6 is the low bits; before it stand a hole's six pairs, or at 0 a board's rank set.
Hands = tuple[Array, Array]

_LOWS = 6
_BLOCK = 256  # rows that share scratch space
_BOARD_SIZES = (0, 3, 4, 5)


@compiled
def _new_hands(count: int) -> Hands:
    return np.zeros((7, count), np.uint32), np.zeros(count, np.int64)


@worker
def _add_suits_and_lows(cards: Array, hands: Hands) -> None:
    lows, suits = hands[0][_LOWS], hands[1]
    for i in range(len(cards)):
        row = cards[i]
        for s in range(len(suits)):
            suits[s] |= 1 << (16 * (row[s] & 3) + (row[s] >> 2))
        for s in range(len(suits)):
            lows[s] |= ((2 << (row[s] >> 2)) & 255) | (row[s] >= 48)


@worker
def _read_holes(cards: Array, holes: Hands) -> None:
    keys, suits = holes
    for s in range(len(suits)):
        keys[_LOWS, s] = suits[s] = 0
    _add_suits_and_lows(cards, holes)
    pair = 0
    for i in range(3):
        for j in range(i + 1, 4):
            out, first, second = keys[pair], cards[i], cards[j]
            for s in range(len(out)):
                out[s] = 13 * (first[s] >> 2) + (second[s] >> 2)
            pair += 1


@worker
def _read_boards(cards: Array, shown: Any, boards: Hands, add_rank: Array) -> None:
    """Each board is the one `shown`, as (rank set, low bits, suits), and a column of cards."""
    sets, lows, suits = boards[0][0], boards[0][_LOWS], boards[1]
    for s in range(len(sets)):
        sets[s], lows[s], suits[s] = shown
    _add_suits_and_lows(cards, boards)
    for i in range(len(cards)):
        row = cards[i]
        for s in range(len(sets)):
            sets[s] = add_rank[uint64(13 * sets[s] + (row[s] >> 2))]


@worker
def _best_pair(table: Array, start: Any, keys: Array, s: int) -> Any:
    best = uint32(0)
    for pair in range(6):
        best = max(best, uint32(table[uint64(start + keys[pair, s])]))
    return best


@worker
def _without_a_card(suits: Any) -> Any:
    """Takes the lowest card out of each suit that has one."""
    return suits & ((suits | 0x4000400040004000) - 0x0001000100010001)


@worker
def _rank(cards: Array, holes: Hands, boards: Hands, values: Array, tables: Any) -> None:
    """High and low values [2, n]."""
    plain, flush, low = tables[1:4]
    keys, sets, board_lows = holes[0], boards[0][0], boards[0][_LOWS]
    highs, lows, own_suits, board_suits = values[0], values[1], holes[1], boards[1]
    for s in range(len(highs)):
        highs[s] = _best_pair(plain, 169 * sets[s], keys, s)
    for s in range(len(highs)):  # `lows` first marks a suit with two hole cards and three others
        twos = _without_a_card(own_suits[s]) + 0x1FFF1FFF1FFF1FFF
        threes = _without_a_card(_without_a_card(board_suits[s])) + 0x1FFF1FFF1FFF1FFF
        lows[s] = twos & threes & 0x2000200020002000 != 0
    for s in range(len(highs)):
        if lows[s]:
            for i in range(3):
                for j in range(i + 1, 4):
                    first, second = cards[i, s], cards[j, s]
                    bits = (board_suits[s] >> (16 * (first & 3))) & 0x1FFF
                    bits *= (first & 3) == (second & 3)
                    value = flush[uint64(169 * bits + 13 * (first >> 2) + (second >> 2))]
                    highs[s] = max(highs[s], uint32(value))
    for s in range(len(lows)):
        lows[s] = low[uint64(256 * board_lows[s] + keys[_LOWS, s])]


@worker
def _strengths(holes: Hands, street: int, shown: Any, sums: Array, tables: Any) -> None:
    """Leaves the strengths in `sums[0]`, using its other three rows as scratch."""
    pair, flush, threat, top, low_wins, no_low = tables[4:]
    (keys, suits), (rank_set, low_bits, board_suits) = holes, shown
    plain, flushes, wins, neither = sums[0], sums[1], sums[2], sums[3]
    lows, start, safety = keys[_LOWS], 256 * (256 * street + low_bits), 256
    for s in range(len(suits)):
        plain[s] = _best_pair(pair, 169 * rank_set, keys, s)
    for s in range(len(suits)):
        wins[s], neither[s] = low_wins[uint64(start + lows[s])], no_low[uint64(start + lows[s])]
        flushes[s] = 0
    for lane in range(0, 64, 16):
        row, bits = 6 * street, (board_suits >> lane) & 0x1FFF
        while bits:
            row, bits = row + 1, bits & (bits - 1)
        safety -= threat[row]
        if flush[14 * row + 13]:
            chances = flush[14 * row :]
            for s in range(len(suits)):
                flushes[s] += chances[top[uint64((suits[s] >> lane) & 0x1FFF)]]
    for s in range(len(suits)):
        safe = uint32(plain[s] * safety) >> 8
        high = safe + (uint32(flushes[s] * (255 - safe)) >> 8)
        plain[s] = uint32((uint32(high * (257 + neither[s])) >> 8) + wins[s]) >> 1


@worker
def _draw(key: Any, deck: Array, words: Array, places: Array, cards: Array) -> None:
    """A column of cards for each sample, as `cards.draw` gives them; the rest is scratch."""
    size, count = len(deck), len(words)
    for i in range(len(cards)):
        if i % 4 == 0:  # SplitMix64, as in randomness.py; a word draws four cards
            for s in range(count):
                word = uint64(key) + uint64(11 * s + i // 4 + 1) * uint64(0x9E3779B97F4A7C15)
                word = (word ^ (word >> uint64(30))) * uint64(0xBF58476D1CE4E5B9)
                word = (word ^ (word >> uint64(27))) * uint64(0x94D049BB133111EB)
                words[s] = word ^ (word >> uint64(31))
        row, own, shift = cards[i], places[i], uint64(16 * (i % 4))
        for s in range(count):
            row[s] = words[s] >> shift
        for s in range(count):
            row[s] = own[s] = uint32((row[s] & 0xFFFF) * (size - i)) >> 16
        # An earlier draw from this place moved the deck's last card into it.
        for j in range(i - 1, -1, -1):
            earlier, last = places[j], uint32(size - 1 - j)
            for s in range(count):
                row[s] = max(row[s], uint32(last * (row[s] == earlier[s])))
        for s in range(count):
            row[s] = deck[row[s]]


@compiled
def _sample_deals(holes: Array, open_cards: Array, keys: Array, out: Any, tables: Any) -> None:
    own_strength, bins, verdicts = out
    seats, _, opponents, count = verdicts.shape[1:]
    own, other, boards, board = (
        _new_hands(count),
        _new_hands(count),
        _new_hands(count),
        _new_hands(1),
    )
    first_own = _new_hands(1)
    own_cards, sums = np.empty((4, count), np.uint32), np.empty((4, count), np.uint32)
    places, cards = np.empty((41, count), np.uint32), np.empty((41, count), np.uint32)
    own_values, values = np.empty((2, count), np.uint32), np.empty((2, count), np.uint32)
    words = np.empty(count, np.uint64)
    deck, shown = np.empty(53, np.uint32), np.empty((4, 3), np.int64)
    for deal in range(len(holes)):
        for street, size in enumerate(_BOARD_SIZES):
            _read_boards(open_cards[deal, :size], (0, 0, 0), board, tables[0])
            shown[street, 0], shown[street, 1] = board[0][0, 0], board[0][_LOWS, 0]
            shown[street, 2] = board[1][0]
        for seat in range(seats):
            for i in range(4):
                own_cards[i] = holes[deal, seat, i, 0]
            _read_holes(own_cards, own)
            _read_holes(holes[deal, seat], first_own)
            for street, size in enumerate(_BOARD_SIZES):
                now = (shown[street, 0], shown[street, 1], shown[street, 2])
                _strengths(first_own, street, now, sums, tables)
                own_strength[deal, seat, street] = sums[0, 0]
                left, seen = 0, own[1][0] | now[2]
                for card in range(52):
                    deck[left] = card
                    left += 1 - ((seen >> (16 * (card & 3) + (card >> 2))) & 1)
                drawn = cards[: 4 * opponents + 5 - size]
                _draw(keys[deal, seat, street], deck[:left], words, places, drawn)
                _read_boards(drawn[4 * opponents :], now, boards, tables[0])
                _rank(own_cards, own, boards, own_values, tables)
                for opponent in range(opponents):
                    hole = drawn[4 * opponent : 4 * opponent + 4]
                    _read_holes(hole, other)
                    _rank(hole, other, boards, values, tables)
                    _judge(own_values, values, verdicts[deal, seat, street, opponent])
                    for past in range(street + 1):
                        then = (shown[past, 0], shown[past, 1], shown[past, 2])
                        _strengths(other, past, then, sums, tables)
                        _to_bins(sums[0], bins[deal, seat, street, opponent, past])


@worker
def _judge(own: Array, other: Array, verdicts: Array) -> None:
    own_high, own_low, high, low = own[0], own[1], other[0], other[1]
    for s in range(len(verdicts)):
        flags = (high[s] > own_high[s]) + 2 * (high[s] == own_high[s]) + 4 * (low[s] > own_low[s])
        verdicts[s] = flags + (own_low[s] > 0) * (16 + 8 * (low[s] == own_low[s]))


@worker
def _to_bins(strengths: Array, bins: Array) -> None:
    for s in range(len(bins)):
        bins[s] = strengths[s] >> 3


@threaded
def _samples(
    holes: Array, boards: Array, keys: Array, own: Array, bins: Array, verdicts: Array, *tables: Any
) -> None:
    for block in prange((len(holes) + 15) // 16):
        rows = slice(16 * block, 16 * block + 16)
        out = (own[rows], bins[rows], verdicts[rows])
        _sample_deals(holes[rows], boards[rows], keys[rows], out, tables)


@compiled
def _show_down(holes: Array, open_cards: Array, shares: Array, tables: Any) -> int:
    """Returns the first row with a card twice or out of range, or -1. Looks up no such card."""
    count, seats = shares.shape
    cards = np.empty((5 + 4 * seats, count), np.uint32)
    for s in range(count):
        dealt = faults = 0
        for i in range(len(cards)):
            card = open_cards[s, i] if i < 5 else holes[s, uint64(i - 5)]
            faults |= (dealt >> (card & 63)) & 1 | (uint64(card) > uint64(51))
            dealt |= 1 << (card & 63)
            cards[i, s] = card
        if faults:
            return s
    boards, hands = _new_hands(count), _new_hands(count)
    values = np.empty((seats, 2, count), np.uint32)
    _read_boards(cards[:5], (0, 0, 0), boards, tables[0])
    for seat in range(seats):
        _read_holes(cards[5 + 4 * seat : 9 + 4 * seat], hands)
        _rank(cards[5 + 4 * seat : 9 + 4 * seat], hands, boards, values[seat], tables)

    values = values.reshape(seats, 2 * count)  # type: ignore[assignment]  # highs, then lows
    best, winners = np.zeros(2 * count, np.uint32), np.zeros(2 * count, np.float32)
    for seat in range(seats):
        for s in range(2 * count):
            best[s] = max(best[s], values[seat, s])
    for seat in range(seats):
        for s in range(2 * count):
            winners[s] += float32(values[seat, s] == best[s])
    parts = np.empty(2 * count, np.float32)
    for seat in range(seats):
        for s in range(2 * count):
            parts[s] = float32(values[seat, s] == best[s]) / winners[s]
        for s in range(count):
            other_half = parts[uint64(s + count * (best[uint64(count + s)] > 0))]
            shares[s, seat] = (parts[s] + other_half) * float32(0.5)
    return -1


@threaded
def _showdowns(holes: Array, boards: Array, shares: Array, *tables: Any) -> int:
    misdeal = len(holes)
    for block in prange((len(holes) + _BLOCK - 1) // _BLOCK):
        rows = slice(_BLOCK * block, _BLOCK * block + _BLOCK)
        row = _show_down(holes[rows], boards[rows], shares[rows], tables)
        first: Any = _BLOCK * int64(block)  # prange counts unsigned
        misdeal = min(misdeal, len(holes) if row < 0 else first + row)
    return misdeal


@worker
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


@threaded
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
    tables = (*rank_tables(cpu)[:4], *(strength_tables(cpu) if with_strengths else ()))
    return _arrays(*(table.flatten() for table in tables))


def _arrays(*tensors: Tensor) -> tuple[Array, ...]:
    return tuple(tensor.contiguous().numpy() for tensor in tensors)


def showdown(holes: Tensor, board: Tensor) -> tuple[Tensor, int]:
    """Pot shares, and the row of the first misdeal: the number of rows if there is none."""
    share_threads()
    shares = holes.new_empty(holes.shape[:2], dtype=torch.float32)
    arrays = _arrays(holes.flatten(1).long(), board.long(), shares)
    return shares, _showdowns(*arrays, *_tables(False))


def samples(holes: Tensor, board: Tensor, keys: Tensor, count: int) -> tuple[Tensor, ...]:
    """The fields of `sampling.Samples`."""
    share_threads()
    opponents = holes.shape[1] - 1
    shapes = ((), (opponents, 4, count), (opponents, count))
    out = tuple(keys.new_zeros((*keys.shape, *shape), dtype=torch.uint8) for shape in shapes)
    columns = (cards[..., None].to(torch.uint32) for cards in (holes, board))
    _samples(*_arrays(*columns, keys, *out), *_tables(True))
    return out


def expected_share(evidence: Tensor, *observed: Tensor) -> Tensor:
    """As `weighting.expected_share`, with the rows divided evenly among evidence tables."""
    share_threads()
    shares = evidence.new_empty(len(observed[0]))
    _expected_shares(*_arrays(evidence, *observed, shares))
    return shares
