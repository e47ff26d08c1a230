"""Which cards may be looked at, in logs that hide some.

Cards that are known only because of how a hand went would bias the estimate, so no hand decides
for itself. It goes by the stretch of the log round it, which may hide cards in a few hands as long
as too little is won in those to matter.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor

from spsa_torch.assessment.all_ins import all_in_street
from spsa_torch.assessment.hands import Hands, labels_of, listed
from spsa_torch.envs.cards.betting import RIVER
from spsa_torch.envs.cards.deck import HIDDEN

OWN_CARDS, FROM_THE_FLOP, ALL_CARDS = range(3)
_STRETCH = 250  # hands
_RARE = 25  # exceptions are at most one hand in so many
_HARMLESS = 0.25  # and net a player at most so many standard errors of its total
_REGULAR = 100  # hands, for a standard error to mean something
# It takes so many hands with a player's cards known to tell it from one who happened to show them.
_PROOF, _WITHOUT_SHOWDOWN = 50, 10  # a hand that was not shown down counts ten times


class Sight(NamedTuple):
    """For one batch."""

    view: Tensor  # [B]: OWN_CARDS, FROM_THE_FLOP or ALL_CARDS
    seats: Tensor  # [B, N]: those whose luck is measured in that view
    face_up: Tensor  # [B]: all-ins whose boards can be taken at their expected value


class _Seats(NamedTuple):
    """A row for each seat of each hand of one game."""

    hand: np.ndarray
    player: np.ndarray
    won: np.ndarray  # in big blinds
    hidden: np.ndarray
    on_flop: np.ndarray
    on_river: np.ndarray

    def in_hands(self, seats: np.ndarray) -> np.ndarray:
        """For each hand: how many of these seats it has."""
        return np.bincount(self.hand, seats)

    def swayed(self, exceptions: np.ndarray, among: np.ndarray) -> np.ndarray:
        """For each player: whether what it won in these seats, bar the largest, is of note."""
        won = self.won * exceptions
        largest = np.zeros(self.player.max() + 1)
        np.maximum.at(largest, self.player[exceptions], np.abs(won[exceptions]))
        net = np.abs(np.bincount(self.player, won)) - largest
        error = np.bincount(self.player, self.won**2 * among) ** 0.5
        return (net > _HARMLESS * error) & (np.bincount(self.player, among) >= _REGULAR)


def _joined(parts: Sequence[Tensor]) -> np.ndarray:
    return torch.cat([part.flatten() for part in parts]).cpu().numpy()


def _seats(batches: Sequence[Hands]) -> _Seats:
    def contending(hands: Hands, street: int, cards: int) -> Tensor:
        active = hands.streets.active[:, street]
        return active & ((active.sum(1) > 1) & (hands.board[:, cards - 1] != HIDDEN))[:, None]

    sizes = _joined([torch.full_like(hands.deals, hands.players.shape[1]) for hands in batches])
    columns = [
        (
            h.players,
            h.payoffs / h.big_blind[:, None],
            h.hidden,
            contending(h, 1, 3),
            contending(h, 3, 5),
        )
        for h in batches
    ]
    hand = np.repeat(np.arange(len(sizes)), sizes)
    return _Seats(hand, *map(_joined, zip(*columns, strict=True)))


def _open(
    seats: _Seats, stretch: np.ndarray, hiding: np.ndarray, telling: np.ndarray
) -> np.ndarray:
    """The hands of stretches in which few of the `telling` hands are `hiding` cards."""
    told = np.bincount(stretch, telling)
    found = ((_RARE * np.bincount(stretch, hiding) <= told) & (told > 0))[stretch]
    return found & ~seats.swayed((found & hiding)[seats.hand], found[seats.hand]).any()


def _watched(seats: _Seats, stretch: np.ndarray) -> np.ndarray:
    """The seats of players whose cards this stretch of the log always has."""
    stretch, lengths = stretch[seats.hand], np.bincount(stretch)
    _, spell = np.unique(seats.player * len(lengths) + stretch, return_inverse=True)
    proof = ~seats.hidden * np.where(seats.on_river, 1, _WITHOUT_SHOWDOWN)
    found = (_RARE * np.bincount(spell, seats.hidden) <= np.bincount(spell))[spell]
    found &= np.bincount(spell, proof)[spell] >= np.minimum(_PROOF, lengths[stretch])
    return found & ~seats.swayed(found & seats.hidden, found)[seats.player]


def _face_up(
    seats: _Seats, all_in: np.ndarray, tabled: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The all-ins whose cards are known, and those that would be whatever the board."""
    unseen = seats.hidden & seats.on_river & all_in[seats.hand]
    hiding = seats.in_hands(unseen) > 0
    known = all_in & ~hiding
    swayed = seats.swayed(hiding[seats.hand] & seats.on_river, np.ones_like(unseen)).any()
    if _RARE * (hiding.sum() - 1) <= all_in.sum() and not swayed:
        return known, known
    # A log whose unknown hands all lost, and that never shows one late, may have been rewritten.
    genuine = (known & ~tabled).any() or (seats.won[unseen] > 0).any()
    return known, known & tabled & genuine


