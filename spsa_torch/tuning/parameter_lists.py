"""The parameter lists of fishtest, OpenBench and weather-factory: read, and written back."""

import json
import math
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any
from unicodedata import category

MAX_PARAMETERS = 10_000
DEFAULT_R_END = 0.002
_FORMS = "name,start,min,max,c_end,r_end, or the same with int or float after the name"
_JSON_KEYS = ("value", "min_value", "max_value", "step")
_COMMENT = re.compile(r"(^|\s)(#|//).*")
_NUMBER = re.compile(r"[-+]?(\d+[.,]?\d*|[.,]\d+)([eE][-+]?\d+)?", re.ASCII)
_TITLES = (
    "name|param",
    "type|kind",
    "start|value|default|init",
    "min",
    "max",
    "c$|c.?end",
    "r$|r.?end",
)
_FRAMING = re.compile(r"^[ \t]*(```|//|#).*", re.MULTILINE)  # comments, and a chat's code fence


@dataclass(frozen=True)
class Parameter:
    name: str
    start: float
    low: float
    high: float
    c_end: float
    r_end: float
    whole: bool

    def __post_init__(self) -> None:
        numbers = self.start, self.low, self.high, self.c_end, self.r_end
        if not self.name or any(category(letter) == "Cc" for letter in self.name):
            raise ValueError(f"{self.name!r} is no name for a parameter")
        if not all(abs(number) <= 1e15 for number in numbers):
            raise ValueError(f"{self.name} needs finite numbers, not beyond ±1e15")
        if not self.low <= self.start <= self.high:
            span = f"{self.low:g} to {self.high:g}"
            raise ValueError(f"{self.name} starts at {self.start:g}, outside its range {span}")
        if self.c_end < 0 or self.r_end < 0:
            raise ValueError(f"{self.name} has a negative c_end, step or r_end")
        if self.whole and (self.low % 1 or self.high % 1):
            raise ValueError(f"{self.name} is an integer, and its min and max must be too")

    @property
    def frozen(self) -> bool:
        return self.c_end == 0 or self.r_end == 0 or self.low == self.high

    @property
    def width(self) -> float:
        """c_end, or as much as tells two integers apart."""
        return max(self.c_end, 0.5) if self.whole else self.c_end

    def rounded(self, value: float, dither: float = 0.5) -> float:
        """A value that the program can take. A uniform `dither` rounds without bias."""
        value = min(max(value, self.low), self.high)
        return min(math.floor(value + dither), int(self.high)) if self.whole else float(value)


def _is_json(text: str) -> bool:
    return _FRAMING.sub("", text).lstrip().startswith(("{", "["))


def _from_json(text: str) -> Iterator[Parameter]:
    entries = json.loads(_FRAMING.sub("", text), object_pairs_hook=tuple)  # keeps repeated names
    if not isinstance(entries, tuple):
        raise ValueError('expected an object such as {"Name": {"value": 50, ...}}')
    for name, entry in entries:
        fields = {key.lower(): value for key, value in entry} if isinstance(entry, tuple) else {}
        numbers: list[Any] = [fields.get(key) for key in _JSON_KEYS]
        for key, number in zip(_JSON_KEYS, numbers, strict=True):
            if type(number) not in (int, float):
                raise ValueError(f"{name} needs a number under {key}, and has {number!r}")
        start, low, high, step = numbers
        whole = all(type(number) is int for number in (start, low, high))
        yield Parameter(name.strip(), start, low, high, step, DEFAULT_R_END, whole)


def _cells(line: str) -> list[re.Match[str]]:
    """A line's cells, as group 1 or 2 of each match. Tabs and semicolons part them as commas do."""
    line = _COMMENT.sub("", line)
    mark = max("\t;,", key=lambda mark: min(line.strip().count(mark), 5))
    cells = list(
        re.finditer(rf'(?:^|{mark})\s*?(?:"((?:[^"]|"")*)"\s*?|([^{mark}]*))(?={mark}|$)', line)
    )
    while cells and not _content(cells[-1]):
        cells.pop()
    return cells


def _content(cell: re.Match[str]) -> str:
    return (
        (cell[1].replace('""', '"') if cell[1] is not None else cell[2])
        .replace("\xa0", " ")
        .strip()
    )


