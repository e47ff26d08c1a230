"""What limit and no-limit hold'em share. Amounts are in big blinds."""

from abc import ABC, abstractmethod
from typing import NamedTuple

import torch
from torch import Tensor

from spsa_torch.envs.cards.betting import Betting, at_seat, seat_tables
from spsa_torch.envs.cards.deck import BOARD_SIZES, HIDDEN, deal_cards
from spsa_torch.envs.holdem.ranking import rank_hands, side_pots, winnings
from spsa_torch.envs.holdem.runouts import (
    balanced_plan,
    lone_prospects,
    shuffled_deck,
    starting_hand,
    starting_strengths,
)
from spsa_torch.envs.holdem.wagers import Wagers
from spsa_torch.envs.randomness import split, uniform

MAX_PLAYERS = 6
_DECK_STREAM, _SAMPLE_STREAM, _NOISE_STREAM = range(3)


class HoldemObservation(NamedTuple):
    """A batch of decisions, [B] unless noted."""

    hole: Tensor  # [B, 2] int8 cards
    board: Tensor  # [B, 5] int8 cards; -1 until shown
    street: Tensor  # 0 before the flop to 3 on the river
    legal: Tensor  # [B, actions] bool
    position: Tensor  # among those still in: 0 acts first after the flop, 1 last
    contenders: Tensor  # players still in, this one included
    pot: Tensor
    committed: Tensor  # this player's part of the pot
    to_call: Tensor
    stack: Tensor  # what it has left to bet; in limit, the most that a hand can still cost
    bets: Tensor  # bets and raises in this round; the big blind counts as one
    raises: Tensor  # [B, seats]: in the whole hand, clockwise from this player; 0 after a fold
    strength: Tensor  # the expected share of a showdown with one random hand
    strength_squared: Tensor  # the mean square of that share on the river, which favours draws
    noise: Tensor  # uniform in [0, 1), for players that randomize

    def numbers(self) -> Tensor:
        """float [B, 13], each within about ±2: the hand's strength and the state of the betting."""
        columns = [
            4 * self.strength - 2,
            10 * (self.strength_squared - self.strength**2),
            self.street / 1.5 - 1,
            (self.street == 0).float(),
            (self.street == 3).float(),
            2 * self.position - 1,
            1 - 2 / self.contenders,
            self.pot.log() / 2 - 1,
            4 * self.to_call / (self.pot + self.to_call),
            2 * self.stack / (self.stack + self.pot) - 1,
            self.bets.clamp(max=4) / 2 - 0.5,
            self.raises[:, 0].clamp(max=4) / 2,
            self.raises[:, 1:].sum(1).clamp(max=4) / 2,
        ]
        return torch.stack(columns, dim=-1)


class Deals(NamedTuple):
    """All that chance decides, before any betting."""

    holes: Tensor  # [D, N, 2]
    board: Tensor  # [D, 5]
    values: Tensor  # [D, N]: at the showdown
    strengths: Tensor  # [D, N, 4 streets, 2]
    noise_keys: Tensor


class HoldemState(NamedTuple):
    """Many games can point at one deal."""

    deals: Deals
    deal: Tensor  # [B]: a row of `deals`
    betting: Betting | Wagers
    raises: Tensor  # [B, N]

    @property
    def done(self) -> Tensor:
        return self.betting.done

    @property
    def to_act(self) -> Tensor:
        return self.betting.to_act

    def select(self, rows: Tensor) -> "HoldemState":
        """The games at these indices."""
        betting = self.betting._make(field.index_select(0, rows) for field in self.betting)
        return HoldemState(self.deals, self.deal[rows], betting, self.raises[rows])


