"""Fixed-limit betting over four rounds, for any poker game with blinds.

Seats are numbered in the order of play after the flop, so the last one has the button. Sets of
seats are bit masks, which keeps nearly every operation one-dimensional.
"""

from dataclasses import dataclass
from typing import NamedTuple

import torch
from torch import Tensor

from spsa_torch.envs.backend import per_device

FOLD, CALL, RAISE = 0, 1, 2
RIVER = 3
MAX_BETS = 4  # in a round; the big blind counts as one
MOST_STAKED = MAX_BETS * (1 + 1 + 2 + 2)  # small bets, by one player in one hand


class Betting(NamedTuple):
    """The public state of a batch of hands. Amounts are in small bets."""

    committed: Tensor  # [B, N]: each seat's chips in the pot
    pot: Tensor
    dead: Tensor  # the part of the pot from seats that have folded
    level: Tensor  # what a seat must have committed to stay in
    owed: Tensor  # what the seat on turn pays to call
    active: Tensor  # mask: has not folded
    pending: Tensor  # mask: has yet to act at this level
    to_act: Tensor
    street: Tensor
    bets: Tensor  # bets and raises so far in this round
    done: Tensor


class SeatTables(NamedTuple):
    """Facts about each mask of seats."""

    members: Tensor  # [masks, N] bool
    clockwise: Tensor  # [masks * N, N] bool: `members`, starting from a seat
    following: Tensor  # [masks * N]: the first member after a seat
    size: Tensor  # [masks] float


@per_device
def _seat_tables(players: int) -> SeatTables:
    seats = torch.arange(players)
    members = (torch.arange(2**players)[:, None] >> seats) & 1 > 0
    clockwise = members[:, (seats[:, None] + seats) % players]
    following = (seats + 1 + clockwise.roll(-1, dims=-1).byte().argmax(-1)) % players
    return SeatTables(members, clockwise.flatten(0, 1), following.flatten(), members.sum(1).float())


def seat_tables(players: int, device: torch.device) -> SeatTables:
    """Look up the two-key tables at `mask * players + seat`."""
    return _seat_tables(device, players)


def at_seat(values: Tensor, seat: Tensor) -> Tensor:
    """Each row's entry [B] of values [B, N]."""
    return values.gather(1, seat[:, None])[:, 0]


@dataclass(frozen=True)
class LimitRules:
    """Blinds of a half and one small bet; bets of one, one, two and two. Stacks never run out."""

    players: int

    @property
    def max_steps(self) -> int:
        """Every seat checks; then each bet comes from the last seat to answer the one before."""
        return 4 * (self.players + MAX_BETS * (self.players - 1))

    def start(self, hands: int, device: torch.device) -> Betting:
        """Post the blinds. Heads-up the button posts the small one and opens the first round."""
        small, big = (1, 0) if self.players == 2 else (0, 1)
        first = (big + 1) % self.players
        committed = torch.zeros(hands, self.players, dtype=torch.float32, device=device)
        committed[:, small], committed[:, big] = 0.5, 1.0

        def every(value: float | int | bool) -> Tensor:
            dtype = torch.float32 if isinstance(value, float) else None
            return torch.full((hands,), value, dtype=dtype, device=device)

        return Betting(
            committed=committed,
            pot=every(1.5),
            dead=every(0.0),
            level=every(1.0),
            owed=1.0 - committed[:, first],
            active=every(2**self.players - 1),
            pending=every(2**self.players - 1),
            to_act=every(first),
            street=every(0),
            bets=every(1),
            done=every(False),
        )

    def bet_size(self, betting: Betting) -> Tensor:
        """What a raise adds to the level."""
        return (betting.street >> 1).float() + 1

    def legal(self, betting: Betting) -> Tensor:
        """[B, 3]. Folding needs a bet to fold to."""
        can_call = torch.ones_like(betting.done)
        return torch.stack([betting.owed > 0, can_call, betting.bets < MAX_BETS], dim=1)

    def step(self, betting: Betting, actions: Tensor) -> Betting:
        """Play one legal action in every unfinished hand."""
        seat, live = betting.to_act, ~betting.done
        folds, raises = (actions == FOLD) & live, (actions == RAISE) & live
        raised_by = self.bet_size(betting) * raises
        paid = (betting.owed + raised_by) * (live & ~folds)
        committed = betting.committed.scatter_add(1, seat[:, None], paid[:, None])
        level = betting.level + raised_by

        actor = live.long() << seat
        active = betting.active - actor * folds
        pending = (betting.pending | active * raises) & ~actor
        round_over = pending == 0
        one_left = active & (active - 1) == 0
        done = betting.done | one_left | (round_over & (betting.street == RIVER))
        next_round = round_over & ~done

        pending = pending | active * next_round
        after = seat.masked_fill(next_round, self.players - 1)
        following = seat_tables(self.players, seat.device).following
        to_act = torch.where(done, seat, following.index_select(0, pending * self.players + after))
        return Betting(
            committed=committed,
            pot=betting.pot + paid,
            dead=betting.dead + (betting.level - betting.owed) * folds,
            level=level,
            owed=level - at_seat(committed, to_act),
            active=active,
            pending=pending,
            to_act=to_act,
            street=betting.street + next_round,
            bets=(betting.bets + raises) * ~next_round,
            done=done,
        )
