"""Fixed-limit Omaha Hi-Lo, eight or better, as a batched environment."""

from typing import NamedTuple

import torch
from torch import Tensor

from spsa_torch.envs.cards.betting import (
    FOLD,
    MAX_BETS,
    RAISE,
    Betting,
    LimitRules,
    at_seat,
    seat_tables,
)
from spsa_torch.envs.cards.deck import BOARD_SIZES, HIDDEN, deal_cards
from spsa_torch.envs.poker import history
from spsa_torch.envs.poker.observation import Observation
from spsa_torch.envs.poker.sampling import Samples, draw_samples
from spsa_torch.envs.poker.showdown import MAX_PLAYERS, pot_shares, rank_hands
from spsa_torch.envs.randomness import split, uniform

MAX_SAMPLES = 4096
_DECK_STREAM, _SAMPLE_STREAM, _NOISE_STREAM = range(3)
_RAISE_DISCOUNT = 0.5


class Deals(NamedTuple):
    """All that chance decides, before any betting."""

    holes: Tensor  # [D, N, 4]
    boards: Tensor  # [D, 4 streets, 5]: the board as each street shows it
    high: Tensor  # [D, N]: showdown values
    low: Tensor
    samples: Samples
    # [D, N, 4 streets, 5 levels]: tied to a place in the betting and not to a count of actions,
    # so that two games on one deal keep drawing the same numbers after they part.
    noise: Tensor


class OmahaState(NamedTuple):
    """Many games can point at one deal."""

    deals: Deals
    deal: Tensor  # [B]: a row of `deals`
    betting: Betting
    history: Tensor  # [B, N, 4 rounds, 5 levels]
    aggression: Tensor  # [B, N]: discounted raise frequency; 0 after a fold

    @property
    def done(self) -> Tensor:
        return self.betting.done

    @property
    def to_act(self) -> Tensor:
        return self.betting.to_act

    def select(self, rows: Tensor) -> "OmahaState":
        """The games at these indices."""
        return OmahaState(
            self.deals,
            self.deal.index_select(0, rows),
            Betting(*(field.index_select(0, rows) for field in self.betting)),
            self.history.index_select(0, rows),
            self.aggression.index_select(0, rows),
        )


def _rows(table: Tensor, key_dims: int, flat_keys: Tensor) -> Tensor:
    """`table[keys]` for keys already flattened, which is several times faster."""
    return table.flatten(0, key_dims - 1).index_select(0, flat_keys)


def _pressure(state: OmahaState) -> Tensor:
    return state.aggression.scatter(1, state.to_act[:, None], 0.0).amax(1)


