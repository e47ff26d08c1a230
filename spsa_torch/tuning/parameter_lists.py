"""The parameter lists of fishtest, OpenBench and weather-factory: read, and written back."""

import json
import warnings
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from spsa_torch.core.text import read_text
from spsa_torch.tuning.parameter import Parameter
from spsa_torch.tuning.parameter_rows import FORMS, FRAMING, rows

MAX_PARAMETERS = 10_000
DEFAULT_R_END = 0.002
_MAX_BYTES = 2**22
_JSON_KEYS = ("value", "min_value", "max_value", "step")
_GAMMA = 0.101  # weather-factory probes at step * c / games ** gamma


def _is_json(text: str) -> bool:
    return FRAMING.sub("", text).lstrip().startswith(("{", "["))


def _fields(entry: Any) -> dict[str, Any]:
    return {key.lower(): value for key, value in entry} if isinstance(entry, tuple) else {}


def _from_json(text: str, games: int | None) -> Iterator[Parameter]:
    """weather-factory's config.json, or its state.json, which also holds its schedule."""
    entries: Any = json.loads(FRAMING.sub("", text), object_pairs_hook=tuple)  # keeps repeats
    if not isinstance(entries, tuple):
        raise ValueError('expected an object such as {"Name": {"value": 50, ...}}')
    top, schedule = _fields(entries), {"c": 1.0, "gamma": _GAMMA, "t": 0}
    if is_state := isinstance(top.get("uci_params"), list):
        entries = [(_fields(entry).get("name"), entry) for entry in top["uci_params"]]
        schedule |= _fields(top.get("spsa_params")) | {"t": top.get("t", 0)}
    c, gamma, played = (schedule[key] for key in ("c", "gamma", "t"))
    if not all(type(number) in (int, float) and number >= 0 for number in (c, gamma, played)):
        raise ValueError("t, c and gamma must be numbers, none negative")
    decay = 1 if games is None else c * (played + games) ** -gamma
    for name, entry in entries:
        if not isinstance(name, str):
            raise ValueError("each of uci_params needs a name")
        numbers: list[Any] = list(map(_fields(entry).get, _JSON_KEYS))
        for key, number in zip(_JSON_KEYS, numbers, strict=True):
            if type(number) not in (int, float):
                raise ValueError(f"{name} needs a number under {key}, and has {number!r}")
        start, low, high, step = numbers
        # A state holds an integer's place between two integers.
        whole = type(low) is type(high) is int and (is_state or type(start) is int)
        yield Parameter(name.strip(), start, low, high, step * decay, DEFAULT_R_END, whole)


def parse_parameters(
    text: str,
    source: str = "the list",
    games: int | None = None,
    earlier: bool = False,
    warn: bool = False,
) -> list[Parameter]:
    """Untyped parameters are integers if their start, min and max are written as such.

    A weather-factory step decays, and its c_end is what is left of it after `games`.
    """
    notes: list[str] = []
    try:
        if _is_json(text):
            found = list(_from_json(text, games))
        else:
            found = [row[1] for row in rows(text.split("\n"), notes, earlier)]
    except ValueError as error:
        raise ValueError(f"{source}: {error}") from None
    distinct: dict[str, Parameter] = {}
    for parameter in found:
        if distinct.setdefault(parameter.name, parameter) != parameter:
            raise ValueError(f"{source} lists {parameter.name} twice, with different numbers")
    if not 1 <= len(distinct) <= MAX_PARAMETERS:
        count = f"{len(distinct):,} parameters, and needs 1 to {MAX_PARAMETERS:,}"
        raise ValueError(f"{source} holds {count}: lines of {FORMS}")
    for note in notes if warn else ():
        warnings.warn(f"{source}: {note}", stacklevel=2)
    return list(distinct.values())


def read_list(path: str, games: int | None = None) -> tuple[str, list[Parameter]]:
    """A file's text and its parameters, with a warning of each line that was passed over."""
    text = read_text(Path(path).expanduser(), _MAX_BYTES)
    return text, parse_parameters(text, path, games, warn=True)


def with_starts(text: str, starts: Mapping[str, float], earlier: bool = False) -> tuple[str, str]:
    """The same list with other starting values, and the suffix that suits its form."""
    if _is_json(text):
        whole = json.loads(FRAMING.sub("", text))
        listed = _fields(tuple(whole.items())).get("uci_params")
        entries = whole.items()
        if isinstance(listed, list):
            entries = [(_fields(tuple(entry.items()))["name"], entry) for entry in listed]
        for name, entry in entries:
            entry.update({key: starts[name.strip()] for key in entry if key.lower() == "value"})
        return json.dumps(whole, indent=4, ensure_ascii=False) + "\n", ".json"
    lines = text.split("\n")
    for index, parameter, cell in list(rows(lines, [], earlier)):
        new, line = repr(starts[parameter.name]), lines[index]
        new = new.replace(".", ",") if "," in cell.text else new
        lines[index] = line[: cell.place] + line[cell.place :].replace(cell.text, new, 1)
    return "\n".join(lines), ".txt"
