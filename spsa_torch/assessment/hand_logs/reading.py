"""From paths to checked hands."""

import errno
import gc
import os
import zlib
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import torch
from torch import Tensor

from spsa_torch.assessment.hand_logs import acpc, histories, phh
from spsa_torch.assessment.hand_logs.acpc_games import GameHints
from spsa_torch.assessment.hand_logs.duplicates import Duplicates, marks
from spsa_torch.assessment.hand_logs.files import File, files_in
from spsa_torch.assessment.hand_logs.records import UNFINISHED, BadHand, Record
from spsa_torch.assessment.hand_logs.replay import UNITS, Faults, replay, tensor_of
from spsa_torch.assessment.hand_logs.settlement import settle
from spsa_torch.assessment.hands import Hands, Labels, deal_keys, listed
from spsa_torch.core.text import decode
from spsa_torch.envs.cards.deck import HIDDEN
from spsa_torch.envs.randomness import split

_BATCH = 4096
_LOG_SUFFIXES = {".log", ".phh", ".phhs"}
_FORMS = "an ACPC log, a PHH file, or a PokerStars or GGPoker hand history in English"
_WESTERN, _HISTORY = "cp1252", b"*** HOLE CARDS ***"


@dataclass
class HandLog:
    """Everything that was read. `Hands.players` are indices into `names`."""

    batches: list[Hands] = field(default_factory=list)
    names: list[str] = field(default_factory=list)
    bad: list[str] = field(default_factory=list)  # "file:line: reason" for each hand left out
    notes: list[str] = field(default_factory=list)


def _check(
    records: list[Record], places: list[int], ids: dict[str, int]
) -> tuple[Hands, Faults, dict[str, Tensor]]:
    holes = tensor_of(record.holes for record in records)
    board = tensor_of([record.board + (HIDDEN,) * (5 - len(record.board)) for record in records])
    faults = Faults()
    played = replay(records, faults)
    payoffs, board, payout, unusual = settle(records, played, holes, board, faults)
    # Hands that merely look alike are not one deal.
    lines = [r.source.rpartition(os.sep)[2].encode(errors="replace") for r in records]
    deals, hidden = deal_keys(holes), (holes == HIDDEN).flatten(1).any(1)
    deals = split(deals, torch.tensor(list(map(zlib.crc32, lines)))).where(hidden, deals)
    texts = np.array([(r.source, r.number, r.time, r.currency) for r in records], object)
    hands = Hands(
        records[0].stakes.limit,
        holes.to(torch.int8),
        board.to(torch.int8),
        played.streets,
        payoffs,
        played.big_blind.double() / UNITS,
        deals,
        tensor_of([[ids.setdefault(name, len(ids)) for name in r.names] for r in records]),
        records[0].low,
        payout,
        Labels(np.array(places), *texts.T),
    )
    return hands, faults, unusual


