"""Pays out replayed hands, and checks the payoffs in the log against ours."""

from functools import partial
from typing import NamedTuple

import torch
from torch import Tensor

from spsa_torch.assessment.all_ins import expected_winnings
from spsa_torch.assessment.hand_logs.records import MAX_SEATS, UNFINISHED, Record
from spsa_torch.assessment.hand_logs.replay import UNITS, Faults, Replay, tensor_of
from spsa_torch.assessment.hands import CHIPS, Payout
from spsa_torch.envs.cards.betting import RIVER, seat_tables
from spsa_torch.envs.cards.deck import BOARD_SIZES, HIDDEN
from spsa_torch.envs.holdem.ranking import rank_hands, side_pots, winnings

_TOLERANCE = 1e-3  # chips; the ACPC prints six decimals
_MOST_RAKE = 0.1  # of the pot, beside half a big blind, where the log does not state it
_NEVER = 9  # more than a board's cards
_floats = partial(tensor_of, dtype=float)


class _Table(NamedTuple):
    """A batch once its betting is over. Amounts are in chips, and [B, N] unless noted."""

    holes: Tensor
    board: Tensor
    active: Tensor
    pots: Tensor
    eligible: Tensor  # [B, N, N]
    paid: Tensor
    uncalled: Tensor  # goes back, and is no part of the above
    mucked: Tensor  # 1 for the first to muck, and so on; else 0
    shown: Tensor  # the size of the board when the cards were turned up
    most_rake: Tensor  # [B]


def _table(records: list[Record], replay: Replay, holes: Tensor, board: Tensor) -> _Table:
    seats = range(holes.shape[1])
    active = seat_tables(len(seats), holes.device).members[replay.wagers.active]
    dead = replay.antes * torch.tensor([[record.stakes.dead_antes] for record in records])
    offered = replay.wagers.committed + replay.antes - dead
    bets = offered.minimum(offered.topk(2).values[:, 1:])
    pots, eligible = side_pots(bets, active)
    pots[:, 0] += dead.sum(1)
    pots, paid, uncalled = (x.double() / UNITS for x in (pots, bets + dead, offered - bets))
    pots[:, 0] += _floats(record.bonus for record in records)
    for row, record in enumerate(records):
        # A late post may have had a dead part, which PHH shows only in the finishing stack.
        for seat in record.late:
            extra = -record.payoffs[seat] - float(paid[row, seat]) if record.payoffs else 0
            if 0 < extra <= record.stakes.big_blind:
                paid[row, seat] += extra
                pots[row, 0] += extra
    mucked = [
        [r.mucked.index(seat) + 1 if seat in r.mucked else 0 for seat in seats] for r in records
    ]
    shown = [[record.shown.get(seat, _NEVER) for seat in seats] for record in records]
    most_rake = _MOST_RAKE * pots.sum(1) + replay.big_blind.double() / UNITS / 2
    most_rake = most_rake.maximum(_floats(record.rake for record in records)) + _TOLERANCE
    showing = tensor_of(mucked), tensor_of(shown)
    return _Table(holes, board, active, pots, eligible, paid, uncalled, *showing, most_rake)


def _by_the_rules(records: list[Record], table: _Table, unknown: Tensor) -> Tensor:
    """Winnings, where a known hand beats an unknown one, and that beats those mucked, in turn."""

    def on(rows: Tensor | slice, board: Tensor) -> Tensor:
        # Any distinct cards will do where the ranking does not count.
        holes = table.holes[rows].where(~unknown[rows, :, None], torch.arange(table.holes.shape[2]))
        high, low = rank_hands(holes, board.where((board != HIDDEN).all(1, True), torch.arange(5)))
        mucked = table.mucked[rows]
        counts = ~unknown[rows] & (mucked == 0)
        high = mucked.where(mucked > 0, MAX_SEATS + 1 + high * counts)
        return winnings(table.pots[rows], table.eligible[rows], high, low * counts * records[0].low)

    won = on(slice(None), table.board)
    if reruns := [(row, board) for row, record in enumerate(records) for board in record.reruns]:
        rows, boards = map(torch.tensor, zip(*reruns, strict=True))
        won.index_add_(0, rows, on(rows, boards))
    return won / _floats([1 + len(record.reruns)] for record in records)


