"""Fixed-limit Omaha Hi-Lo, eight or better, as a batched environment."""

from importlib import import_module
from typing import Any, NamedTuple

import torch
from torch import Tensor

from spsa_torch.envs.backend import use_kernel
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
from spsa_torch.envs.poker.trial import OMAHA
from spsa_torch.envs.randomness import split, to_unit

MAX_SAMPLES = 4096
_DECK_STREAM, _SAMPLE_STREAM, _NOISE_STREAM = range(3)
RAISE_DISCOUNT = 0.5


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


def _kernels(name: str) -> Any:
    return import_module(f"spsa_torch.envs.poker.kernels.{name}")  # Numba is slow to import.


def _prepare(holes: Tensor, board: Tensor, noise_keys: Tensor) -> tuple[Tensor, ...]:
    """The `boards`, `high`, `low` and `noise` of `Deals`."""
    if use_kernel(holes, OMAHA):
        if holes.is_cpu and ((holes.byte() > 51).any() or (board.byte() > 51).any()):
            raise ValueError("cards must be from 0 to 51")
        return _kernels("dealing").prepare_deals(holes, board, noise_keys)
    shown = [torch.nn.functional.pad(board[:, :n], (0, 5 - n), value=HIDDEN) for n in BOARD_SIZES]
    places = torch.arange(holes.shape[1] * 4 * history.LEVELS, device=holes.device)
    noise = to_unit(split(noise_keys[:, None], places)).unflatten(1, (-1, 4, history.LEVELS))
    return torch.stack(shown, dim=1), *rank_hands(holes, board), noise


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
        # Heads-up, `max_steps` is enough even if the seats may only move strictly in turn.
        self.alternates = players == 2
        # What a game's samples take, so that callers can size their batches.
        self.bytes_per_game = 20 * samples * (players - 1) + 512 * players

    def init(self, seeds: Tensor) -> OmahaState:
        """Shuffle and deal one hand for each seed."""
        shuffle = _kernels("dealing").deal_cards if use_kernel(seeds, OMAHA) else deal_cards
        cards = shuffle(seeds, _DECK_STREAM, 5 + 4 * self.players)
        return self.from_cards(cards[:, 5:].unflatten(1, (self.players, 4)), cards[:, :5], seeds)

    def from_cards(self, holes: Tensor, board: Tensor, seeds: Tensor) -> OmahaState:
        """Start from distinct cards [B, N, 4] and [B, 5]; the seeds drive samples and noise."""
        hands, device = len(seeds), seeds.device
        holes, board = holes.to(torch.int8).contiguous(), board.to(torch.int8).contiguous()
        if holes.shape != (hands, self.players, 4) or board.shape != (hands, 5):
            wanted = f"[{hands}, {self.players}, 4] and [{hands}, 5]"
            raise ValueError(f"cards must be {wanted}, got {[*holes.shape]} and {[*board.shape]}")
        shown, high, low, noise = _prepare(holes, board, split(seeds, _NOISE_STREAM))
        samples = draw_samples(holes, board, split(seeds, _SAMPLE_STREAM), self.samples)
        deals = Deals(holes, shown, high, low, samples, noise)
        return OmahaState(
            deals,
            torch.arange(hands, device=device),
            self.rules.start(hands, device),
            torch.zeros(noise.shape, dtype=torch.uint8, device=device),
            torch.zeros(hands, self.players, dtype=torch.float32, device=device),
        )

    def legal(self, state: OmahaState) -> Tensor:
        """bool [B, 3]."""
        return self.rules.legal(state.betting)

    def observe(self, state: OmahaState) -> Observation:
        """The view from the seat on turn."""
        if use_kernel(state.deal, OMAHA):
            return _kernels("betting").observe(state)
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
        if use_kernel(state.deal, OMAHA):
            return _kernels("betting").step(state, actions)
        betting, seat, done = state.betting, state.to_act[:, None], state.done[:, None]
        price = betting.owed / (betting.pot + betting.owed)
        code = history.encode(price, _pressure(state), betting.bets < MAX_BETS, actions)
        place = (state.to_act * 4 + betting.street) * history.LEVELS + betting.bets
        codes = state.history.flatten(1).scatter_add(1, place[:, None], code[:, None] * ~done)

        before = state.aggression.gather(1, seat)
        after = before * RAISE_DISCOUNT + (actions == RAISE)[:, None] * (1 - RAISE_DISCOUNT)
        after = torch.where(done, before, after * (actions != FOLD)[:, None])
        return OmahaState(
            state.deals,
            state.deal,
            self.rules.step(betting, actions),
            codes.view_as(state.history),
            state.aggression.scatter(1, seat, after),
        )

    def step_some(self, state: OmahaState, actions: Tensor, waiting: Tensor) -> OmahaState:
        """`step`, but the games that are `waiting` stay as they are."""
        held = state.betting._replace(done=state.done | waiting)
        after = self.step(state._replace(betting=held), actions)
        done = torch.where(waiting, state.done, after.done)
        return after._replace(betting=after.betting._replace(done=done))

    def payoffs(self, state: OmahaState) -> Tensor:
        """[B, N]: what each seat has won, less what it put in."""
        betting, deals = state.betting, state.deals
        active = _rows(seat_tables(self.players, state.deal.device).members, 1, betting.active)
        high, low = (_rows(values, 1, state.deal) * active for values in (deals.high, deals.low))
        return pot_shares(high, low) * betting.pot[:, None] - betting.committed
