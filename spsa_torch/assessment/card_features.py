"""The card features of White (2010, §5.2) after each street, and after what else might have come.

The dealt cards and their alternatives go through the very same sampling, so any function of these
features has zero luck on average.
"""

from typing import NamedTuple

import torch
from torch import Tensor

from spsa_torch.assessment.hands import Hands
from spsa_torch.envs.cards.deck import BOARD_SIZES, HIDDEN
from spsa_torch.envs.holdem.ranking import side_pots
from spsa_torch.envs.holdem.runouts import (
    EQUITY,
    STRENGTH,
    Plan,
    balanced_plan,
    lone_prospects,
    prospects,
    shuffled_deck,
    starting_hand,
    starting_strengths,
)
from spsa_torch.envs.poker.strength import hand_strength
from spsa_torch.envs.randomness import split

_DEAL_LAPS = 8  # of sampled boards, before the flop


class Outcomes(NamedTuple):
    """K equally likely outcomes of one street in E hands. The first is the one that was dealt."""

    rows: Tensor  # [E]: the hands that saw the street
    features: Tensor  # [E, K, N, 5]: equity, strength, its square; the strongest rival's last two
    showdown: Tensor  # [E, K, N]: big blinds won if all check to the end, side pots and all


def _dealt(hands: Hands, street: int) -> Tensor:
    """Whether the street came with the pot still contested."""
    contested = hands.streets.active[:, street].sum(1) > 1
    return contested & (hands.board[:, : BOARD_SIZES[street]] != HIDDEN).all(1)


def _cards(
    holes: Tensor, board: Tensor, keys: Tensor, street: int, laps: int = 1
) -> tuple[Tensor, Tensor, Plan]:
    """The board before a street, a deck with that street's cards on top, and a plan for it."""
    before, size = BOARD_SIZES[max(street - 1, 0)], BOARD_SIZES[street]
    for card in board[:, :size].sort().values.unbind(1):
        keys = split(keys, card)
    gone = torch.cat([holes.flatten(1), board[:, :before]], dim=1)
    decks = shuffled_deck(gone, board[:, before:size], keys)
    plan = balanced_plan(decks.shape[1], size - before, 5 - size, laps if street else _DEAL_LAPS)
    return board[:, :before].long(), decks, plan


def _with_stand_ins(hands: Hands) -> Tensor:
    """Holes with random cards for the hidden ones, which is as good as leaving them in the deck."""
    holes = hands.holes.flatten(1).long()
    hidden = holes == HIDDEN
    if not hidden.any():
        return hands.holes
    order = split(hands.deals[:, None], torch.arange(53, device=holes.device)) >> 2
    order = order.scatter(1, torch.cat([holes, hands.board.long()], dim=1) % 53, 2**62)
    spare = order[:, :52].argsort().gather(1, (hidden.cumsum(1) - 1).clamp(min=0))
    return spare.where(hidden, holes).view_as(hands.holes)


def _omaha_strengths(holes: Tensor, shown: Tensor, heads: Tensor, low: bool) -> Tensor:
    board = torch.cat([shown[:, None].expand(-1, heads.shape[1], -1), heads], dim=2)
    board = board[:, :, None].expand(-1, -1, holes.shape[1], -1)
    holes = holes[:, None].expand(-1, heads.shape[1], -1, -1)
    strength = hand_strength(holes, board, low) / 255
    return torch.stack([strength, strength * strength], dim=-1)


def _with_rival(own: Tensor, active: Tensor) -> Tensor:
    strengths = own[..., STRENGTH:]
    best = strengths[..., 0].masked_fill(~active[:, None], -1).topk(2).indices
    seats = torch.arange(active.shape[1], device=active.device)
    rival = best[..., 1:].where(best[..., :1] == seats, best[..., :1])
    return torch.cat([own, strengths.take_along_dim(rival[..., None], dim=2)], dim=-1)


def outcomes(hands: Hands, street: int) -> Outcomes:
    """The features that see every player's cards. Only seats that have folded may be hidden.

    The alternatives to a deal are the same holes moved round the table. Those to a flop are a
    balanced sample, and those to a turn or a river are all the cards left.
    """
    rows = _dealt(hands, street).nonzero()[:, 0]
    hands = hands.select(rows)
    holes, active = _with_stand_ins(hands).long(), hands.streets.active[:, street]
    # Limit leaves so little variance that the noise of sampling would show in it.
    shown, decks, plan = _cards(holes, hands.board, hands.deals, street, laps=1 + hands.limit)
    own = prospects(holes, active, shown, decks, plan, low=hands.low, strengths=street > 0)
    if holes.shape[2] == 4:
        own[..., STRENGTH:] = _omaha_strengths(holes, shown, decks[:, plan.heads.long()], hands.low)
    elif street == 0:
        own[:, 0, :, STRENGTH:] = starting_strengths(holes.device)[starting_hand(holes)]

    committed = hands.streets.committed[:, street]
    if street == 0:
        own = torch.cat([own.roll(turn, dims=2) for turn in range(holes.shape[1])], dim=1)
        showdown = own[..., EQUITY] * committed.sum(1)[:, None, None]
    else:
        pots, eligible = side_pots(committed, active)
        showdown = own[..., EQUITY] * pots[:, :1, None]
        for pot in range(1, pots.shape[1]):
            some = ((pots[:, pot] > 0) & (eligible[:, pot].sum(1) > 1)).nonzero()[:, 0]
            if len(some):
                cards = (holes[some], eligible[some, pot], shown[some], decks[some])
                side = prospects(*cards, plan, low=hands.low, strengths=False)
                showdown[some] += side[..., EQUITY] * pots[some, pot, None, None]
    return Outcomes(rows, _with_rival(own, active), showdown)


def own_outcomes(hands: Hands, street: int, seats: Tensor) -> tuple[Tensor, Tensor, Tensor]:
    """The features that see one player's cards only, for each seat in the mask [B, N].

    Returns the hand [E] and the seat [E] of each event, and the strength and its square
    [E, K, 2] after equally likely outcomes, of which the first was dealt.
    """
    playing = seats & hands.streets.active[:, street] & _dealt(hands, street)[:, None]
    rows, seat = playing.nonzero().T
    holes = hands.holes[rows, seat].long()
    keys = split(hands.deals[rows], seat)
    if street == 0:
        size = holes.shape[1]
        decks = shuffled_deck(holes[:, :0], holes, keys)
        holes = decks[:, balanced_plan(52, size, 0, 1).heads.long()]
        if size == 2:
            return rows, seat, starting_strengths(holes.device)[starting_hand(holes)]
        return (
            rows,
            seat,
            _omaha_strengths(holes, decks[:, :0], decks[:, None, :0], hands.low)[:, 0],
        )
    shown, decks, plan = _cards(holes, hands.board[rows], keys, street)
    if holes.shape[1] == 2:
        return rows, seat, lone_prospects(holes, shown, decks, plan)
    heads = decks[:, plan.heads.long()]
    return rows, seat, _omaha_strengths(holes[:, None], shown, heads, hands.low)[:, :, 0]
