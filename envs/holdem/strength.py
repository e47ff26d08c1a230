"""Exact hand strength on the river, as one lookup: how a hole fares against the 990 others.

Only one suit can matter on a board, so a card's *kind* is its rank, plus 13 if it has that suit.
A hole is one of 351 pairs of kinds. A board is its rank set if no flush is possible, and otherwise
its rank bits in the suit together with its rank bits outside it.
"""

from typing import NamedTuple

import torch
from torch import Tensor

from spsa_torch.envs.backend import per_device
from spsa_torch.envs.cards.five_cards import five_card_tables
from spsa_torch.envs.cards.lookup_keys import rank_set, suit_bits, sum_by_suit
from spsa_torch.envs.cards.rank_tables import bit_counts
from spsa_torch.envs.holdem.ranking import seven_card_tables

FULL_STRENGTH = 1980  # two points for each hand beaten, and one for a tie


class StrengthTables(NamedTuple):
    """A flush board's row is `first_row[bits in the suit] + offset[bits outside it]`."""

    first_row: Tensor  # [8192]
    offset: Tensor  # [8192]
    hole: Tensor  # [26, 26]: by the kinds of a hole
    points: Tensor  # [351, boards] int16


def _flush_boards() -> tuple[Tensor, Tensor, Tensor, Tensor]:
    """Each flush board's bits in the suit and its count of each rank outside it; and the index."""
    counts = bit_counts(13)
    masks = counts.argsort(stable=True)
    offset = masks.argsort()
    rows = torch.tensor([0, 0, 0, 92, 14, 1] + [0] * 8)[counts]  # masks with few enough bits
    first_row = rows.cumsum(0) - rows
    suited = torch.arange(8192).repeat_interleave(rows)
    outside = masks[torch.arange(len(suited)) - first_row[suited]]
    paired = (counts[suited] == 3) & (counts[outside] == 1)
    held = (outside[:, None] >> torch.arange(13) & 1) * (1 + paired[:, None])
    return suited, held, first_row, offset


@per_device
def strength_tables() -> StrengthTables:
    """Half a second and 30 MB."""
    cpu = torch.device("cpu")
    from spsa_torch.envs.holdem import kernels

    with cpu:
        five, seven, ranks = five_card_tables(), seven_card_tables(cpu), torch.arange(13)
        suited, held, first_row, offset = _flush_boards()
        in_suit = suited[:, None] >> ranks & 1
        sets = torch.zeros_like(suited)
        for rank in range(13):
            for copy in range(3):
                sets = sets.where((held + in_suit)[:, rank] <= copy, five.add_rank[sets, rank])
        plain_held = (five.ranks[:, :, None] == ranks).sum(1)
        left = torch.cat(
            [
                torch.cat([4 - plain_held, torch.zeros_like(plain_held)], dim=1),
                torch.cat([3 - held, 1 - in_suit], dim=1),
            ]
        )
        kinds = torch.triu_indices(26, 26)
        hole = torch.zeros(26, 26, dtype=torch.int64)
        hole[kinds[0], kinds[1]] = hole[kinds[1], kinds[0]] = torch.arange(351)
        plain = seven.plain[:, 13 * (kinds[0] % 13) + kinds[1] % 13]
        hole_bits = (1 << kinds[0] | 1 << kinds[1]) >> 13
        flush = seven.flush[torch.arange(8192)[:, None] | hole_bits]
        values = torch.cat([plain, plain[sets].maximum(flush[suited])])
        points = kernels.tally(values, left, kinds).T.contiguous()
        return StrengthTables(first_row + len(plain), offset, hole, points)


def river_points(holes: Tensor, board: Tensor) -> Tensor:
    """int64 [..., N] out of FULL_STRENGTH, for holes [..., N, 2] on boards [..., 5]."""
    tables = strength_tables(holes.device)
    holes, board = holes.long(), board.long()
    most, suit = sum_by_suit(board, torch.ones_like(board)).max(-1, keepdim=True)
    bits = suit_bits(board)
    a, b, c, d = bits.scatter(-1, suit, 0).unbind(-1)
    flush_row = tables.first_row[bits.gather(-1, suit)[..., 0]] + tables.offset[a | b | c | d]
    row = flush_row.where(most[..., 0] > 2, rank_set(board))
    kinds = (holes >> 2) + 13 * ((holes & 3 == suit[..., None]) & (most[..., None] > 2))
    return tables.points[tables.hole[kinds[..., 0], kinds[..., 1]], row[..., None]].long()
