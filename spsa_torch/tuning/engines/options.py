"""What an engine says that it takes. It ignores all else without a word, so we refuse that."""

import re
import warnings
from collections.abc import Mapping, Sequence
from difflib import get_close_matches
from typing import NamedTuple

from spsa_torch.tuning.parameter import Parameter

_OPTION = re.compile(r"\s*option\s+name\s+(.+?)\s+type\s+(\w+)(.*)")
_UNBOUNDED = 2**63


class Option(NamedTuple):
    name: str
    kind: str  # spin, check, combo, string or button
    low: float
    high: float
    choices: tuple[str, ...]

    def check_span(self, low: float, high: float, asked: str) -> None:
        if low < self.low or high > self.high:
            ends = ["" if abs(end) == _UNBOUNDED else f"{end:.15g}" for end in self[2:4]]
            span = " to ".join(ends) if all(ends) else f"{ends[0]} or more"
            raise ValueError(f"{asked}; the engine takes {span if ends[0] else f'up to {ends[1]}'}")

    def spelled(self, value: str) -> str:
        """The value as the engine wants it: Stockfish takes `false`, and ignores `False`."""
        if self.kind == "spin":
            if not re.fullmatch(r"[-+]?\d{1,18}(\.0*)?", value, re.ASCII):
                raise ValueError(f"{self.name} takes a whole number, not {value!r}")
            number = int(value.partition(".")[0])
            self.check_span(number, number, f"{self.name} is set to {value}")
            return str(number)
        for choice in self.choices:
            if choice.lower() == value.lower():
                return choice
        if self.choices:
            raise ValueError(f"{self.name} takes {' or '.join(self.choices)}, not {value!r}")
        return value


def read_option(line: str) -> Option | None:
    """An `option` line, whose `default`, `min`, `max` and `var` come in any order."""
    if not (found := _OPTION.match(line)):
        return None
    name, kind, rest = found[1], found[2].lower(), found[3]
    low, high = (
        float(limit[1]) if (limit := re.search(rf"\s{word}\s+([-+]?\d+\.?\d*)", rest)) else default
        for word, default in (("min", -_UNBOUNDED), ("max", _UNBOUNDED))
    )
    choices = ["true", "false"] if kind in ("check", "button") else []
    if kind == "combo":
        choices = re.findall(r"\svar\s+(.*?)(?=\s+(?:var|default)\s|\s*$)", rest)
    return Option(name, kind, low, high, tuple(choices))


def _offered(offered: Mapping[str, Option], name: str) -> Option:
    if name.lower() not in offered:
        close = get_close_matches(name.lower(), offered, n=3) or list(offered)[:10]
        others = ", ".join(offered[key].name for key in close) or "none"
        raise ValueError(f"the engine has no option {name!r}; it has {others}")
    return offered[name.lower()]


def _check_whole(one: Parameter) -> None:
    """A fraction is harmless where it is only an earlier tuner's place between two integers."""
    moved = abs(one.start - round(one.start))
    if one.low % 1 or one.high % 1 or moved > one.c_end / 10 or 0 < one.c_end < 0.5:
        raise ValueError(
            f"{one.name} is a real number in the list, but a spin option, which takes whole ones: "
            "scale it up, have the engine declare it as a string, or write whole numbers"
        )
    if moved:
        sentence = f"{one.name} is a spin option, so {one.start:g} is rounded to a whole number"
        warnings.warn(sentence, stacklevel=2)


def check_options(
    offered: Mapping[str, Option], fixed: Mapping[str, str], parameters: Sequence[Parameter]
) -> tuple[dict[str, str], list[str]]:
    """The fixed options as the engine spells them, and the names of the integer parameters."""
    seen, integers = set(), []
    for name in [*fixed, *(one.name for one in parameters)]:
        if _offered(offered, name).name in seen:
            raise ValueError(f"the option {name} is set twice")
        seen.add(offered[name.lower()].name)
    for one in parameters:
        option = offered[one.name.lower()]
        if option.kind not in ("spin", "string"):
            raise ValueError(f"{one.name} is a {option.kind} option, which takes no number")
        option.check_span(one.low, one.high, f"{one.name} ranges from {one.low:g} to {one.high:g}")
        if option.kind == "spin":
            integers.append(one.name)
            if not one.whole:
                _check_whole(one)
    chosen = ((offered[name.lower()], value) for name, value in fixed.items())
    return {option.name: option.spelled(value) for option, value in chosen}, integers