def sights(batches: Sequence[Hands], own_cards: bool) -> tuple[list[Sight], list[str]]:
    """For batches of one game, and notes on what is lost."""
    seats, labels = _seats(batches), labels_of(batches)
    count, order = len(labels.place), labels.place.argsort(kind="stable")
    stretch = order.argsort() * max(count // _STRETCH, 1) // count
    hiding, flops = seats.in_hands(seats.hidden) > 0, seats.in_hands(seats.on_flop) > 0
    hiding_late = seats.in_hands(seats.hidden & seats.on_flop) > 0
    view = np.full(count, OWN_CARDS)
    if not own_cards:
        view[_open(seats, stretch, hiding_late, flops)] = FROM_THE_FLOP
        view[_open(seats, stretch, hiding, np.ones_like(hiding))] = ALL_CARDS
    own = view == OWN_CARDS
    watched = own[seats.hand] & _watched(seats, stretch)
    lost = np.where(view == ALL_CARDS, hiding, hiding_late) & ~own
    measured = np.where(own[seats.hand], watched & ~seats.hidden, ~lost[seats.hand])
    lost |= seats.in_hands(watched & seats.hidden) > 0
    all_in = _joined([all_in_street(hands) < RIVER for hands in batches])
    known, face_up = _face_up(seats, all_in, _joined([hands.pots().tabled for hands in batches]))

    whose = ", for those whose cards are always known" * bool(hiding.any())
    judged = seats.in_hands(watched) > 0
    remarks = {
        f"have luck judged from a player's own cards{whose}": judged,
        "have no player whose cards are always known, so only all-ins are adjusted": own & ~judged,
        "have luck counted from the flop on, as some folded cards are unknown": view
        == FROM_THE_FLOP,
        "hide cards that the log mostly has, and keep their luck": lost,
        "were all-in, but are not taken at their expected value, since the log shows cards or"
        " hides them once the board is out": known & ~face_up & own,
    }
    notes = [
        f"{batches[0].game}: {mask.sum()} hand(s) {what}"
        + f": {listed(labels.source[order[mask[order]]])}" * (not mask.all())
        for what, mask in remarks.items()
        if mask.any()
    ]

    def in_batches(values: np.ndarray, like: list[Tensor]) -> list[Tensor]:
        parts = torch.from_numpy(values).split([tensor.numel() for tensor in like])
        return [part.view_as(t).to(t.device) for part, t in zip(parts, like, strict=True)]

    by_hand, by_seat = [hands.deals for hands in batches], [hands.players for hands in batches]
    columns = (
        in_batches(view, by_hand),
        in_batches(measured, by_seat),
        in_batches(face_up, by_hand),
    )
    return list(map(Sight, *columns)), notes
