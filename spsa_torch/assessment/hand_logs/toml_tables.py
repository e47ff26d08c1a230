"""A TOML file as its top-level tables, each parsed alone, so that one bad hand spoils no other."""

import re
import tomllib
from collections.abc import Iterator
from datetime import time
from functools import lru_cache
from itertools import chain, pairwise
from typing import Any

_HEADER = re.compile(r"^[ \t]*\[([^\[\],\n]+)\][ \t]*(?:#.*)?$", re.MULTILINE)
_NUMBER, _STRING = r"-?(?:0|[1-9][0-9]{0,17})(?:\.[0-9]+)?", r"'[^'\n]*'"
_SIMPLE = re.compile(
    rf"([\w-]+) = (?:\[({_NUMBER}(?:, {_NUMBER})*)\]|\[({_STRING}(?:, {_STRING})*)\]"
    r"|(0|[1-9][0-9]{0,17})|([0-9]{2}:[0-9]{2}:[0-9]{2}))"
)


def tables(text: str) -> Iterator[tuple[int, str, str]]:
    """The line of each header, its name, and the text under it. The first has no header."""
    line = 1
    for this, following in pairwise(chain([None], _HEADER.finditer(text), [None])):
        body = text[this.end() if this else 0 : following.start() if following else None]
        yield line, this[1].strip() if this else "", body
        line += body.count("\n")


@lru_cache(maxsize=4096)
def _line(text: str) -> dict[str, Any]:
    if text.lstrip().startswith("["):
        raise ValueError("the lines that follow belong to a table")
    if not (simple := _SIMPLE.fullmatch(text)):
        return tomllib.loads(text)
    key, numbers, strings, integer, clock = simple.groups()
    if numbers:
        return {key: [float(number) for number in numbers.split(",")]}
    if strings:
        return {key: strings.split("'")[1::2]}
    return {key: int(integer) if integer else time.fromisoformat(clock)}


def parse(body: str) -> dict[str, Any]:
    """As `tomllib.loads`, but for lists of integers, which may come as floats.

    Programs write a value a line, and most lines repeat. Taking them so is five times as fast.
    """
    try:
        pairs = [pair for text in body.split("\n") for pair in _line(text).items()]
        if len(fields := dict(pairs)) == len(pairs):
            return fields
    except ValueError:
        pass
    return tomllib.loads(body)
