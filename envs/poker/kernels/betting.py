"""`OmahaHiLo.observe` and `step`, one launch each. A row is a game."""

from typing import Any

import torch
from numpy import float32 as f32
from torch import Tensor

from spsa_torch.envs.cards.betting import FOLD, MAX_BETS, RAISE, RIVER, Betting
from spsa_torch.envs.kernels.lanes import Array, shared, to_float, to_int
from spsa_torch.envs.kernels.launching import Kernel
from spsa_torch.envs.kernels.maths import ONE, ZERO
from spsa_torch.envs.poker.history import LEVELS, PRESSURES, PRICE_STEP, PRICES
from spsa_torch.envs.poker.observation import Observation
from spsa_torch.envs.poker.omaha import RAISE_DISCOUNT, OmahaState

_NUMBERS = "position contenders matched_pot committed bet_size aggression pressure strength noise"


@shared
def _pressure(aggression: Array, seat: int) -> Any:
    most = ZERO
    for other in range(len(aggression)):
        most = most if other == seat else max(most, aggression[other])
    return most


@shared
def _code(price: Any, pressure: Any, can_raise: bool, action: int) -> int:
    """`history.encode`."""
    steps = price * f32(round(1 / PRICE_STEP))
    price_bin = min(to_int(steps) + to_int(to_float(to_int(steps)) < steps), PRICES - 1)
    pressure_bin = min(to_int(pressure * f32(PRESSURES)), PRESSURES - 1)
    return ((price_bin * PRESSURES + pressure_bin) * 2 + to_int(can_raise)) * 3 + action + 1


@shared
def _bet(row: int, new: Betting, old: Betting, action: int) -> None:
    """`LimitRules.step`."""
    seats, seat, street = old.committed.shape[1], old.to_act[row], old.street[row]
    live = not old.done[row]
    folds, raises = live and action == FOLD, live and action == RAISE
    raised_by = to_float((street >> 1) + 1) if raises else ZERO
    paid = old.owed[row] + raised_by if live and not folds else ZERO
    for other in range(seats):
        new.committed[row, other] = old.committed[row, other] + (paid if other == seat else ZERO)

    actor = to_int(live) << seat
    active = old.active[row] - (actor if folds else 0)
    pending = (old.pending[row] | (active if raises else 0)) & ~actor
    done = not live or active & (active - 1) == 0 or (pending == 0 and street == RIVER)
    next_round = pending == 0 and not done
    if next_round:
        pending, seat = active, seats - 1
    for _ in range(0 if done else seats):
        seat = seat + 1 if seat + 1 < seats else 0
        if pending >> seat & 1:
            break
    new.pot[row], new.level[row] = old.pot[row] + paid, old.level[row] + raised_by
    new.dead[row] = old.dead[row] + (old.level[row] - old.owed[row] if folds else ZERO)
    new.owed[row] = new.level[row] - new.committed[row, seat]
    new.active[row], new.pending[row], new.to_act[row], new.done[row] = active, pending, seat, done
    new.street[row] = street + to_int(next_round)
    new.bets[row] = 0 if next_round else old.bets[row] + to_int(raises)


@Kernel
def advance(row: int, lane: Any, out: Any, old: Betting, kept: Any, actions: Array) -> None:
    (new, history, aggression), action, seat = out, actions[row], old.to_act[row]
    _bet(row, new, old, action)
    for place in range(history.shape[1]):
        history[row, place] = kept[0][row, place]
    for other in range(aggression.shape[1]):
        aggression[row, other] = kept[1][row, other]
    if not old.done[row]:
        price, bets = old.owed[row] / (old.pot[row] + old.owed[row]), old.bets[row]
        code = _code(price, _pressure(aggression[row], seat), bets < MAX_BETS, action)
        history[row, (seat * 4 + old.street[row]) * LEVELS + min(bets, MAX_BETS)] = code
        after = aggression[row, seat] * f32(RAISE_DISCOUNT)
        after += f32(1 - RAISE_DISCOUNT) if action == RAISE else ZERO
        aggression[row, seat] = ZERO if action == FOLD else after


