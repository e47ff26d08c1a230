"""What hole cards are worth, as means over the ways the board can run out.

A *plan* names places in a deck. On a shuffled deck each of its runouts is uniformly random, while
together they use every card equally often, which removes most of the noise of sampling.
"""

from functools import cache
from typing import NamedTuple

import torch
from torch import Tensor

from spsa_torch.envs.backend import use_kernel
from spsa_torch.envs.holdem.ranking import rank_hands
from spsa_torch.envs.holdem.strength import FULL_STRENGTH, river_points
from spsa_torch.envs.poker.showdown import pot_shares
from spsa_torch.envs.randomness import random_bits

EQUITY, STRENGTH, STRENGTH_SQUARED = range(3)
_BOARDS_AT_ONCE = 2**20


class Plan(NamedTuple):
    """K ways to deal the next cards, and R ways to finish the board after each."""

    heads: Tensor  # [K, next cards] uint8
    tails: Tensor  # [K, R, later cards] uint8


def _runs(places: Tensor, length: int) -> Tensor:
    """[..., n, length]: the run that starts at each of n places in a ring."""
    return torch.stack([places.roll(-step, -1) for step in range(length)], dim=-1)


@cache
def balanced_plan(deck: int, next_cards: int, later_cards: int, laps: int) -> Plan:
    """The first head is the top of the deck. Single cards are enumerated, and so are exact.

    Two or more later cards are sampled, in `laps` runouts for each card that is left.
    """
    with torch.device("cpu"):
        places = torch.arange(deck)
        heads = _runs(places, next_cards) if next_cards else places.new_zeros(1, 0)
        if not later_cards:
            return Plan(heads.byte(), heads.new_zeros(len(heads), 1, 0).byte())
        rings = torch.arange(len(heads) * (laps if later_cards > 1 else 1)).view(len(heads), -1, 1)
        rest = (torch.arange(len(heads))[:, None, None] + places[next_cards:]) % deck
        rest = rest.take_along_dim(random_bits(rings, 0, places[next_cards:]).argsort(), dim=-1)
        return Plan(heads.byte(), _runs(rest, later_cards).flatten(1, 2).byte())


@cache
def complete_plan(deck: int, cards: int) -> Plan:
    """Every way to deal the rest of the board."""
    with torch.device("cpu"):
        places = torch.arange(deck, dtype=torch.uint8)
        tails = places[:, None]
        for _ in range(cards - 1):
            row, place = (tails[:, -1:] < places).nonzero().T
            tails = torch.cat([tails[row], places[place, None]], dim=1)
        return Plan(places.new_zeros(1, 0), tails[None])


def shuffled_deck(gone: Tensor, top: Tensor, keys: Tensor) -> Tensor:
    """[B, 52 - g]: the cards not `gone` [B, g], shuffled, but with those of `top` [B, t] first."""
    order = random_bits(keys[:, None], 0, torch.arange(52, device=keys.device)) >> 2
    order = order.scatter(1, top.long(), order.gather(1, top.long()) - 2**62)
    return order.scatter(1, gone.long(), 2**62).argsort()[:, : 52 - gone.shape[1]]


def _sums(
    holes: Tensor, active: Tensor, shown: Tensor, decks: Tensor, plan: Plan, low: bool
) -> Tensor:
    heads, tails = (places.to(decks.device).long() for places in plan)
    places = torch.cat([heads[:, None].expand(-1, tails.shape[1], -1), tails], dim=-1)
    board = torch.cat(
        [shown[:, None, None].expand(-1, *places.shape[:2], -1), decks[:, places]], -1
    )
    holes, active = holes[:, None, None].expand(*board.shape[:3], -1, -1), active[:, None, None]
    highs, lows = rank_hands(holes, board)
    shares = (pot_shares(highs * active, lows * active * low) * 5040).round().long()
    points = river_points(holes, board) * active if holes.shape[-1] == 2 else 0 * shares
    return torch.stack([shares, points, points * points], dim=-1).sum(2)


def prospects(
    holes: Tensor,
    active: Tensor,
    shown: Tensor,
    decks: Tensor,
    plan: Plan,
    dtype: torch.dtype = torch.float32,
    low: bool = True,
    strengths: bool = True,
) -> Tensor:
    """[B, K, N, 3]: each active seat's EQUITY, STRENGTH and STRENGTH_SQUARED after each head.

    Holes are [B, N, 2], or [B, N, 4] for Omaha, whose strengths are left at zero, as they are
    without `strengths`. `shown` is the board so far. Equity is the share of a showdown among the
    active seats; strength, of a showdown with one random hand. Without `low`, Omaha's best high
    hand takes the whole pot.
    """
    cards = (holes.long(), active, shown.long(), decks.long())
    if use_kernel(holes):
        from spsa_torch.envs.holdem import kernels

        sums = kernels.sums(*cards, *plan, low, strengths)
    else:
        rows = max(_BOARDS_AT_ONCE // plan.tails.shape[:2].numel(), 1)
        parts = zip(*(tensor.split(rows) for tensor in cards), strict=True)
        sums = torch.cat([_sums(a, b, c, d, plan, low) for a, b, c, d in parts])
        sums[..., STRENGTH:] *= strengths
    totals = (5040, FULL_STRENGTH, FULL_STRENGTH**2)
    means = [part.to(dtype) / total for part, total in zip(sums.unbind(-1), totals, strict=True)]
    return torch.stack(means, dim=-1) / plan.tails.shape[1]


def lone_prospects(holes: Tensor, shown: Tensor, decks: Tensor, plan: Plan) -> Tensor:
    """[B, K, 2]: the strength and squared strength of holes [B, 2], whatever others hold."""
    active = torch.ones(len(holes), 1, dtype=torch.bool, device=holes.device)
    return prospects(holes[:, None], active, shown, decks, plan)[:, :, 0, STRENGTH:]


def starting_hand(holes: Tensor) -> Tensor:
    """[...] numbers below 169 for holes [..., 2]: suited above the diagonal, as in a chart."""
    low, high = (holes.long() >> 2).aminmax(dim=-1)
    return torch.where((holes[..., 0] ^ holes[..., 1]) & 3 == 0, 13 * low + high, 13 * high + low)


@cache
def starting_strengths(device: torch.device) -> Tensor:
    """[169, 2]: the strength and squared strength of each starting hand, from 10,000 boards."""
    if device.type != "cpu":
        return starting_strengths(torch.device("cpu")).to(device)
    with torch.device("cpu"):
        hand = torch.arange(169)
        first, second = hand // 13, hand % 13
        holes = torch.stack([4 * first, 4 * second + (first >= second)], dim=1)
        decks = shuffled_deck(holes, holes[:, :0], hand)
        return lone_prospects(holes, holes[:, :0], decks, balanced_plan(50, 0, 5, 200))[:, 0]
