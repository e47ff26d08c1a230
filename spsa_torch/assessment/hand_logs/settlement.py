"""Pays out replayed hands, and checks the payoffs in the log against ours."""

import torch
from torch import Tensor

from spsa_torch.assessment.hand_logs.records import Record
from spsa_torch.assessment.hand_logs.replay import UNITS, Faults, Replay
from spsa_torch.envs.cards.betting import RIVER, seat_tables
from spsa_torch.envs.cards.deck import BOARD_SIZES, HIDDEN
from spsa_torch.envs.holdem.ranking import rank_hands, side_pots, winnings
from spsa_torch.envs.holdem.runouts import EQUITY, complete_plan, prospects, shuffled_deck

_TOLERANCE = 1e-3  # chips; the ACPC prints six decimals
_MOST_RAKE = 0.1  # of the pot


def _pots(records: list[Record], replay: Replay, active: Tensor) -> tuple[Tensor, Tensor, Tensor]:
    """Pots and who can win them, and what each seat paid, in chips. Uncalled bets go back."""
    dead = replay.antes * torch.tensor([[record.stakes.dead_antes] for record in records])
    bets = replay.wagers.committed + replay.antes - dead
    bets = bets.minimum(bets.topk(2).values[:, 1:])
    pots, eligible = side_pots(bets, active)
    pots[:, 0] += dead.sum(1)
    return pots.double() / UNITS, eligible, (bets + dead).double() / UNITS


def _expected(holes: Tensor, shown: Tensor, pots: Tensor, eligible: Tensor) -> Tensor:
    """[N]: one hand's mean winnings over every way to finish the board."""
    holes, shown = (cards.expand(int((pots > 0).sum()), *cards.shape) for cards in (holes, shown))
    gone = torch.cat([holes.flatten(1), shown], dim=1)
    decks = shuffled_deck(gone, gone[:, :0], torch.arange(len(gone)))
    plan = complete_plan(decks.shape[1], 5 - shown.shape[1])
    equity = prospects(holes, eligible[pots > 0], shown, decks, plan, torch.float64)[
        :, 0, :, EQUITY
    ]
    return pots[pots > 0] @ equity


def _house_rules(logged: Tensor, ours: Tensor, won: Tensor, big_blind: Tensor) -> Tensor:
    """Whether the difference is only odd chips between winners, or a rake taken from them."""
    short, pot = ours - logged, won.sum(1)
    rake = short.sum(1)
    odd_chips = big_blind / 2 * ((won > 0).sum(1) > 1) + _TOLERANCE
    fair = (short - rake[:, None] * won / pot[:, None]).abs() <= (odd_chips + rake.abs())[:, None]
    losers_exact = (short.abs() <= _TOLERANCE) | (won > 0)
    return (
        (fair & losers_exact).all(1)
        & (rake >= -_TOLERANCE)
        & (rake <= _MOST_RAKE * pot + _TOLERANCE)
    )


def settle(
    records: list[Record], replay: Replay, holes: Tensor, board: Tensor, faults: Faults
) -> tuple[Tensor, Tensor, dict[str, Tensor]]:
    """Payoffs [B, N] in chips, the board that they depend on, and masks of unusual hands."""
    wagers, seats = replay.wagers, holes.shape[1]
    active = seat_tables(seats, holes.device).members[wagers.active]
    showdown, shown = active.sum(1) > 1, (board != HIDDEN).sum(1)
    needed = torch.tensor(BOARD_SIZES)[wagers.street]
    pots, eligible, paid = _pots(records, replay, active)

    mucked = torch.tensor([[seat in record.mucked for seat in range(seats)] for record in records])
    unknown = (holes == HIDDEN).any(2)
    # Any distinct cards will do where the ranking does not count.
    some_holes = holes.where(~unknown[..., None], torch.arange(holes.shape[2]))
    values = rank_hands(some_holes, board.where(shown[:, None] == 5, torch.arange(5)))
    high, low = (value * ~(mucked | unknown) for value in values)
    won = winnings(pots, eligible, high + 1, low)  # a mucked hand still beats a folded one
    ours = won - paid
    logged = torch.tensor([r.payoffs or [torch.nan] * seats for r in records], dtype=torch.float64)
    logged = logged.where(~logged.isnan(), ours)
    agrees = ((logged - ours).abs() <= _TOLERANCE).all(1) & ~(showdown & (shown < 5))

    at_expectation = torch.zeros_like(agrees)
    all_in = showdown & (wagers.street < RIVER) & (shown >= needed) & ~unknown.any(1)
    for row in (all_in & ~agrees).nonzero()[:, 0].tolist():
        if row not in faults and records[row].payoffs:
            mean = _expected(holes[row], board[row, : needed[row]], pots[row], eligible[row])
            at_expectation[row] = (logged[row] + paid[row] - mean).abs().max() <= _TOLERANCE
    needed = needed.masked_fill(showdown & ~at_expectation, 5)
    faults.add(
        (shown != needed) & ~at_expectation,
        lambda row: f"the board has {shown[row]} cards, where the betting calls for {needed[row]}",
    )

    unseen = showdown & (active & unknown & ~mucked).any(1)
    given = torch.tensor([record.payoffs is not None for record in records])
    faults.add(
        unseen & ~given, lambda _: "the showdown has unknown cards, and no payoffs are given"
    )
    # Where unknown cards show down, the log must say who won; we check what it can have paid.
    taken = (logged + paid).clamp(min=0) * active
    taken = taken * (pots.sum(1) / taken.sum(1).clamp(min=_TOLERANCE))[:, None]
    won = taken.where((unseen & ~agrees)[:, None], won)
    adjusted = _house_rules(logged, won - paid, won, replay.big_blind / UNITS)
    adjusted &= ~agrees & ~at_expectation & (unseen | records[0].live)

    def mismatch(row: int) -> str:
        theirs, mine = ("|".join(f"{x + 0:.12g}" for x in p[row].tolist()) for p in (logged, ours))
        return f"the payoffs are {theirs}, but the rules give {mine}"

    faults.add(~(agrees | at_expectation | adjusted), mismatch)
    unusual = {
        "were all-in and paid at their expected value, which has no luck left": at_expectation,
        "differ from an exact split by odd chips or a rake, and count as logged": adjusted
        & ~unseen,
        "show down unknown cards, and count as logged": unseen,
    }
    return logged, board.masked_fill(torch.arange(5) >= needed[:, None], HIDDEN), unusual
