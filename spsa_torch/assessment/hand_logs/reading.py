"""From paths to checked hands."""

import errno
import os
import zlib
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from pathlib import Path

import torch

from spsa_torch.assessment.hand_logs import acpc, phh
from spsa_torch.assessment.hand_logs.acpc_games import GameHints
from spsa_torch.assessment.hand_logs.files import File, files_in
from spsa_torch.assessment.hand_logs.records import BadHand, Record
from spsa_torch.assessment.hand_logs.replay import UNITS, Faults, replay
from spsa_torch.assessment.hand_logs.settlement import settle
from spsa_torch.assessment.hands import Hands, deal_keys
from spsa_torch.core.text import decode
from spsa_torch.envs.cards.deck import HIDDEN
from spsa_torch.envs.randomness import split

_BATCH = 4096
_LOG_SUFFIXES = {".log", ".phh", ".phhs"}


@dataclass
class HandLog:
    """Everything that was read. `Hands.players` are indices into `names`."""

    batches: list[Hands] = field(default_factory=list)
    names: list[str] = field(default_factory=list)
    bad: list[str] = field(default_factory=list)  # "file:line: reason" for each hand left out
    notes: list[str] = field(default_factory=list)


def _records(file: File, hints: GameHints) -> Iterator[Record | BadHand] | None:
    """Or None for a file that was only found in a folder, and is no log."""
    suffixes = {suffix.lower() for suffix in Path(file.name).suffixes[-2:]}
    expected = file.named or suffixes & _LOG_SUFFIXES
    try:
        text = decode(file.data, file.name)
    except ValueError:
        if expected:
            raise
        return None
    if acpc.LOOKS_LIKE.search(text):
        return acpc.read_acpc(text, file.name, hints)
    if phh.LOOKS_LIKE.search(text) or suffixes & {".phh", ".phhs"}:
        return phh.read_phh(text, file.name)
    if file.named:
        raise ValueError(f"{file.name} has no hands: it is neither an ACPC log nor a PHH file")
    return None


def _check(records: list[Record], ids: dict[str, int]) -> tuple[Hands, Faults, Counter[str]]:
    holes = torch.tensor([record.holes for record in records])
    board = torch.tensor([record.board + (HIDDEN,) * (5 - len(record.board)) for record in records])
    faults = Faults()
    played = replay(records, faults)
    payoffs, board, unusual = settle(records, played, holes, board, faults)
    deals = deal_keys(holes)
    for row in (holes == HIDDEN).flatten(1).any(1).nonzero()[:, 0].tolist():
        # Hands that merely look alike are not one deal.
        place = Path(records[row].source).name.encode(errors="replace")
        deals[row] = split(deals[row], zlib.crc32(place))
    hands = Hands(
        records[0].stakes.limit,
        holes.to(torch.int8),
        board.to(torch.int8),
        played.streets,
        payoffs,
        played.big_blind.double() / UNITS,
        deals,
        torch.tensor([[ids.setdefault(name, len(ids)) for name in r.names] for r in records]),
    )
    good = torch.ones(len(records), dtype=torch.bool)
    good[list(faults)] = False
    counts = Counter({what: int((mask & good).sum()) for what, mask in unusual.items()})
    return hands.select(good), faults, counts


def read_logs(
    paths: Iterable[str | Path],
    hints: GameHints | None = None,
    skip_bad: bool = False,
    progress: Callable[[int], object] = lambda hands: None,
) -> HandLog:
    """Read files, folders and archives, and replay every hand.

    A hand that cannot be read, or that breaks the rules, raises a ValueError with its file and
    line. With `skip_bad` it is listed in the result instead.
    """
    log, ids, unusual, others = HandLog(), dict[str, int](), Counter[str](), list[str]()
    waiting: dict[tuple[bool, bool, int, int], list[tuple[int, Record]]] = {}
    bad: list[tuple[int, BadHand]] = []

    def check(table: tuple[bool, bool, int, int]) -> None:
        places, records = zip(*waiting.pop(table), strict=True)
        hands, faults, counts = _check(list(records), ids)
        log.batches += [hands] * bool(len(hands.deals))
        unusual.update(counts)
        advice = ""
        if not records[0].live and 4 * len(faults) > len(records):
            advice = " (if the game was misjudged, give --blinds, --stack or --game)"
        bad.extend(
            (places[r], BadHand(records[r].source, why + advice)) for r, why in faults.items()
        )
        progress(len(records))

    def everything() -> Iterator[Record | BadHand]:
        for path in sources:
            for file in files_in(path):
                records = _records(file, hints or GameHints())
                others.extend([file.name] * (records is None))
                yield from records or ()

    sources = [Path(path) for path in paths]
    for path in sources:
        if not path.exists():
            raise FileNotFoundError(errno.ENOENT, os.strerror(errno.ENOENT), str(path))
    for place, record in enumerate(everything()):
        if isinstance(record, BadHand):
            bad.append((place, record))
        else:
            table = (record.live, record.stakes.limit, len(record.holes), len(record.holes[0]))
            waiting.setdefault(table, []).append((place, record))
            if len(waiting[table]) == _BATCH:
                check(table)
        if bad and not skip_bad:
            break
    for table in list(waiting):
        check(table)

    log.names, log.bad = list(ids), [str(hand) for _, hand in sorted(bad)]
    if bad and not (skip_bad and log.batches):
        raise ValueError(log.bad[0] + ("" if skip_bad else "; --skip-bad leaves such hands out"))
    if not log.batches:
        raise ValueError(f"no ACPC or PHH hands in {', '.join(map(str, sources))}")
    log.notes = [f"{count} hand(s) {what}" for what, count in unusual.items() if count]
    if others:
        listed = ", ".join(others[:3]) + (", ..." if len(others) > 3 else "")
        log.notes.append(f"{len(others)} file(s) hold no hands: {listed}")
    return log
