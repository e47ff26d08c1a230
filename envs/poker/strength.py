"""Hand strength: a quick estimate, from tables, of the share won against one random hand.

It follows the board, and counts draws: each table is exact or nearly so on the river, and an
earlier street averages over the cards to come. All is integer, 0 to 255, so that every device
gives the same result.
"""

from math import comb
from typing import NamedTuple

import torch
from torch import Tensor

from spsa_torch.envs.backend import per_device
from spsa_torch.envs.cards.deck import BOARD_SIZES
from spsa_torch.envs.cards.five_cards import five_card_tables
from spsa_torch.envs.cards.lookup_keys import (
    look_up,
    low_bits,
    rank_pairs,
    rank_set,
    suit_bits,
    sum_by_suit,
)
from spsa_torch.envs.cards.rank_tables import bit_counts, rank_tables

# The six pairs in a hand share cards, so beating them all is like beating about four.
_INDEPENDENT_PAIRS = 4
_TWO_OF_A_SUIT = 0.2  # the chance that four cards hold two of a suit that the board shows thrice
# A hand goes by its best pair, but with cards to come another may overtake it. So the best pair
# gets this many tries, by the size of the board; they bring the mean strength near one half.
_TRIES = (1.5, 1.0, 1.0, 1.2, 1.1, 1.0)


class StrengthTables(NamedTuple):
    """Chances at the showdown, out of 255."""

    pair: Tensor  # [sets, 169]: this pair beats a hand without a flush
    flush: Tensor  # [4 streets, 6 board cards of a suit, 14]: a flush comes and wins, by `top`
    threat: Tensor  # [4, 6]: the opponent makes a flush in the suit
    top: Tensor  # [8192]: 1 + the top rank among a hole's bits in a suit; 0 for under two cards
    low_wins: Tensor  # [4, 256, 256]: this hole wins the low, by board and hole low bits
    no_low: Tensor  # [4, 256, 256]: neither hand has a low


def _pair_chances() -> Tensor:
    five = five_card_tables()
    left = 4 - (five.ranks[:, :, None] == torch.arange(13)).sum(1).double()
    ways = (left[:, :, None] * (left[:, None, :] - torch.eye(13))).flatten(1)
    values = rank_tables(torch.device("cpu")).plain.int()
    ordered, order = values.sort()
    below = torch.nn.functional.pad(ways.gather(1, order).cumsum(1), (1, 0))
    below = (below / below[:, -1:]) ** _INDEPENDENT_PAIRS
    worse = below.gather(1, torch.searchsorted(ordered, values))
    chances = (worse + below.gather(1, torch.searchsorted(ordered, values, right=True))) / 2
    sizes = (five.ranks[:-1] >= 0).sum(1)
    for size in reversed(range(5)):
        sets = (sizes == size).nonzero()[:, 0]
        chances[sets] = (chances[five.add_rank[sets]] * left[sets, :, None]).sum(1) / (52 - size)
    return 1 - (1 - chances[:-1]).clamp(min=0) ** torch.tensor(_TRIES)[sizes, None]


def _flush_board_chance(shown: int, suited: int) -> float:
    """The chance that a board with `suited` of its `shown` cards in a suit ends with three."""
    to_come, outs, rest = 5 - shown, 11 - suited, 48 - shown
    hits = range(max(3 - suited, 0), to_come + 1)
    ways = sum(comb(outs, hit) * comb(rest - outs, to_come - hit) for hit in hits)
    return ways / comb(rest, to_come)


def _low_chances() -> tuple[Tensor, Tensor]:
    # Hands whose low ranks are exactly k given ones, by inclusion and exclusion.
    hands = [
        sum((-1) ** j * comb(k, j) * comb(20 + 4 * (k - j), 4) for j in range(k + 1))
        for k in range(9)
    ]
    holes = torch.tensor(hands).double()[bit_counts(8)] / comb(52, 4)
    low = rank_tables(torch.device("cpu")).low.long()
    equal = holes.new_zeros(256, 256).scatter_add(1, low, holes.expand(256, 256))
    wins = (equal.cumsum(1) - equal / 2).gather(1, low) * (low > 0)
    by_size = {5: torch.stack([wins, equal[:, :1] * (low == 0)])}
    boards = torch.arange(256)
    for size in reversed(range(5)):
        later = by_size[size + 1]
        gains = sum(later[:, boards | 1 << bit] - later for bit in range(8))
        by_size[size] = later + gains * 4 / (52 - size)
    wins, no_low = torch.stack([by_size[size] for size in BOARD_SIZES], dim=1)
    return wins, no_low


@per_device
def strength_tables() -> StrengthTables:

    def out_of_255(chances: Tensor) -> Tensor:
        return (chances * 255).round().to(torch.uint8)

    comes = torch.tensor([[_flush_board_chance(n, k) for k in range(6)] for n in BOARD_SIZES])
    holds = torch.tensor([0.0] + [1 - _TWO_OF_A_SUIT * (12 - top) / 12 for top in range(13)])
    top = [bits.bit_length() * (bits.bit_count() > 1) for bits in range(8192)]
    low_wins, no_low = _low_chances()
    return StrengthTables(
        pair=out_of_255(_pair_chances()),
        flush=out_of_255(comes[:, :, None] * holds),
        threat=out_of_255(comes * _TWO_OF_A_SUIT),
        top=torch.tensor(top, dtype=torch.uint8),
        low_wins=out_of_255(low_wins),
        no_low=out_of_255(no_low),
    )


def hole_keys(holes: Tensor) -> tuple[Tensor, Tensor, Tensor]:
    """All that the tables ask of holes [..., 4]: their pairs, each suit's `top`, and low bits."""
    holes = holes.byte()
    tops = look_up(strength_tables(holes.device).top, suit_bits(holes))
    return rank_pairs(holes), tops, low_bits(holes)


def strength_by_keys(
    keys: tuple[Tensor, Tensor, Tensor], board: Tensor, low: bool = True
) -> Tensor:
    """`hand_strength`, for holes that meet several boards."""
    (pairs, tops, lows), tables, board = keys, strength_tables(board.device), board.byte()
    street, suited = BOARD_SIZES.index(board.shape[-1]), sum_by_suit(board, torch.ones_like(board))
    plain = look_up(tables.pair, rank_set(board)[..., None], pairs).amax(-1).int()
    plain = plain * (256 - look_up(tables.threat[street], suited).sum(-1, dtype=torch.int32)) >> 8
    flush = look_up(tables.flush[street], suited, tops).sum(-1, dtype=torch.int32)
    high = plain + (flush * (255 - plain) >> 8)
    if not low:
        return high.to(torch.uint8)
    board_lows = low_bits(board)
    high = high * (257 + look_up(tables.no_low[street], board_lows, lows).short()) >> 8
    return (high + look_up(tables.low_wins[street], board_lows, lows) >> 1).to(torch.uint8)


def hand_strength(holes: Tensor, board: Tensor, low: bool = True) -> Tensor:
    """uint8 [...] for holes [..., 4] on boards [..., 0, 3, 4 or 5 cards] that broadcast to them.

    Without `low`, the game is Omaha high.
    """
    return strength_by_keys(hole_keys(holes), board, low)