def _as_logged(records: list[Record], table: _Table) -> Tensor:
    """Winnings by the log's payoffs, or else by its winnings, or else NaN."""
    unknown = [torch.nan] * table.paid.shape[1]
    by_payoffs = _floats(record.payoffs or unknown for record in records) + table.paid
    taken = _floats(record.winnings or unknown for record in records)
    # Some houses count a bet that nobody called among the winnings.
    too_much = taken.sum(1, keepdim=True) > table.pots.sum(1, keepdim=True) + _TOLERANCE
    return by_payoffs.where(~by_payoffs.isnan(), taken - table.uncalled * too_much)


def _completed(
    logged: Tensor, ours: Tensor, table: _Table, unseen: Tensor
) -> tuple[Tensor, Tensor]:
    """Winnings for the seats that the log leaves out too, and where the log alone settles those."""
    missing = logged.isnan()
    rest = table.pots.sum(1) - logged.nansum(1)
    rest = rest * (missing.all(1) | (rest > table.most_rake))
    claims = missing & table.active
    settled = (claims.sum(1) <= 1) | (rest == 0)
    filled = (rest[:, None] * claims).where((unseen & settled)[:, None], ours)
    return filled.where(missing, logged), settled


def _undecided(table: _Table, unknown: Tensor) -> Tensor:
    """Whether some pot has rivals with unknown cards, and no hand was shown for it."""
    rivals = table.eligible & (table.mucked == 0)[:, None]
    shown = (rivals & ((table.shown < _NEVER) & ~unknown)[:, None]).any(2)
    return (
        (table.pots > 0) & (rivals.sum(2) > 1) & (rivals & unknown[:, None]).any(2) & ~shown
    ).any(1)


def _house_rules(logged: Tensor, ours: Tensor, table: _Table, big_blind: Tensor) -> Tensor:
    """Whether the winnings differ only by odd chips between winners, or a rake taken from them."""
    short = ours - logged
    rake = short.sum(1)
    odd_chips = big_blind / 2 * ((ours > 0).sum(1) > 1) + _TOLERANCE
    beyond_share = short - rake[:, None] * ours / ours.sum(1, keepdim=True)
    fair = beyond_share.abs() <= (odd_chips + rake.abs())[:, None]
    losers_exact = (short.abs() <= _TOLERANCE) | (ours > 0)
    return (fair & losers_exact).all(1) & (rake >= -_TOLERANCE) & (rake <= table.most_rake)


def _at_expectation(
    table: _Table, logged: Tensor, rows: Tensor, needed: Tensor, low: bool
) -> Tensor:
    """Of these all-ins, those that were paid their mean over every way to finish the board."""
    found = torch.zeros_like(rows)
    for row in rows.nonzero():
        cards = (table.holes[row], table.board[row, : int(needed[row])])
        mean = expected_winnings(*cards, table.pots[row], table.eligible[row], low)
        found[row] = (logged[row] - mean).abs().max() <= _TOLERANCE
    return found


