"""Runs logged betting through the rules, many hands at once, and names what breaks them."""

from collections.abc import Callable, Iterable
from itertools import chain
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor

from spsa_torch.assessment.hand_logs.records import ANY_SEAT, MAX_CHIPS, Record
from spsa_torch.assessment.hands import Streets
from spsa_torch.envs.cards.betting import CALL, RAISE, at_seat, seat_tables
from spsa_torch.envs.holdem.wagers import Wagers, post_blinds

UNITS = 10**6  # to a chip: the rules count in integers, and logs in cents or less
STREET_NAMES = ("pre-flop", "flop", "turn", "river")


class Faults(dict[int, str]):
    """The first thing found wrong with each bad hand of a batch, by its row."""

    def add(self, wrong: Tensor, reason: Callable[[int], str]) -> None:
        for row in wrong.nonzero()[:, 0].tolist():
            if row not in self:
                self[row] = reason(row)


class Replay(NamedTuple):
    wagers: Wagers  # at the end
    streets: Streets
    antes: Tensor  # [B, N] in units
    big_blind: Tensor  # [B] in units


def tensor_of(values: Iterable[object], dtype: type = np.int64) -> Tensor:
    """Through NumPy, which reads nested lists several times as fast."""
    return torch.from_numpy(np.array(list(values), dtype))


def _units(chips: Iterable[object]) -> Tensor:
    return (tensor_of(chips, float).clamp(max=2 * MAX_CHIPS) * UNITS).round().long()


def _turns(records: list[Record]) -> tuple[Tensor, Tensor, Tensor]:
    """All actions end to end [A, 5], and each hand's first row and number of rows."""
    numbers = chain.from_iterable(chain.from_iterable(record.actions for record in records))
    table = torch.from_numpy(np.fromiter(chain(numbers, [0] * 5), np.float64)).view(-1, 5)
    table[:, 3] *= UNITS
    lengths = torch.tensor([len(record.actions) for record in records])
    return table.round().long(), lengths.cumsum(0) - lengths, lengths


def _raise_bounds(wagers: Wagers, limit: bool, live_table: bool) -> tuple[Tensor, Tensor]:
    """Wider than in play, since houses differ on what follows a short all-in."""
    least, most = wagers.raise_range()
    active = seat_tables(wagers.stacks.shape[1], least.device).members[wagers.active]
    rivals = (wagers.stacks * active).scatter(1, wagers.to_act[:, None], 0).amax(1)
    short = (active & (wagers.committed == wagers.stacks)).any(1)
    lowest = least.minimum(rivals) * ~(short & (limit or live_table))
    return lowest.maximum(wagers.level + 1), least if limit else most


def _all_in(wagers: Wagers, said: Tensor, raises: Tensor, raise_to: Tensor) -> Wagers:
    """An unknown stack is learnt only as it goes in: any sooner would tell of the future."""
    put_in = raise_to.where(raises, wagers.level)
    said = said & (put_in > at_seat(wagers.committed, wagers.to_act))
    stack = put_in.where(said, at_seat(wagers.stacks, wagers.to_act))
    return wagers._replace(stacks=wagers.stacks.scatter(1, wagers.to_act[:, None], stack[:, None]))


def _left_alone(wagers: Wagers, seat: Tensor) -> Tensor:
    """Some logs have the last player with chips check, though all its rivals are all-in."""
    active = seat_tables(wagers.stacks.shape[1], seat.device).members[wagers.active]
    able = active & (wagers.committed < wagers.stacks)
    return wagers.done & (active.sum(1) > 1) & (able.sum(1) == 1) & at_seat(able, seat.clamp(min=0))


def replay(records: list[Record], faults: Faults) -> Replay:
    """Hands of one betting structure and one size of table."""
    limit, live_table = records[0].stakes.limit, records[0].live
    _, stacks, blinds, bet_sizes, opener, antes, _, caps, pot_limit, big_blinds, entry = zip(
        *(r.stakes for r in records), strict=True
    )
    chips, cap = _units(stacks), tensor_of(caps)
    paid_antes = _units(antes).minimum(chips)
    start = (chips - paid_antes, _units(blinds), _units(bet_sizes), torch.tensor(opener))
    wagers = post_blinds(*start)
    wagers = wagers._replace(level=wagers.level.maximum(_units(entry)))
    big_blind = _units(big_blinds)
    big_blind = big_blind.where(big_blind > 0, wagers.bet_sizes[:, 0]).clamp(min=1)
    # Some houses count a short blind in full towards a raise of the pot.
    beside_bets = paid_antes.sum(1) + _units([r.bonus for r in records]) + big_blind
    by_the_pot = torch.tensor(pot_limit)
    streets = Streets.at_start(wagers, big_blind[:, None])
    table, first, lengths = _turns(records)
    floor = torch.zeros_like(lengths)  # the level when the round began

    for turn in range(int(lengths.max())):
        playing = turn < lengths
        playing[list(faults)] = False
        if not playing.any():
            break
        seat, street, kind, amount, all_in = table[(first + turn).clamp(max=len(table) - 1)].T
        if live_table:
            playing &= ~((kind == CALL) & _left_alone(wagers, seat))
        raises, base = kind == RAISE, floor * live_table
        if (said := playing & (all_in > 0)).any():
            wagers = _all_in(wagers, said, raises, amount + base)
        least, most = _raise_bounds(wagers, limit, live_table)
        pot = wagers.committed.sum(1) + wagers.owed + beside_bets
        most = most.minimum(wagers.level + pot).where(by_the_pot, most)
        raise_to = torch.where(amount < 0, most, amount + base)
        checks = (
            (wagers.done, "comes after the betting has ended"),
            (street != wagers.street, "is in the {logged} round, but the {due} round is on"),
            ((seat != ANY_SEAT) & (seat != wagers.to_act), "is out of turn: p{seat} is to act"),
            (raises & (wagers.bets >= at_seat(cap, wagers.street)), "raises past the cap"),
            (raises & (amount < 0) & (not limit), "is a no-limit raise without an amount"),
            (raises & (least > most), "raises without the chips for it"),
            (raises & ((raise_to < least) | (raise_to > most)), "raises to {to}, outside {bounds}"),
        )
        for wrong, text in checks:
            for row in (wrong & playing).nonzero()[:, 0].tolist():
                low, high, to = (
                    (x[row] - base[row]).item() / UNITS for x in (least, most, raise_to)
                )
                facts = {
                    "logged": STREET_NAMES[street[row]],
                    "due": STREET_NAMES[wagers.street[row]],
                }
                facts |= {"to": f"{to:.12g}", "bounds": f"{low:.12g} to {high:.12g}"}
                reason = text.format(seat=int(wagers.to_act[row]) + 1, **facts)
                faults.setdefault(row, f"betting action {turn + 1} {reason}")

        stepped = wagers.step(kind, raise_to)
        pairs = zip(stepped, wagers, strict=True)
        stepped = Wagers(*(a.where(playing.view(-1, *[1] * (a.ndim - 1)), b) for a, b in pairs))
        floor = stepped.level.where(stepped.street > wagers.street, floor)
        wagers, streets = stepped, streets.after(wagers, stepped, big_blind[:, None])

    dead = (paid_antes / big_blind[:, None])[:, None]
    return Replay(
        wagers, streets._replace(committed=streets.committed + dead), paid_antes, big_blind
    )
