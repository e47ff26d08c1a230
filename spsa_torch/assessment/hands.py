"""Played hands of hold'em or Omaha, reduced to what luck depends on."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import torch
from torch import Tensor

from spsa_torch.envs.cards.betting import RIVER, Betting, seat_tables
from spsa_torch.envs.cards.deck import HIDDEN
from spsa_torch.envs.holdem.ranking import side_pots
from spsa_torch.envs.holdem.wagers import Wagers
from spsa_torch.envs.randomness import split

CHIPS = "chips"  # the currency of a log that names none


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


class Payout(NamedTuple):
    """Who played for what, in chips after the rake."""

    pots: Tensor  # [B, N], as from `side_pots`
    eligible: Tensor  # [B, N, N]
    won: Tensor  # [B, N]: what the cards gave, over all boards and before any cash-out
    at_risk: Tensor  # [B, N]: the last street whose luck a seat bore; early if it cashed out
    tabled: Tensor  # [B]: the log has the contenders' cards shown before the rest of the board


class Labels(NamedTuple):
    """What a log says about its hands, [B] each: the places are integers and the rest is text."""

    place: np.ndarray  # in the order read
    source: np.ndarray  # "file:line"
    number: np.ndarray
    time: np.ndarray  # sorts in the order played; empty where unknown
    currency: np.ndarray


class Hands(NamedTuple):
    """Finished hands of one game at one size of table."""

    limit: bool
    holes: Tensor  # [B, N, 2], or [B, N, 4] for Omaha; HIDDEN where unknown
    board: Tensor  # [B, 5]; HIDDEN where not dealt, or where the payoffs did not depend on it
    streets: Streets
    payoffs: Tensor  # [B, N] in chips
    big_blind: Tensor  # [B] in chips
    deals: Tensor  # [B] int64: equal for hands that were dealt the same cards
    players: Tensor  # [B, N] int64: who sat in each seat
    low: bool = True  # in Omaha, half the pot goes to the best low hand
    payout: Payout | None = None  # hands that were not read from a log have neither of these
    labels: Labels | None = None

    @property
    def game(self) -> str:
        """A name for the hands that can share an estimator."""
        _, seats, cards = self.holes.shape
        table = "heads-up" if seats == 2 else "multiway"
        betting, name = (
            ("no-", "hold'em") if cards == 2 else ("pot-", "Omaha" + " Hi-Lo" * self.low)
        )
        return f"{table} {betting * (not self.limit)}limit {name}"

    @property
    def hidden(self) -> Tensor:
        """[B, N]: the seats with a card that is unknown."""
        return (self.holes == HIDDEN).any(2)

    def pots(self) -> Payout:
        """The log's payout, or else the one that the betting before the river implies."""
        if self.payout:
            return self.payout
        paid = self.streets.committed[:, RIVER].double() * self.big_blind[:, None]
        pots, eligible = side_pots(paid, self.streets.active[:, RIVER])
        at_risk, tabled = torch.full_like(self.players, RIVER), torch.zeros_like(self.deals).bool()
        return Payout(pots, eligible, self.payoffs + paid, at_risk, tabled)

    def select(self, rows: Tensor | slice) -> "Hands":
        """The hands at these indices."""
        streets = Streets(*(field[rows] for field in self.streets))
        payout = self.payout and Payout(*(field[rows] for field in self.payout))
        index = rows.cpu().numpy() if isinstance(rows, Tensor) else rows
        labels = self.labels and Labels(*(field[index] for field in self.labels))
        fields = self._asdict().items()
        tensors: dict[str, Any] = {k: v[rows] for k, v in fields if isinstance(v, Tensor)}
        return self._replace(streets=streets, payout=payout, labels=labels, **tensors)


def labels_of(batches: Sequence[Hands]) -> Labels:
    """Those of all the hands, end to end. Hands that have none are numbered."""
    parts, start = [], 0
    for hands in batches:
        place = start + np.arange(len(hands.deals))
        start += len(place)
        blank, chips = (np.full(len(place), text, object) for text in ("", CHIPS))
        sources = np.array([f"hand {i + 1}" for i in place] if not hands.labels else [], object)
        parts.append(hands.labels or Labels(place, sources, blank, blank, chips))
    return Labels(*map(np.concatenate, zip(*parts, strict=True)))


def listed(sources: Sequence[str] | np.ndarray) -> str:
    """The first few, for a note."""
    return ", ".join(sources[:3]) + (", ..." if len(sources) > 3 else "")


def deal_keys(holes: Tensor) -> Tensor:
    """[B] hashes of who was dealt what, whatever the order of the cards in each hole."""
    keys = holes.new_zeros(len(holes), dtype=torch.int64)
    for card in holes.sort(-1).values.flatten(1).unbind(1):
        keys = split(keys, card - HIDDEN)
    return keys
