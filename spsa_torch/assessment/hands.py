"""Played hands of hold'em or Omaha, reduced to what luck depends on."""

from typing import NamedTuple

import torch
from torch import Tensor

from spsa_torch.envs.cards.betting import Betting, seat_tables
from spsa_torch.envs.cards.deck import HIDDEN
from spsa_torch.envs.holdem.wagers import Wagers
from spsa_torch.envs.randomness import split


class Streets(NamedTuple):
    """The betting as it stood when each street's cards came, [B, 4, ...], in big blinds.

    Nothing that happens after those cards may show here: the estimator would be biased.
    """

    committed: Tensor  # [B, 4, N]
    behind: Tensor  # [B, 4, N]: chips left to bet; infinite where stacks never run out
    active: Tensor  # [B, 4, N] bool
    raiser: Tensor  # the last seat to bet or raise in the round before, or -1
    raises: Tensor  # the number of bets and raises in that round

    @classmethod
    def at_start(cls, betting: Betting | Wagers, big_blind: Tensor | float) -> "Streets":
        """The record of new hands. `big_blind` is in the betting's unit, one number or [B, 1]."""
        committed = (betting.committed / big_blind).float()
        if isinstance(betting, Wagers):
            behind = ((betting.stacks - betting.committed) / big_blind).float()
        else:
            behind = torch.full_like(committed, torch.inf)
        active = seat_tables(committed.shape[1], committed.device).members[betting.active]
        raises = betting.active.new_zeros(len(committed), 4)
        seats = (field[:, None].repeat(1, 4, 1) for field in (committed, behind, active))
        return cls(next(seats), next(seats), next(seats), raises - 1, raises)

    def after(
        self, before: Betting | Wagers, after: Betting | Wagers, big_blind: Tensor | float
    ) -> "Streets":
        """The record once the betting has taken a step."""
        now = self.at_start(after, big_blind)
        ahead = torch.arange(4, device=after.street.device) - before.street[:, None]
        raised = (ahead == 1) & (after.level > before.level)[:, None]
        later = (ahead > 0)[..., None]
        return Streets(
            now.committed.where(later, self.committed),
            now.behind.where(later, self.behind),
            now.active.where(later, self.active),
            before.to_act[:, None].where(raised, self.raiser),
            self.raises + raised,
        )


class Hands(NamedTuple):
    """Finished hands of one game at one size of table."""

    limit: bool
    holes: Tensor  # [B, N, 2], or [B, N, 4] for Omaha Hi-Lo; HIDDEN where unknown
    board: Tensor  # [B, 5]; HIDDEN where not dealt, or where the payoffs did not depend on it
    streets: Streets
    payoffs: Tensor  # [B, N] in chips
    big_blind: Tensor  # [B] in chips
    deals: Tensor  # [B] int64: equal for hands that were dealt the same cards
    players: Tensor  # [B, N] int64: who sat in each seat

    @property
    def game(self) -> str:
        """A name for the hands that can share an estimator."""
        _, seats, cards = self.holes.shape
        table, betting = "heads-up" if seats == 2 else "multiway", "" if self.limit else "no-"
        return f"{table} {betting}limit " + ("hold'em" if cards == 2 else "Omaha Hi-Lo")

    def select(self, rows: Tensor | slice) -> "Hands":
        """The hands at these indices."""
        streets = Streets(*(field[rows] for field in self.streets))
        rest = (field[rows] for field in self[4:])
        return Hands(self.limit, self.holes[rows], self.board[rows], streets, *rest)


def deal_keys(holes: Tensor) -> Tensor:
    """[B] hashes of who was dealt what, whatever the order of the cards in each hole."""
    keys = holes.new_zeros(len(holes), dtype=torch.int64)
    for card in holes.sort(-1).values.flatten(1).unbind(1):
        keys = split(keys, card - HIDDEN)
    return keys