def _like(tensor: Tensor) -> Tensor:
    return tensor.new_empty(tensor.shape)


def step(state: OmahaState, actions: Tensor) -> OmahaState:
    kept = state.history.flatten(1), state.aggression
    betting, (history, aggression) = Betting(*map(_like, state.betting)), map(_like, kept)
    actions = actions.long().expand(len(history))
    advance(len(history), (betting, history, aggression), state.betting, kept, actions)
    return OmahaState(state.deals, state.deal, betting, history.view_as(state.history), aggression)


@Kernel
def look(row: int, lane: Any, out: Any, betting: Betting, games: Any, dealt: Any) -> None:
    (seen, views), (deals, history, aggression) = out, games
    holes, boards, strengths, noise = dealt
    deal, seat, street, seats = deals[row], betting.to_act[row], betting.street[row], holes.shape[1]
    views[row] = (deal * seats + seat) * 4 + street
    for i in range(4):
        seen.hole[row, i] = holes[deal, seat, i]
    for i in range(5):
        seen.board[row, i] = boards[deal, street, i]
    contenders = before = to_int(0)
    for turn in range(seats):
        other = seat + turn - (seats if seat + turn >= seats else 0)
        still_in = betting.active[row] >> other & 1
        seen.active[row, turn] = still_in > 0
        contenders, before = contenders + still_in, before + (still_in if other < seat else 0)
        for place in range(4 * LEVELS):
            seen.history[row, turn, place] = history[row, other, place]
    owed, bets, level = betting.owed[row], betting.bets[row], betting.level[row]
    seen.legal[row, 0], seen.legal[row, 1], seen.legal[row, 2] = owed > 0, True, bets < MAX_BETS
    seen.position[row] = to_float(before) / to_float(max(contenders - 1, 1))
    seen.contenders[row] = to_float(contenders)
    seen.matched_pot[row] = betting.dead[row] + level * to_float(contenders)
    seen.committed[row], seen.bet_size[row] = level - owed, to_float(street >> 1) + ONE
    seen.aggression[row] = aggression[row, seat]
    seen.pressure[row] = _pressure(aggression[row], seat)
    seen.strength[row] = to_float(strengths[deal, seat, street]) * f32(1 / 256)
    seen.noise[row] = noise[deal, seat, street, min(bets, MAX_BETS)]


def observe(state: OmahaState) -> Observation:
    deals, betting, (games, seats) = state.deals, state.betting, state.aggression.shape

    def new(*shape: int, dtype: torch.dtype = torch.float32) -> Tensor:
        return state.deal.new_empty((games, *shape), dtype=dtype)

    seen: dict[str, Any] = dict.fromkeys(Observation._fields, 0)  # 0: not the kernel's to fill
    seen |= {name: new() for name in _NUMBERS.split()}
    seen |= {"hole": new(4, dtype=torch.int8), "board": new(5, dtype=torch.int8)}
    seen |= {"legal": new(3, dtype=torch.bool), "active": new(seats, dtype=torch.bool)}
    out = Observation(**seen | {"history": new(seats, 4 * LEVELS, dtype=torch.uint8)})
    views, rows = new(dtype=torch.int64), (state.deal, state.history.flatten(2), state.aggression)
    dealt = deals.holes, deals.boards, deals.samples.own_strength, deals.noise
    look(games, (out, views), betting, rows, dealt)
    return out._replace(
        street=betting.street,
        pot=betting.pot,
        to_call=betting.owed,
        bets=betting.bets,
        history=out.history.view_as(state.history),
        sampled_strengths=deals.samples.strengths.flatten(0, 2).index_select(0, views),
        sampled_verdicts=deals.samples.verdicts.flatten(0, 2).index_select(0, views),
    )