def settle(
    records: list[Record], replay: Replay, holes: Tensor, board: Tensor, faults: Faults
) -> tuple[Tensor, Tensor, Payout, dict[str, Tensor]]:
    """Payoffs [B, N] in chips, the board that they depend on, and masks of unusual hands."""
    wagers, table = replay.wagers, _table(records, replay, holes, board)
    showdown, dealt = table.active.sum(1) > 1, torch.tensor([len(r.board) for r in records])
    bet_on = torch.tensor(BOARD_SIZES)[wagers.street]
    unknown = (holes == HIDDEN).any(2) | ((board != HIDDEN).sum(1) < dealt)[:, None]
    unseen = showdown & (table.active & unknown & (table.mucked == 0)).any(1)
    ours, logged = _by_the_rules(records, table, unknown), _as_logged(records, table)
    given = ~logged.isnan().all(1)
    won, settled = _completed(logged, ours, table, unseen)
    agrees = ((won - ours).abs() <= _TOLERANCE).all(1) & ~(showdown & (dealt < 5))

    all_in = showdown & wagers.done & (wagers.street < RIVER)
    whole = (logged.sum(1) - table.pots.sum(1)).abs() <= _TOLERANCE * holes.shape[1]
    odd = all_in & whole & ~agrees & (dealt >= bet_on) & ~(unknown & table.active).any(1)
    # Enumerating is slow, so it is spared where odd chips at a live table explain the payoffs.
    odd &= ~(
        _house_rules(won, ours, table, replay.big_blind / UNITS) & (dealt == 5) & records[0].live
    )
    odd[list(faults)] = False
    at_expectation = _at_expectation(table, logged, odd, bet_on, records[0].low)
    needed = bet_on.masked_fill(showdown & wagers.done & ~at_expectation, 5)

    may_stop = torch.tensor([record.may_be_unfinished for record in records])
    stops = (~wagers.done & (dealt <= needed)) | (dealt < needed)
    faults.add(may_stop & stops, lambda _: UNFINISHED)
    faults.add(~wagers.done, lambda row: f"the betting stops with p{wagers.to_act[row] + 1} to act")
    faults.add(
        (dealt != needed) & ~at_expectation,
        lambda row: f"the board has {dealt[row]} cards, where the betting calls for {needed[row]}",
    )
    reruns = torch.tensor([bool(record.reruns) for record in records])
    faults.add(reruns & ~all_in, lambda _: "the board is run again without an all-in")
    faults.add(
        unseen & ~settled & _undecided(table, unknown),
        lambda _: "the showdown has unknown cards, and the log does not say who won",
    )

    # Where unknown cards show down, the log says who won; we check what it can have paid.
    taken = won.clamp(min=0) * table.active
    taken = taken * (table.pots.sum(1) / taken.sum(1).clamp(min=_TOLERANCE))[:, None]
    due = taken.where((unseen & ~agrees)[:, None], ours)
    adjusted = _house_rules(won, due, table, replay.big_blind / UNITS)
    adjusted &= ~agrees & ~at_expectation & (unseen | records[0].live)

    def mismatch(row: int) -> str:
        payoffs = ((part - table.paid)[row].tolist() for part in (won, ours))
        theirs, mine = ("|".join(f"{round(x, 6) + 0:.12g}" for x in part) for part in payoffs)
        return f"the payoffs are {theirs}, but the rules give {mine}"

    faults.add(~(agrees | at_expectation | adjusted), mismatch)

    payoffs, at_risk = won - table.paid, torch.full_like(table.shown, RIVER)
    for row, record in enumerate(records):
        for seat, (street, gain) in record.cash_outs.items():
            payoffs[row, seat] += gain
            at_risk[row, seat] = street
    kept = won.sum(1) / table.pots.sum(1).clamp(min=_TOLERANCE)
    tabled = ((table.shown <= bet_on[:, None]) | ~table.active).all(1)
    payout = Payout(table.pots * kept[:, None], table.eligible, won, at_risk, tabled)
    for_money = torch.tensor([record.currency != CHIPS for record in records])
    unexplained = adjusted & (_floats(record.rake for record in records) == 0)
    unusual = {
        "were all-in and paid at their expected value, which has no luck left": at_expectation,
        "differ from an exact split by odd chips or a rake, and count as logged": unexplained,
        "give no result, so the pot goes to the best hand that was shown": unseen & ~given,
        "for money give no result, and are paid by the rules without a rake": for_money & ~given,
    }
    board = board.where(torch.arange(5) < needed[:, None], HIDDEN)
    return (payoffs * UNITS).round() / UNITS, board, payout, unusual
