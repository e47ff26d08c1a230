"""Ranks and strengths of hands: `showdown.rank_hands` and `strength.hand_strength`."""

from typing import Any, NamedTuple

from numpy import uint64 as u64

from spsa_torch.envs.kernels.lanes import Array, at, near, shared, to_int, to_word, where
from spsa_torch.envs.poker.kernels.tables import PAIRS, Ranks, Strengths


class Board(NamedTuple):
    rank_set: Any
    low_bits: Any
    counts: Any  # four bits for each suit
    suits: Any  # uint64: sixteen bits for the ranks in each


class Hole(NamedTuple):
    ranks: Any  # four, falling
    suits: Any
    pairs: Any  # six
    low_bits: Any


@shared
def card_at(cards: Array, place: int) -> Any:
    """A card that no lookup can stray with, whatever a caller passed."""
    return min(to_int(cards[place]) & 63, 51)


@shared
def _low_bit(rank: Any) -> Any:
    return ((2 << rank) & 255) | to_int(rank == 12)


@shared
def empty_board() -> Board:
    return Board(to_int(0), to_int(0), to_int(0), u64(0))


@shared
def in_lanes(board: Board, lane: Any) -> Board:
    zero = lane & 0
    return Board(board[0] + zero, board[1] + zero, board[2] + zero, board[3] + to_word(zero))


@shared
def with_card(board: Board, card: Any, ranks: Ranks) -> Board:
    rank, suit = card >> 2, card & 3
    return Board(
        to_int(at(ranks.add_rank, 0, 13 * board.rank_set + rank)),
        board.low_bits | _low_bit(rank),
        board.counts + (1 << 4 * suit),
        board.suits | u64(1) << to_word(16 * suit + rank),
    )


@shared
def read_hole(a: Any, b: Any, c: Any, d: Any) -> Hole:
    a, b, c, d = max(a, b), min(a, b), max(c, d), min(c, d)
    a, c, b, d = max(a, c), min(a, c), max(b, d), min(b, d)
    b, c = max(b, c), min(b, c)
    suits = a & 3, b & 3, c & 3, d & 3
    a, b, c, d = a >> 2, b >> 2, c >> 2, d >> 2
    first, second, third = a * (a + 1) >> 1, b * (b + 1) >> 1, c * (c + 1) >> 1
    pairs = first + b, first + c, first + d, second + c, second + d, third + d
    return Hole((a, b, c, d), suits, pairs, _low_bit(a) | _low_bit(b) | _low_bit(c) | _low_bit(d))


@shared
def hole_at(cards: Array) -> Hole:
    return read_hole(card_at(cards, 0), card_at(cards, 1), card_at(cards, 2), card_at(cards, 3))


@shared
def _rows(board: Board, ranks: Ranks) -> tuple[Any, Any, Any]:
    """The suit that could make a flush, and where `high` starts for other pairs and for its own."""
    thrice = (board.counts + 0x5555) & 0x8888
    suit = to_int(thrice > 0x8) + to_int(thrice > 0x80) + to_int(thrice > 0x800)
    plain, bits = PAIRS * board.rank_set, to_int((board.suits >> to_word(16 * suit)) & u64(0x1FFF))
    return suit, plain, where(thrice > 0, PAIRS * to_int(at(ranks.flush_row, 0, bits)), plain)


@shared
def rank_hand(hole: Hole, board: Board, ranks: Ranks) -> tuple[Any, Any]:
    """High and low values. A pair that makes a flush makes nothing better, so it is one lookup."""
    suit, plain, flush = _rows(board, ranks)
    a, b = hole.suits[0] == suit, hole.suits[1] == suit
    c, d = hole.suits[2] == suit, hole.suits[3] == suit
    table, pairs = ranks.high, hole.pairs
    high = at(table, 0, where(a & b, flush, plain) + pairs[0])
    high = max(high, at(table, 0, where(a & c, flush, plain) + pairs[1]))
    high = max(high, at(table, 0, where(a & d, flush, plain) + pairs[2]))
    high = max(high, at(table, 0, where(b & c, flush, plain) + pairs[3]))
    high = max(high, at(table, 0, where(b & d, flush, plain) + pairs[4]))
    high = max(high, at(table, 0, where(c & d, flush, plain) + pairs[5]))
    return to_int(high), to_int(at(ranks.low, 0, 256 * board.low_bits + hole.low_bits))


@shared
def rank_on_one_board(hole: Hole, board: Board, ranks: Ranks) -> tuple[Any, Any]:
    """`rank_hand`, quicker for compact ranks and a board that all lanes share."""
    suit, plain, flush = _rows(board, ranks)
    table, pairs = ranks.high, hole.pairs
    high = max(near(table, plain, pairs[0]), near(table, plain, pairs[1]))
    high = max(high, max(near(table, plain, pairs[2]), near(table, plain, pairs[3])))
    high = to_int(max(high, max(near(table, plain, pairs[4]), near(table, plain, pairs[5]))))
    if flush != plain:
        pair = 0
        for i in range(3):
            for j in range(i + 1, 4):
                suited = (hole.suits[i] == suit) & (hole.suits[j] == suit)
                high = where(suited, max(high, to_int(near(table, flush, pairs[pair]))), high)
                pair += 1
    return high, to_int(at(ranks.low, 256 * board.low_bits, hole.low_bits))


@shared
def flush_draws(hole: Hole) -> Any:
    """For the two suits at most that a hole holds twice: the suit, and 1 + its top rank, or 0."""
    (a, b, c, d), ranks = hole.suits, hole.ranks
    first = (a == b) | (a == c) | (a == d)
    second = (b != a) & ((b == c) | (b == d))
    third = (c != a) & (c != b) & (c == d)
    one = where(first, ranks[0] + 1, where(second, ranks[1] + 1, 0))
    other = where(third, ranks[2] + 1, where(first & second, ranks[1] + 1, 0))
    return where(first, a, b), one, where(third, c, b), other


@shared
def strength(hole: Hole, draws: Any, street: int, board: Board, tables: Strengths) -> Any:
    """0 to 255, on a board that all lanes share."""
    table, row, pairs = tables.pair, PAIRS * board.rank_set, hole.pairs
    plain = max(near(table, row, pairs[0]), near(table, row, pairs[1]))
    plain = max(plain, max(near(table, row, pairs[2]), near(table, row, pairs[3])))
    plain = max(plain, max(near(table, row, pairs[4]), near(table, row, pairs[5])))
    safety = 256
    for suit in range(4):
        safety -= to_int(at(tables.threat, 6 * street, board.counts >> 4 * suit & 7))
    safe = to_int(plain) * safety >> 8
    one = near(tables.flush, 84 * street, 14 * (board.counts >> 4 * draws[0] & 7) + draws[1])
    other = near(tables.flush, 84 * street, 14 * (board.counts >> 4 * draws[2] & 7) + draws[3])
    high = safe + ((to_int(one) + to_int(other)) * (255 - safe) >> 8)
    lows = to_int(at(tables.lows, 256 * (256 * street + board.low_bits), hole.low_bits))
    return ((high * (257 + (lows >> 8)) >> 8) + (lows & 255)) >> 1
