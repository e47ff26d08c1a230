"""The luck of the board once nothing more can be bet. It needs no fit, only the cards."""

import torch
from torch import Tensor

from spsa_torch.assessment.hands import Hands
from spsa_torch.envs.cards.betting import RIVER
from spsa_torch.envs.cards.deck import BOARD_SIZES, HIDDEN
from spsa_torch.envs.holdem.runouts import (
    EQUITY,
    balanced_plan,
    complete_plan,
    prospects,
    shuffled_deck,
)

# Before the flop there are over a million boards. Where a log has many such all-ins, each gets
# a balanced sample of them, in laps of the deck.
_MOST_ENUMERATED = 20
_LAPS_IN_ALL, _LAPS = 2**20, (16, 2048)


def all_in_street(hands: Hands) -> Tensor:
    """[B]: the last street that was bet, in hands whose board was then run out; else RIVER."""
    streets = hands.streets
    closed = ((streets.behind > 0) & streets.active).sum(2) <= 1
    run_out = (streets.active[:, RIVER].sum(1) > 1) & (hands.board != HIDDEN).all(1)
    return RIVER - closed[:, 1:].sum(1) * run_out


def laps_for(all_ins: int) -> int | None:
    """How finely to sample, for so many all-ins before the flop. None is to enumerate."""
    if all_ins <= _MOST_ENUMERATED:
        return None
    return min(max(_LAPS_IN_ALL >> all_ins.bit_length(), _LAPS[0]), _LAPS[1])


def expected_winnings(
    holes: Tensor,
    shown: Tensor,
    pots: Tensor,
    eligible: Tensor,
    low: bool,
    laps: int | None = None,
    keys: Tensor | None = None,
) -> Tensor:
    """float64 [B, N]: the mean over ways to finish the boards `shown`. Hidden cards may come."""
    holes, shown = holes.long(), shown.long()
    seen = torch.cat([holes.flatten(1), shown], dim=1).sort(descending=True).values
    counts, keys = (seen != HIDDEN).sum(1), seen[:, 0] if keys is None else keys
    rivals = eligible.sum(2)
    won = ((pots * (rivals == 1))[..., None] * eligible).sum(1).double()
    for count in counts.unique().tolist():
        rows, pot = ((pots > 0) & (rivals > 1) & (counts == count)[:, None]).nonzero().T
        if not len(rows):
            continue
        decks = shuffled_deck(seen[rows, :count], seen[rows, :0], keys[rows])
        if laps and not shown.shape[1]:
            plan = balanced_plan(52 - count, 0, 5, laps)
        else:
            plan = complete_plan(52 - count, 5 - shown.shape[1])
        cards = (holes[rows].clamp(min=0), eligible[rows, pot], shown[rows], decks)
        equity = prospects(*cards, plan, torch.float64, low, strengths=False)[:, 0, :, EQUITY]
        won.index_add_(0, rows, equity * pots[rows, pot, None])
    return won


def run_out(hands: Hands, rows: Tensor, usable: Tensor, laps: int | None) -> tuple[Tensor, Hands]:
    """The luck [B, N] in chips of the all-ins in the mask `rows`, and the hands without it.

    Of the seats that folded, only the cards of those in the mask `usable` [B, N] leave the deck.
    """
    luck = torch.zeros_like(hands.payoffs, dtype=torch.float64)
    if not rows.any():
        return luck, hands
    start, payout = all_in_street(hands).masked_fill(~rows, RIVER), hands.pots()
    holes = hands.holes.where((usable | hands.streets.active[:, RIVER])[..., None], HIDDEN)
    end = payout.at_risk.maximum(start[:, None])
    luck += payout.won * (rows[:, None] & (end == RIVER))
    for street, size in enumerate(BOARD_SIZES[:RIVER]):
        # A seat that cashed out takes the value at that street, in place of what the cards gave.
        sign = (end == street).double() - (start == street)[:, None].double()
        some = sign.any(1).nonzero()[:, 0]
        cards = (holes[some], hands.board[some, :size], payout.pots[some], payout.eligible[some])
        luck[some] += sign[some] * expected_winnings(*cards, hands.low, laps, hands.deals[some])
    bet_on = start.new_tensor(BOARD_SIZES)[start, None]
    board = hands.board.where(torch.arange(5, device=start.device) < bet_on, HIDDEN)
    return luck, hands._replace(board=board, payoffs=hands.payoffs - luck)