class _Reader:
    """Hands wait until there is a batch of one game and one size of table to replay together."""

    def __init__(
        self, hints: GameHints, encoding: str | None, progress: Callable[[int], object]
    ) -> None:
        self.hints, self.encoding, self.progress = hints, encoding, progress
        self.sources: list[str] = []  # by place, which counts hands in the order read
        self.ids: dict[str, int] = {}
        self.waiting: dict[tuple[int, ...], list[tuple[int, Record]]] = defaultdict(list)
        self.checked: list[tuple[Hands, list[int]]] = []
        self.bad: dict[int, BadHand] = {}
        self.left_out: dict[str, list[int]] = defaultdict(list)  # places, by the reason
        self.unusual: dict[str, list[int]] = defaultdict(list)
        self.files: dict[str, list[str]] = defaultdict(list)  # by what is to be said of them
        self.duplicates = Duplicates()

    def _text(self, file: File) -> str:
        try:
            return decode(file.data, file.name)
        except ValueError:
            # Older poker clients write in the code page of Windows. It can change only names.
            if not self.encoding and _HISTORY not in file.data:
                raise
        if not self.encoding:
            guess = f"are not Unicode, and were read as {_WESTERN} (--encoding names another)"
            self.files[guess].append(file.name)
        errors = "strict" if self.encoding else "backslashreplace"
        return decode(file.data, file.name, errors, self.encoding or _WESTERN)

    def _records(self, file: File) -> Iterable[Record | BadHand]:
        suffixes = {suffix.lower() for suffix in Path(file.name).suffixes[-2:]}
        try:
            text = self._text(file)
        except ValueError:
            if file.named or suffixes & _LOG_SUFFIXES or _HISTORY in file.data:
                raise
            text = ""
        if suffixes & {".phh", ".phhs"} and phh.LOOKS_LIKE.search(text):
            return phh.read_phh(text, file.name)
        if histories.LOOKS_LIKE.search(text):
            return histories.read_histories(text, file.name)
        if acpc.LOOKS_LIKE.search(text):
            return acpc.read_acpc(text, file.name, self.hints)
        if phh.LOOKS_LIKE.search(text) or suffixes & {".phh", ".phhs"}:
            return phh.read_phh(text, file.name)
        if acpc.LOOKS_LIKE_A_VIEW.search(text):
            return acpc.read_views(text, file.name, self.hints)
        if file.named:
            raise ValueError(f"{file.name} has no hands: it is not {_FORMS}")
        self.files["hold no hands"].append(file.name)
        return ()

    def _leave_out(self, place: int, hand: BadHand) -> None:
        if hand.sound:
            self.left_out[hand.reason].append(place)
        else:
            self.bad[place] = hand

    def read(self, file: File) -> Iterator[None]:
        """Pauses after each hand."""
        marked: list[tuple[int, int, int, bool, bool]] = []
        for position, hand in enumerate(self._records(file)):
            place = len(self.sources)
            self.sources.append(hand.source)
            if isinstance(hand, BadHand):
                self._leave_out(place, hand)
            else:
                marked.append((place, *marks(hand, position)))
                table = (
                    hand.live,
                    hand.stakes.limit,
                    hand.low,
                    len(hand.holes),
                    len(hand.holes[0]),
                )
                self.waiting[table].append((place, hand))
                if len(self.waiting[table]) == _BATCH:
                    self.check(table)
            yield
        self.duplicates.add_file(file.name, marked)

    def check(self, table: tuple[int, ...]) -> None:
        places, records = map(list, zip(*self.waiting.pop(table), strict=True))
        hands, faults, unusual = _check(records, places, self.ids)
        self.checked.append((hands, places))
        for what, mask in unusual.items():
            self.unusual[what] += [places[row] for row in mask.nonzero()[:, 0].tolist()]
        advice = ""
        if not records[0].live and 4 * len(faults) > len(records):
            advice = " (if the game was misjudged, give --blinds, --stack or --game)"
        for row, why in faults.items():
            sound = why == UNFINISHED
            self._leave_out(
                places[row], BadHand(records[row].source, why + advice * (not sound), sound)
            )
        self.progress(len(records))

    def finish(self) -> HandLog:
        for table in list(self.waiting):
            self.check(table)
        gone = set(self.bad).union(*self.left_out.values())
        copies = [place for place in self.duplicates.places if place not in gone]
        gone.update(copies)
        batches = [
            hands.select(torch.tensor([place not in gone for place in places]))
            for hands, places in self.checked
        ]
        remarks = {
            "were skipped, which can bias every figure, since how a hand ends may be what makes it"
            " bad": list(self.bad),
            "were read before, and count once": copies,
        }
        for why, places in self.left_out.items():
            risk = ", which can bias the figures" * (why == UNFINISHED)
            remarks[f"{why}, and are left out{risk}"] = places
        for what, places in self.unusual.items():
            remarks[what] = [place for place in places if place not in gone]
        notes = [
            f"{len(places)} hand(s) {what}: {listed([self.sources[p] for p in sorted(places)])}"
            for what, places in remarks.items()
            if places
        ]
        notes += [
            f"{len(names)} file(s) {what}: {listed(names)}" for what, names in self.files.items()
        ]
        bad = [str(hand) for _, hand in sorted(self.bad.items())]
        return HandLog([hands for hands in batches if len(hands.deals)], list(self.ids), bad, notes)


@contextmanager
def _without_collector() -> Iterator[None]:
    """Waiting hands hold no cycles, and searching them for some takes a third of the time."""
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_on:
            gc.enable()


@_without_collector()
def read_logs(
    paths: Iterable[str | Path],
    hints: GameHints | None = None,
    skip_bad: bool = False,
    progress: Callable[[int], object] = lambda hands: None,
    encoding: str | None = None,
) -> HandLog:
    """Read files, folders and archives, and replay every hand.

    A hand that cannot be read, or that breaks the rules, raises a ValueError with its file and
    line. With `skip_bad` it is listed in the result instead. Unfinished hands and copies are left
    out with a note. `encoding` is the code page of any text that is not Unicode.
    """
    sources = [Path(path) for path in paths]
    for path in sources:
        if not path.exists():
            raise FileNotFoundError(errno.ENOENT, os.strerror(errno.ENOENT), str(path))
    try:
        "".encode(encoding or _WESTERN)
    except LookupError:
        raise ValueError(f"the encoding {encoding!r} is unknown; name one such as cp1251") from None
    reader = _Reader(hints or GameHints(), encoding, progress)
    for _ in (hand for path in sources for file in files_in(path) for hand in reader.read(file)):
        if reader.bad and not skip_bad:
            break
    log = reader.finish()
    if log.bad and not (skip_bad and log.batches):
        advice = "; --skip-bad leaves such hands out, which can bias the result"
        raise ValueError(log.bad[0] + advice * (not skip_bad))
    if not log.batches and UNFINISHED not in reader.left_out:
        why = log.notes[0] if reader.left_out else f"no file is {_FORMS}"
        raise ValueError(f"no hands in {', '.join(map(str, sources))}: {why}")
    return log