def _strengths(holes: Tensor, board: Tensor, keys: Tensor) -> Tensor:
    """Each seat's view is worked out from its own cards and the open board alone."""
    seats = holes.shape[1]
    keys = split(keys[:, None], torch.arange(seats, device=keys.device)).flatten()
    holes, board = holes.flatten(0, 1), board.repeat_interleave(seats, dim=0)
    streets = [starting_strengths(holes.device)[starting_hand(holes)]]
    for size in BOARD_SIZES[1:]:
        shown = board[:, :size]
        decks = shuffled_deck(torch.cat([holes, shown], dim=1), shown[:, :0], keys)
        plan = balanced_plan(50 - size, 0, 5 - size, 2)
        streets.append(lone_prospects(holes, shown, decks, plan)[:, 0])
    return torch.stack(streets, dim=1).unflatten(0, (-1, seats))


class Holdem(ABC):
    """The cards, what a seat sees, and the showdown."""

    unit = "bb/h"
    zero_sum = True
    chips = 1  # to a big blind, in the state's betting

    def __init__(self, players: int) -> None:
        if not 2 <= players <= MAX_PLAYERS:
            raise ValueError(f"hold'em seats 2 to {MAX_PLAYERS} players, got {players}")
        self.players = players
        self.bytes_per_game = 2048 * players

    @abstractmethod
    def _start(self, hands: int, device: torch.device) -> Betting | Wagers:
        """Post the blinds."""

    @abstractmethod
    def _stack(self, state: HoldemState) -> Tensor:
        """What the seat on turn has left, in chips."""

    @abstractmethod
    def legal(self, state: HoldemState) -> Tensor:
        """bool [B, actions]."""

    def init(self, seeds: Tensor) -> HoldemState:
        """Shuffle and deal one hand for each seed."""
        cards = deal_cards(seeds, _DECK_STREAM, 5 + 2 * self.players)
        return self.from_cards(cards[:, 5:].unflatten(1, (self.players, 2)), cards[:, :5], seeds)

    def from_cards(self, holes: Tensor, board: Tensor, seeds: Tensor) -> HoldemState:
        """Start from distinct cards [B, N, 2] and [B, 5]; the seeds drive samples and noise."""
        holes, board = holes.to(torch.int8), board.to(torch.int8)
        strengths = _strengths(holes, board, split(seeds, _SAMPLE_STREAM))
        values = rank_hands(holes, board)[0]
        return HoldemState(
            Deals(holes, board, values, strengths, split(seeds, _NOISE_STREAM)),
            torch.arange(len(seeds), device=seeds.device),
            self._start(len(seeds), seeds.device),
            seeds.new_zeros(len(seeds), self.players),
        )

    def observe(self, state: HoldemState) -> HoldemObservation:
        """The view from the seat on turn."""
        deals, betting, seat = state.deals, state.betting, state.to_act
        tables, street = seat_tables(self.players, seat.device), betting.street
        contenders = tables.size[betting.active]
        shown = torch.arange(5, device=seat.device) < ((street + 2) * (street > 0))[:, None]
        clockwise = (seat[:, None] + torch.arange(self.players, device=seat.device)) % self.players
        strength, squared = deals.strengths[state.deal, seat, street].unbind(1)
        return HoldemObservation(
            hole=deals.holes[state.deal, seat],
            board=deals.board[state.deal].masked_fill(~shown, HIDDEN),
            street=street,
            legal=self.legal(state),
            position=tables.size[betting.active & ((1 << seat) - 1)]
            / (contenders - 1).clamp(min=1),
            contenders=contenders,
            pot=betting.committed.sum(1) / self.chips,
            committed=at_seat(betting.committed, seat) / self.chips,
            to_call=betting.owed / self.chips,
            stack=self._stack(state) / self.chips,
            bets=betting.bets,
            raises=(state.raises * tables.members[betting.active]).gather(1, clockwise),
            strength=strength,
            strength_squared=squared,
            noise=uniform(deals.noise_keys[state.deal], seat * 4 + street, betting.bets),
        )

    def payoffs(self, state: HoldemState) -> Tensor:
        """[B, N]: what each seat has won, less what it put in."""
        committed, values = state.betting.committed, state.deals.values[state.deal]
        active = seat_tables(self.players, committed.device).members[state.betting.active]
        pots, eligible = side_pots(committed, active)
        return (winnings(pots.float(), eligible, values, 0 * values) - committed) / self.chips
