"""An assessment as a CSV file, with a row for each player in each hand."""

import csv
import io
import re
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
from torch import Tensor

from spsa_torch.assessment.results import Assessment
from spsa_torch.core.storage import write_atomic
from spsa_torch.envs.cards.deck import format_cards

_HEADER = "source,hand,time,game,unit,big_blind,player,cards,board,won,luck,adjusted"
_FORMULA = re.compile(r"[\s=+\-@'＝＋－＠]")
_MONTH = "jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec"
_VALUE = re.compile(rf"[\W\d]|(true|false)$|({_MONTH})[a-z]*[\W\d]*\d$", re.IGNORECASE)


def _text(text: str, taken_for: re.Pattern[str] = _FORMULA) -> str:
    """An apostrophe keeps a spreadsheet from running it, or reading it as a number or a date."""
    return "'" + text if taken_for.match(text) else text


def _cards(parts: Iterator[Tensor]) -> list[str]:
    rows = (row for part in parts for row in part.flatten(0, -2).tolist())
    return [format_cards(row) if max(row) >= 0 else "" for row in rows]


def write_csv(
    assessment: Assessment, names: Sequence[str], path: Path, players: Sequence[str] | None = None
) -> None:
    """In the order played. A player whose luck was never judged has no adjusted figures."""
    hand, big_blind, labels = assessment.by_hand
    games = [hands.game for hands in assessment.batches for _ in range(len(hands.deals))]
    holes = _cards(hands.holes for hands in assessment.batches)
    boards = _cards(hands.board for hands in assessment.batches)
    texts = zip(labels.source, labels.number, labels.time, games, labels.currency, strict=True)
    heads = [
        [*map(_text, row), f"{blind:.12g}"] for row, blind in zip(texts, big_blind, strict=True)
    ]
    player = assessment.player.cpu().numpy()
    judged = np.bincount(player, None if assessment.judged is None else assessment.judged.cpu()) > 0
    order = assessment.in_order()
    order = order[assessment.rows_of(names, players)[order]]
    amounts = (
        x.cpu().numpy().round(6) + 0 for x in (assessment.raw, assessment.luck, assessment.adjusted)
    )
    columns = (column[order].tolist() for column in (hand, player, *amounts))

    content = io.BytesIO()
    # Excel needs the byte-order mark to read UTF-8.
    file = io.TextIOWrapper(content, "utf-8-sig", "backslashreplace", newline="")
    writer = csv.writer(file)
    writer.writerow(_HEADER.split(","))
    for row, number, who, won, *adjustment in zip(order.tolist(), *columns, strict=True):
        name, figures = _text(names[who], _VALUE), adjustment if judged[who] else ["", ""]
        writer.writerow([*heads[number], name, holes[row], boards[number], won, *figures])
    file.flush()
    write_atomic(path, content.getvalue())