class OmahaHiLo:
    """Two to ten seats; `samples` Monte-Carlo samples reach each seat on each street.

    Actions are FOLD, CALL (or check) and RAISE (or bet). Payoffs are in small bets.
    """

    unit = "sb/h"
    zero_sum = True

    def __init__(self, players: int = 2, samples: int = 64) -> None:
        if not 2 <= players <= MAX_PLAYERS:
            raise ValueError(f"Omaha Hi-Lo seats 2 to {MAX_PLAYERS} players, got {players}")
        if not 1 <= samples <= MAX_SAMPLES:
            raise ValueError(f"samples must be from 1 to {MAX_SAMPLES}, got {samples}")
        self.players = players
        self.samples = samples
        self.rules = LimitRules(players)
        self.max_steps = self.rules.max_steps
        # What a game's samples take, so that callers can size their batches.
        self.bytes_per_game = 20 * samples * (players - 1) + 512 * players

    def init(self, seeds: Tensor) -> OmahaState:
        """Shuffle and deal one hand for each seed."""
        cards = deal_cards(seeds, _DECK_STREAM, 5 + 4 * self.players)
        return self.from_cards(cards[:, 5:].unflatten(1, (self.players, 4)), cards[:, :5], seeds)

    def from_cards(self, holes: Tensor, board: Tensor, seeds: Tensor) -> OmahaState:
        """Start from distinct cards [B, N, 4] and [B, 5]; the seeds drive samples and noise."""
        hands, device = len(seeds), seeds.device
        holes, board = holes.to(torch.int8).contiguous(), board.to(torch.int8).contiguous()
        shown = [
            torch.nn.functional.pad(board[:, :n], (0, 5 - n), value=HIDDEN) for n in BOARD_SIZES
        ]
        places = (hands, self.players, 4, history.LEVELS)
        place = torch.arange(self.players * 4 * history.LEVELS, device=device)
        high, low = rank_hands(holes, board)
        deals = Deals(
            holes,
            torch.stack(shown, dim=1),
            high,
            low,
            draw_samples(holes, board, split(seeds, _SAMPLE_STREAM), self.samples),
            uniform(seeds[:, None], _NOISE_STREAM, place).view(places),
        )
        return OmahaState(
            deals,
            torch.arange(hands, device=device),
            self.rules.start(hands, device),
            torch.zeros(places, dtype=torch.uint8, device=device),
            torch.zeros(hands, self.players, dtype=torch.float32, device=device),
        )

    def legal(self, state: OmahaState) -> Tensor:
        """bool [B, 3]."""
        return self.rules.legal(state.betting)

    def observe(self, state: OmahaState) -> Observation:
        """The view from the seat on turn."""
        deals, betting, seat = state.deals, state.betting, state.to_act
        hands, players = len(seat), self.players
        tables = seat_tables(players, seat.device)
        hand = state.deal * players + seat
        view = hand * 4 + betting.street
        seats = torch.arange(players, device=seat.device)
        clockwise = _rows((seats[:, None] + seats) % players, 1, seat)
        clockwise = (
            clockwise + torch.arange(0, hands * players, players, device=seat.device)[:, None]
        )
        contenders = _rows(tables.size, 1, betting.active)
        return Observation(
            hole=_rows(deals.holes, 2, hand),
            board=_rows(deals.boards, 2, state.deal * 4 + betting.street),
            street=betting.street,
            legal=self.legal(state),
            position=_rows(tables.size, 1, betting.active & ((1 << seat) - 1))
            / (contenders - 1).clamp(min=1),
            contenders=contenders,
            pot=betting.pot,
            matched_pot=betting.dead + betting.level * contenders,
            committed=betting.level - betting.owed,
            to_call=betting.owed,
            bet_size=self.rules.bet_size(betting),
            bets=betting.bets,
            aggression=at_seat(state.aggression, seat),
            pressure=_pressure(state),
            active=_rows(tables.clockwise, 1, betting.active * players + seat),
            history=_rows(state.history, 2, clockwise.flatten()).unflatten(0, (hands, players)),
            strength=_rows(deals.samples.own_strength, 3, view).float() / 256,
            sampled_strengths=_rows(deals.samples.strengths, 3, view),
            sampled_verdicts=_rows(deals.samples.verdicts, 3, view),
            noise=_rows(deals.noise, 4, view * history.LEVELS + betting.bets),
        )

    def step(self, state: OmahaState, actions: Tensor) -> OmahaState:
        """Play one legal action in every unfinished game."""
        betting, seat, done = state.betting, state.to_act[:, None], state.done[:, None]
        price = betting.owed / (betting.pot + betting.owed)
        code = history.encode(price, _pressure(state), betting.bets < MAX_BETS, actions)
        place = (state.to_act * 4 + betting.street) * history.LEVELS + betting.bets
        codes = state.history.flatten(1).scatter_add(1, place[:, None], code[:, None] * ~done)

        before = state.aggression.gather(1, seat)
        after = before * _RAISE_DISCOUNT + (actions == RAISE)[:, None] * (1 - _RAISE_DISCOUNT)
        after = torch.where(done, before, after * (actions != FOLD)[:, None])
        return OmahaState(
            state.deals,
            state.deal,
            self.rules.step(betting, actions),
            codes.view_as(state.history),
            state.aggression.scatter(1, seat, after),
        )

    def payoffs(self, state: OmahaState) -> Tensor:
        """[B, N]: what each seat has won, less what it put in."""
        betting, deals = state.betting, state.deals
        active = _rows(seat_tables(self.players, state.deal.device).members, 1, betting.active)
        high, low = (_rows(values, 1, state.deal) * active for values in (deals.high, deals.low))
        return pot_shares(high, low) * betting.pot[:, None] - betting.committed
