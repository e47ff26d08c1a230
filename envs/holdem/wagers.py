"""Betting from stacks that can run out, in whole chips: no-limit, or limit at a real table.

Seats and masks are as in `poker.betting`, whose simpler rules serve where stacks never run out.
Every hand of a batch may have its own stacks, blinds and bet sizes.
"""

from typing import NamedTuple

import torch
from torch import Tensor

from spsa_torch.envs.cards.betting import FOLD, RAISE, RIVER, at_seat, seat_tables


class Wagers(NamedTuple):
    """The public state of a batch of hands, all int64 or bool, [B] unless noted."""

    stacks: Tensor  # [B, N]: at the start of the hand
    bet_sizes: Tensor  # [B, 4]: the smallest bet of each round
    committed: Tensor  # [B, N]
    answered: Tensor  # [B, N]: the level after each seat's last action in this round, or -1
    level: Tensor  # what a seat must have committed to stay in, if it can
    increment: Tensor  # what a full raise adds to the level
    active: Tensor  # mask: has not folded
    pending: Tensor  # mask: has yet to act at this level
    to_act: Tensor
    street: Tensor  # stays at the last round of betting, if the rest is dealt all-in
    bets: Tensor  # bets and raises so far in this round; the big blind counts as one
    done: Tensor

    @property
    def owed(self) -> Tensor:
        """What the seat on turn pays to call."""
        stack = at_seat(self.stacks, self.to_act)
        return self.level.minimum(stack) - at_seat(self.committed, self.to_act)

    def raise_range(self) -> tuple[Tensor, Tensor]:
        """The least and the most that the seat on turn may raise the level to."""
        stack = at_seat(self.stacks, self.to_act)
        return (self.level + self.increment).minimum(stack), stack

    def legal(self) -> Tensor:
        """[B, 3]. A raise needs a rival who can pay more, and a full raise since one last acted."""
        able = self.active & _mask(self.stacks > self.level[:, None])
        answered = at_seat(self.answered, self.to_act)
        reopened = (answered < 0) | (self.level - answered >= self.increment)
        can_raise = ((able >> self.to_act) & 1 > 0) & _several(able) & reopened
        return torch.stack([self.owed > 0, torch.ones_like(can_raise), can_raise], dim=1)

    def step(self, actions: Tensor, raise_to: Tensor) -> "Wagers":
        """Fold, call or raise in every unfinished hand. `raise_to` counts the whole hand."""
        seat, live = self.to_act, ~self.done
        folds, raises = (actions == FOLD) & live, (actions == RAISE) & live
        level = raise_to.where(raises, self.level)
        paid = (self.owed + level - self.level) * (live & ~folds)
        actor = live.long() << seat
        active = self.active - actor * folds
        answered = self.answered.scatter(1, seat[:, None], level[:, None])
        return self._replace(
            committed=self.committed.scatter_add(1, seat[:, None], paid[:, None]),
            answered=answered.where(live[:, None], self.answered),
            level=level,
            increment=self.increment.maximum(level - self.level),
            active=active,
            pending=(self.pending | active * raises) & ~actor,
            bets=self.bets + raises,
        )._pass_turn()

    def _pass_turn(self) -> "Wagers":
        seats = self.stacks.shape[1]
        able = self.active & _mask(self.committed < self.stacks)
        tables = seat_tables(seats, able.device)
        # With all its rivals all-in, a seat acts only if it has a bet to call.
        most = (self.committed * tables.members[self.active]).amax(1, keepdim=True)
        pending = self.pending & able.where(_several(able), able & _mask(self.committed < most))
        round_over = pending == 0
        last_round = (self.street == RIVER) | ~_several(able)
        done = self.done | ~_several(self.active) | (round_over & last_round)
        next_round = round_over & ~done
        pending, street = pending | able * next_round, self.street + next_round
        following = tables.following[
            pending * seats + self.to_act.masked_fill(next_round, seats - 1)
        ]
        return self._replace(
            answered=self.answered.masked_fill(next_round[:, None], -1),
            increment=at_seat(self.bet_sizes, street).where(next_round, self.increment),
            pending=pending,
            to_act=self.to_act.where(done, following),
            street=street,
            bets=self.bets * ~next_round,
            done=done,
        )


def _mask(seats: Tensor) -> Tensor:
    return (seats.long() << torch.arange(seats.shape[1], device=seats.device)).sum(1)


def _several(mask: Tensor) -> Tensor:
    return mask & (mask - 1) != 0


def post_blinds(stacks: Tensor, blinds: Tensor, bet_sizes: Tensor, opener: Tensor) -> Wagers:
    """New hands from stacks and blinds [B, N], bet sizes [B, 4] and the first seat to act [B]."""
    seats = stacks.shape[1]
    committed, everyone = blinds.minimum(stacks), torch.full_like(opener, 2**seats - 1)
    return Wagers(
        stacks=stacks,
        bet_sizes=bet_sizes,
        committed=committed,
        answered=torch.full_like(stacks, -1),
        level=committed.amax(1),
        increment=bet_sizes[:, 0],
        active=everyone,
        pending=everyone,
        to_act=(opener - 1) % seats,
        street=torch.zeros_like(opener),
        bets=torch.ones_like(opener),
        done=torch.zeros_like(opener, dtype=torch.bool),
    )._pass_turn()
