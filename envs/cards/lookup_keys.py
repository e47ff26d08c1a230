"""From cards to the keys of the rank and strength tables, in torch.

Cards may be int64, or uint8: an accelerator's time goes by the bytes that it writes. Keys are then
as narrow as will hold them.
"""

from functools import reduce
from itertools import combinations

import torch
from torch import Tensor

from spsa_torch.envs.cards.rank_tables import rank_tables


def look_up(table: Tensor, row: Tensor, column: Tensor | None = None) -> Tensor:
    """`table[row, column]` for a table of one or two dimensions, through int32 places."""
    places = row.int() if column is None else torch.add(column, row.int(), alpha=table.shape[1])
    return table.flatten().index_select(0, places.flatten()).view(places.shape)


def pairs_of(cards: Tensor) -> tuple[Tensor, Tensor]:
    """The first and the second card, each [..., 6], of the six pairs in holes [..., 4]."""
    first, second = zip(*combinations(cards.unbind(-1), 2), strict=True)
    return torch.stack(first, dim=-1), torch.stack(second, dim=-1)


def rank_pairs(holes: Tensor) -> Tensor:
    """[..., 6] pair keys."""
    first, second = pairs_of(holes >> 2)
    return torch.add(second, first, alpha=13)


def rank_set(board: Tensor) -> Tensor:
    """[...] rank set numbers of up to five cards."""
    add_rank = rank_tables(board.device).add_rank
    number = board.new_zeros(board.shape[:-1], dtype=torch.int16)
    for rank in (board >> 2).unbind(-1):
        number = look_up(add_rank, number, rank)
    return number.to(torch.promote_types(board.dtype, torch.int16))


def low_bits(cards: Tensor) -> Tensor:
    """[...] low bits."""
    bits = look_up(rank_tables(cards.device).low_bit, cards >> 2).unbind(-1)
    return reduce(torch.bitwise_or, bits, cards.new_zeros(cards.shape[:-1]))


def sum_by_suit(cards: Tensor, values: Tensor) -> Tensor:
    """[..., 4] sums of one value for each card."""
    return values.new_zeros((*cards.shape[:-1], 4)).scatter_add(-1, (cards & 3).long(), values)


def suit_bits(cards: Tensor) -> Tensor:
    """[..., 4] rank bits of each suit."""
    ranks = (cards >> 2).to(torch.promote_types(cards.dtype, torch.int16))
    return sum_by_suit(cards, 1 << ranks)
