"""The rank and strength tables, laid out for kernels: flat, and small enough for a cache."""

from typing import NamedTuple

import torch
from torch import Tensor

from spsa_torch.envs.backend import per_device
from spsa_torch.envs.cards.rank_tables import bit_counts, rank_tables
from spsa_torch.envs.kernels.lanes import NEAR, Array
from spsa_torch.envs.poker.strength import strength_tables

PAIRS = 91  # of ranks a ≥ b, numbered a (a + 1) / 2 + b
_FULL_HOUSE, _STRAIGHT_FLUSH = 7141, 7453  # the least values of each


class Ranks(NamedTuple):
    """`RankTables`, flat."""

    add_rank: Array
    high: Array  # by a row and a pair: `plain`, then the rows of `flush`
    flush_row: Array  # by the board's rank bits in a suit
    low: Array


class Strengths(NamedTuple):
    """`StrengthTables`, flat."""

    pair: Array
    flush: Array
    threat: Array
    lows: Array  # `low_wins` in the low byte, `no_low` in the high one


def _flat(table: Tensor, spare: int = NEAR) -> Tensor:
    return torch.cat([table.flatten(), table.new_zeros(spare)])


def _ordered_pairs(table: Tensor) -> Tensor:
    higher, lower = torch.tril_indices(13, 13)
    return table[:, 13 * higher + lower]


def _ranks(plain: Tensor, flush: Tensor, flush_row: Tensor) -> Ranks:
    tables = rank_tables(torch.device("cpu"))
    high, flush_row = torch.cat([plain, flush]), (len(plain) + flush_row).short()
    return Ranks(*map(_flat, (tables.add_rank, high, flush_row, tables.low)))


@per_device
def exact_ranks() -> Ranks:
    tables = rank_tables(torch.device("cpu"))
    return _ranks(_ordered_pairs(tables.plain), _ordered_pairs(tables.flush), torch.arange(8192))


@per_device
def compact_ranks() -> Ranks:
    """High values of one byte, which order the hands on one board as the exact values do.

    From the bottom: what loses to a flush, flushes by their two hole cards, full houses and fours,
    and straight flushes. Boards that allow no straight flush then share a row of flushes.
    """
    tables = rank_tables(torch.device("cpu"))
    plain, flush = _ordered_pairs(tables.plain), _ordered_pairs(tables.flush)
    ordered, order = plain.sort()
    rises = ordered.diff(prepend=ordered[:, :1]) > 0
    full = ordered >= _FULL_HOUSE
    places = torch.where(full, 2 * PAIRS + (rises & full).cumsum(1), rises.cumsum(1))
    straight = 255 + flush - flush.max()
    flush = torch.where(flush >= _STRAIGHT_FLUSH, straight, PAIRS + torch.arange(PAIRS)).byte()
    flush[(bit_counts(13) < 3) | (bit_counts(13) > 5)] = 0
    rows: dict[bytes, int] = {}
    flush_row = [rows.setdefault(row.tobytes(), len(rows)) for row in flush.numpy()]
    flush = torch.frombuffer(bytearray().join(rows), dtype=torch.uint8).view(-1, PAIRS)
    return _ranks(places.scatter(1, order, places).byte(), flush, torch.tensor(flush_row))


@per_device
def flat_strengths() -> Strengths:
    tables = strength_tables(torch.device("cpu"))
    pair = _flat(_ordered_pairs(tables.pair), PAIRS + NEAR)  # with a row for an impossible board
    lows = (tables.low_wins.int() | tables.no_low.int() << 8).to(torch.uint16)
    return Strengths(pair, _flat(tables.flush), _flat(tables.threat), _flat(lows))
