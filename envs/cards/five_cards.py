"""The order of five-card high hands, as lookup tables. Higher values win; 0 is no hand."""

from collections import Counter
from functools import cache
from itertools import combinations, combinations_with_replacement
from typing import NamedTuple

import torch
from torch import Tensor

_SHAPES = [(1, 1, 1, 1, 1), (2, 1, 1, 1), (2, 2, 1), (3, 1, 1), "straight", "flush", (3, 2), (4, 1)]
_WHEEL = (12, 3, 2, 1, 0)


class FiveCardTables(NamedTuple):
    """A *rank set* numbers up to five ranks, in any order, suits aside.

    Set 0 is empty. The last one stands for what no deck can deal.
    """

    add_rank: Tensor  # [sets, 13]: the set with one more card
    ranks: Tensor  # [sets, 5]: its ranks, padded with -1
    plain: Tensor  # [sets]: the value of five cards of mixed suits, 1 to 7462
    flush: Tensor  # [8192]: the value of five suited cards, by their rank bits


def _sort_key(ranks: tuple[int, ...], suited: bool) -> tuple[int, ...]:
    groups = sorted(((count, rank) for rank, count in Counter(ranks).items()), reverse=True)
    shape, order = zip(*groups, strict=True)
    if len(order) == 5 and (order[0] - order[4] == 4 or order == _WHEEL):
        category = len(_SHAPES) if suited else _SHAPES.index("straight")
        return (category, 3 if order == _WHEEL else order[0])
    return (_SHAPES.index("flush" if suited else shape), *order)


@cache
def five_card_tables() -> FiveCardTables:
    """Built once, on the CPU."""
    sets = [
        ranks
        for size in range(6)
        for ranks in combinations_with_replacement(range(13), size)
        if size < 5 or ranks[0] != ranks[4]
    ]
    number = {ranks: i for i, ranks in enumerate(sets)}
    impossible = len(sets)
    add_rank = [
        [number.get(tuple(sorted((*ranks, rank))), impossible) for rank in range(13)]
        for ranks in sets
        if len(ranks) < 5
    ]
    add_rank += [[impossible] * 13] * (impossible + 1 - len(add_rank))

    plain_keys = {number[ranks]: _sort_key(ranks, False) for ranks in sets if len(ranks) == 5}
    flush_keys = {
        sum(1 << rank for rank in ranks): _sort_key(ranks, True)
        for ranks in combinations(range(13), 5)
    }
    value = {
        key: i + 1 for i, key in enumerate(sorted([*plain_keys.values(), *flush_keys.values()]))
    }

    def table(keys: dict[int, tuple[int, ...]], size: int) -> Tensor:
        values = [value[keys[i]] if i in keys else 0 for i in range(size)]
        return torch.tensor(values, dtype=torch.int16, device="cpu")

    padded = [ranks + (-1,) * (5 - len(ranks)) for ranks in [*sets, ()]]
    return FiveCardTables(
        add_rank=torch.tensor(add_rank, device="cpu"),
        ranks=torch.tensor(padded, device="cpu"),
        plain=table(plain_keys, impossible + 1),
        flush=table(flush_keys, 8192),
    )
