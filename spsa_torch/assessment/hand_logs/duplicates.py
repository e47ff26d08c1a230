"""Finds hands that are read twice: from copies of a file, or from exports that overlap."""

from collections import defaultdict
from itertools import groupby
from pathlib import Path

from spsa_torch.assessment.hand_logs.records import Record
from spsa_torch.envs.cards.deck import HIDDEN

_LONG_RUN = 12  # hands in a row, which two matches do not share by chance


class Duplicates:
    """A hand with a number and a time is known by them, whoever's cards the copy shows.

    Other numbers start again with each match, and short hands can be alike by chance. Those are
    copies only where the numbers round them do not belong to other hands than before.
    """

    def __init__(self) -> None:
        self.places: list[int] = []
        self._plays: dict[int, set[int]] = defaultdict(set)  # by a hand's number and players

    def add_file(self, name: str, hands: list[tuple[int, int, int, bool, bool]]) -> None:
        """From the place and the `marks` of each hand."""
        repeats: list[int | None] = []  # None where a number was some other hand's
        for place, slot, play, certain, telling in hands:
            if len(hands) == 1 and not telling:
                slot = hash((slot, Path(name).name))
            plays = self._plays[slot]
            if play in plays:
                (self.places if certain else repeats).append(place)
            elif plays:
                repeats.append(None)
            plays.add(play)
        for _, group in groupby(repeats, lambda place: place is None):
            run = [place for place in group if place is not None]
            if len(run) >= min(_LONG_RUN, len(repeats)):
                self.places += run


def marks(record: Record, position: int) -> tuple[int, int, bool, bool]:
    """Hashes of a hand's label and of its play; whether those settle that it is a copy; and
    whether they would in a file of its own."""
    certain = bool(record.number) and ":" in record.time
    holes = () if certain else tuple(record.holes)
    slot = hash((record.number or position, record.time, *record.names))
    play = hash((record.stakes, record.currency, holes, record.board, *record.actions))
    known = len(record.board) + sum(len(hole) for hole in record.holes if HIDDEN not in hole)
    return slot, play, certain, bool(record.number) or known >= 4
