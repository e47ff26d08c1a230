"""A parameter list in rows, as fishtest, OpenBench and spreadsheets write it."""

import math
import re
from collections.abc import Iterator
from typing import NamedTuple

from spsa_torch.tuning.parameter import Parameter

FORMS = "name,start,min,max,c_end,r_end, or the same with int or float after the name"
FRAMING = re.compile(r"^[ \t]*(```|//|#).*", re.MULTILINE)  # comments, and a chat's code fence
_COMMENT = re.compile(r"(^|\s)(#|//).*")
_NUMBER = re.compile(r"[-+]?(\d+[.,]?\d*|[.,]\d+)([eE][-+]?\d+)?", re.ASCII)
_SPACED = re.compile(r"(?i)\s*(\S.{0,200}?)(?:\s+(int|float))?" + r"\s+(\S+)" * 5 + r"\s*")
_SUMMARY = re.compile(r"(grand |sub-?)?totals?:?|sum:?", re.IGNORECASE)
# Each column's titles, the surest first: OpenBench's digest has both C and C_end.
_TITLES = (
    ("name|param",),
    ("type|kind",),
    ("start|init", "value|default", "curr"),
    ("min",),
    ("max",),
    ("c.?end", "c$"),
    ("r.?end", "r$"),
)


class Cell(NamedTuple):
    text: str
    place: int  # in its line, at or before the text


def _cells(line: str) -> list[Cell]:
    """Tabs, semicolons and bars part cells as commas do, and failing all these, spaces."""
    line = _COMMENT.sub("", line)
    mark = re.escape(max("\t;,|", key=lambda mark: min(line.strip().count(mark), 5)))
    pattern = rf'(?:^|{mark})\s*?(?:"((?:[^"]|"")*)"\s*?|([^{mark}]*))(?={mark}|$)'
    cells = []
    for found in re.finditer(pattern, line):
        if found[2] and found[2].count('"') % 2:
            raise ValueError("a quotation mark is not closed")
        text = found[2] if found[1] is None else found[1].replace('""', '"')
        cells.append(Cell(text.replace("\xa0", " ").strip(), found.start()))
    while cells and not cells[-1].text:
        cells.pop()
    if len(cells) == 1 and (spaced := _SPACED.fullmatch(line)):
        words = [Cell(spaced[n], spaced.start(n)) for n in range(1, 8) if spaced[n]]
        numbers = sum(bool(_NUMBER.fullmatch(word.text)) for word in words)
        return words if numbers >= 4 or words[0].text.lower() == "name" else cells
    return cells


def _number(word: str) -> float:
    if not _NUMBER.fullmatch(word):
        raise ValueError(f"{word!r} is not a number; expected {FORMS}")
    if re.fullmatch(r"[-+]?[1-9]\d{0,2},\d{3}", word):
        raise ValueError(f"the comma in {word} may mark thousands or decimals; use a point")
    return float(word.replace(",", "."))


def _parameter(words: list[str]) -> Parameter:
    name, *numbers = words
    typed = len(words) == 7 and words[1].lower() in ("int", "float")
    kind = numbers.pop(0).lower() if typed else None
    if len(numbers) != 5 or not name:
        raise ValueError(f"expected {FORMS}")
    start, low, high, c_end, r_end = map(_number, numbers)
    whole = kind == "int" if kind else all(word.lstrip("+-").isdigit() for word in numbers[:3])
    return Parameter(name, start, low, high, c_end, r_end, whole)


def _columns(titles: list[str]) -> list[int] | None:
    """Where a row of titles puts the name, the type if there is one, and the five numbers."""
    lowered = [title.lower() for title in titles]
    name, kind, *numbers = (
        [n for pattern in patterns for n, title in enumerate(lowered) if re.match(pattern, title)]
        for patterns in _TITLES
    )
    if sum(map(bool, numbers)) < 2:
        return None
    found = [*(name[:1] or [0]), *kind[:1], *(places[0] for places in numbers if places)]
    repeated = any(lowered.count(lowered[place]) > 1 for place in found)
    nameless = not name and any(0 in places for places in numbers)
    if not all(numbers) or repeated or nameless or len(set(found)) < len(found):
        raise ValueError(f"the columns are {', '.join(titles)}; expected {FORMS}")
    return found


def _is_total(words: list[str], above: list[Parameter]) -> bool:
    """A spreadsheet's sums, as against a parameter that is called Total."""
    if not above or not _SUMMARY.fullmatch(words[0]):
        return False
    numbers = words[-5:]
    if len(words) < 6 or not all(map(_NUMBER.fullmatch, numbers)):
        return True
    return all(
        math.isclose(_number(word), sum(getattr(one, field) for one in above), rel_tol=1e-3)
        for word, field in zip(numbers[1:4], ("low", "high", "c_end"), strict=True)
    )


def rows(
    lines: list[str], notes: list[str], earlier: bool
) -> Iterator[tuple[int, Parameter, Cell]]:
    """Each parameter with the index of its line and the cell of its start.

    `notes` gains a sentence for whatever is passed over that might have been meant to count.
    `earlier` keeps the rows that release 0.1 kept, for the runs that it began.
    """
    above: list[Parameter] = []
    columns, titles = None, None
    for index, line in enumerate(lines):
        try:
            cells = [] if FRAMING.match(line) else _cells(line)
            words = [cell.text for cell in cells]
            if not words or words == titles or (earlier and not re.search("[\t;,]", line)):
                continue
            # Above the list there may be a title, an engine's greeting or the columns' names.
            if not above and not any(map(_NUMBER.fullmatch, words)):
                if found := _columns(words):
                    columns, titles = found, words
                    if any(re.match("(?i)curr", words[n]) for n in {*range(len(words))} - {*found}):
                        notes.append(f"the values come from {words[found[-5]]}, not from Curr")
                elif _NUMBER.search(line):
                    notes.append(f"line {index + 1} is taken for a title: {line.strip()[:60]!r}")
                continue
            if columns and max(columns) < len(cells):
                cells = [cells[place] for place in columns]
                words = [cell.text for cell in cells]
            if not earlier and _is_total(words, above):
                notes.append(f"line {index + 1} is taken for the sums of the rows above")
                continue
            if above and _SUMMARY.fullmatch(words[0]):
                notes.append(f"line {index + 1} holds no sums, so {words[0]} is a parameter")
            above.append(_parameter(words))
        except ValueError as error:
            raise ValueError(f"line {index + 1}: {error}") from None
        yield index, above[-1], cells[-5]
