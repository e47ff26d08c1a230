"""Omaha's best hands as lookups, so that ranking never tries the 60 ways to pick five cards.

A *pair* is two hole ranks, `13 * a + b`. *Low bits* mark the ranks from ace (bit 0) to eight.
"""

from itertools import combinations
from typing import NamedTuple

import torch
from torch import Tensor

from spsa_torch.envs.backend import per_device
from spsa_torch.envs.cards.five_cards import five_card_tables


class RankTables(NamedTuple):
    """Higher values win, for lows too; 0 is no hand."""

    add_rank: Tensor  # [sets, 13]: as in FiveCardTables
    plain: Tensor  # [sets, 169]: best high without a flush, by the board's rank set and a pair
    flush: Tensor  # [8192, 169]: best flush, by the board's rank bits in a suit and a suited pair
    low: Tensor  # [256, 256]: best low, by the low bits of the board and of the hole
    low_bit: Tensor  # [13]: the low bit of each rank


def bit_counts(bits: int) -> Tensor:
    """The number of set bits in each integer below `2 ** bits`."""
    return torch.tensor([mask.bit_count() for mask in range(2**bits)], device="cpu")


def _best_of_subsets(table: Tensor) -> Tensor:
    """Row m becomes the maximum over the rows whose bits are a subset of m."""
    table = table.clone(memory_format=torch.contiguous_format)
    for bit in range(len(table).bit_length() - 1):
        without, with_bit = table.view(-1, 2, 2**bit, table.shape[1]).unbind(1)
        with_bit.copy_(torch.maximum(without, with_bit))
    return table


def _plain_table() -> Tensor:
    five = five_card_tables()
    with_pair = five.plain[five.add_rank[five.add_rank]].flatten(1)
    best = torch.zeros_like(with_pair)
    full = five.ranks[:, 4] >= 0
    for a, b, c in combinations(five.ranks[full].T, 3):
        triple = five.add_rank[five.add_rank[five.add_rank[0, a], b], c]
        best[full] = torch.maximum(best[full], with_pair[triple])
    return best


def _flush_table() -> Tensor:
    rank_bits = 1 << torch.arange(13)
    pairs = (rank_bits[:, None] | rank_bits).flatten()
    values = five_card_tables().flush[torch.arange(8192)[:, None] | pairs]
    return _best_of_subsets(values * (bit_counts(13) == 3)[:, None])


def _low_table() -> Tensor:
    masks, counts = torch.arange(256), bit_counts(8)
    hand = masks[:, None] | masks
    valid = (counts[:, None] == 3) & (counts == 2) & (counts[hand] == 5)
    # Lows compare from the top card down, as their bit masks do.
    values = ((256 - hand) * valid).to(torch.uint8)
    return _best_of_subsets(_best_of_subsets(values.T).T)


@per_device
def rank_tables() -> RankTables:
    return RankTables(
        add_rank=five_card_tables().add_rank.short(),
        plain=_plain_table(),
        flush=_flush_table(),
        low=_low_table(),
        low_bit=torch.tensor([2, 4, 8, 16, 32, 64, 128, 0, 0, 0, 0, 0, 1], dtype=torch.uint8),
    )