def _from_cells(cells: list[str]) -> Parameter:
    name, *numbers = cells
    typed = len(cells) == 7 and cells[1].lower() in ("int", "float")
    kind = numbers.pop(0).lower() if typed else None
    if len(numbers) != 5 or not name:
        raise ValueError(f"expected {_FORMS}")
    for number in numbers:
        if not _NUMBER.fullmatch(number):
            raise ValueError(f"{number!r} is not a number; expected {_FORMS}")
        if re.fullmatch(r"[-+]?[1-9]\d{0,2},\d{3}", number):
            raise ValueError(f"the comma in {number} may mark thousands or decimals; use a point")
    whole = kind == "int" if kind else all(word.lstrip("+-").isdigit() for word in numbers[:3])
    start, low, high, c_end, r_end = (float(number.replace(",", ".")) for number in numbers)
    return Parameter(name, start, low, high, c_end, r_end, whole)


def _columns(titles: list[str]) -> list[int] | None:
    """Where a row of titles puts the name, the type if there is one, and the five numbers."""
    places = [
        [place for place, title in enumerate(titles) if re.match(pattern, title.lower())]
        for pattern in _TITLES
    ]
    name, kind, *numbers = (found[:1] for found in places)
    if sum(map(len, numbers)) < 2:
        return None
    if not all(numbers) or (not name and [0] in numbers):
        raise ValueError(f"the columns are {', '.join(titles)}; expected {_FORMS}")
    return [*(name or [0]), *kind, *(found[0] for found in numbers)]


def _rows(lines: list[str]) -> Iterator[tuple[int, Parameter, re.Match[str]]]:
    """Each parameter with the index of its line and the cell of its start."""
    begun, columns = False, None
    for index, line in enumerate(lines):
        cells = _cells(line)
        words = list(map(_content, cells))
        try:
            if not words or _FRAMING.match(line):
                continue
            if any(cell[2] and cell[2].count('"') % 2 for cell in cells):
                raise ValueError("a quotation mark is not closed")
            # Above the list there may be a title, an engine's greeting or the columns' names.
            if not begun and not any(map(_NUMBER.fullmatch, words)):
                columns = _columns(words) or columns
                continue
            if columns and max(columns) < len(cells):
                cells = [cells[place] for place in columns]
            parameter = _from_cells(list(map(_content, cells)))
        except ValueError as error:
            raise ValueError(f"line {index + 1}: {error}") from None
        begun = True
        yield index, parameter, cells[-5]


def parse_parameters(text: str, source: str = "the list") -> list[Parameter]:
    """Untyped parameters are integers if their start, min and max are written as such."""
    try:
        lines = text.split("\n")
        found = list(_from_json(text)) if _is_json(text) else [row[1] for row in _rows(lines)]
    except ValueError as error:
        raise ValueError(f"{source}: {error}") from None
    if not 1 <= len(found) <= MAX_PARAMETERS:
        count = f"{len(found):,} parameters, and needs 1 to {MAX_PARAMETERS:,}"
        raise ValueError(f"{source} holds {count}: lines of {_FORMS}")
    seen = set()
    for parameter in found:
        if parameter.name in seen:
            raise ValueError(f"{source} lists {parameter.name} twice")
        seen.add(parameter.name)
    return found


def with_starts(text: str, starts: Mapping[str, float]) -> tuple[str, str]:
    """The same list with other starting values, and the suffix that suits its form."""
    if _is_json(text):
        entries = json.loads(_FRAMING.sub("", text))
        for name, entry in entries.items():
            for key in entry:
                if key.lower() == "value":
                    entry[key] = starts[name.strip()]
        return json.dumps(entries, indent=4, ensure_ascii=False) + "\n", ".json"
    lines = text.split("\n")
    for index, parameter, cell in list(_rows(lines)):
        old, new = _content(cell), repr(starts[parameter.name])
        new = new.replace(".", ",") if "," in old else new
        line = lines[index]
        lines[index] = line[: cell.start()] + cell[0].replace(old, new, 1) + line[cell.end() :]
    return "\n".join(lines), ".txt"
