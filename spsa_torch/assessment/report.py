"""An assessment as text."""

import math
from collections.abc import Sequence
from typing import Any

from spsa_torch.assessment.results import Assessment, Summary

MOST_LISTED = 20
_BAR = 41  # characters
_FORMS = {"": "raw", "mivat_": "adjusted"}


def printable(text: str) -> str:
    return text if text.isprintable() else repr(text)[1:-1]


def forms_of(figures: dict[str, Any]) -> list[str]:
    """The prefixes of a player's figures that mean something."""
    return list(_FORMS) if figures["judged"] else [""]


def busiest(summary: Summary) -> Summary:
    """By the number of hands, and among equals still best first."""
    return dict(sorted(summary.items(), key=lambda item: -item[1]["hands"]))


def _columns(rows: list[list[str]]) -> list[str]:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return [
        "  ".join([row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])]) for row in rows
    ]


def _bar(mean: float, half_width: float | None, reach: float) -> str:
    low, middle, high = (
        round((1 + (mean + side * (half_width or 0)) / reach) * (_BAR // 2)) for side in (-1, 0, 1)
    )
    cells = ["-" if low <= i <= high else " " for i in range(_BAR)]
    cells[_BAR // 2] = "|"
    cells[middle] = "o"
    return "".join(cells)


def _shown(value: float | None, decimals: int, sign: str = "") -> str:
    return "?" if value is None else f"{value:{sign},.{decimals}f}"


def _interval(mean: float, half_width: float | None, decimals: int) -> str:
    return f"{_shown(mean, decimals, '+')} ± {_shown(half_width, decimals)}"


def _reach(figures: dict[str, Any], mean: str, half_width: str) -> float:
    forms = forms_of(figures)
    return max(abs(figures[form + mean]) + (figures[form + half_width] or 0) for form in forms)


def _per_hand(summary: Summary) -> list[str]:
    finest = min(_reach(figures, "mean", "ci95") or math.inf for figures in summary.values())
    decimals = min(max(2 - math.floor(math.log10(min(finest, 1e3))), 0), 6)
    table = [["player", "hands", "raw", "sd", "luck-adjusted", "sd", "sd removed"]]
    for name, figures in summary.items():
        row = [printable(name), f"{figures['hands']:,}"]
        for form in forms_of(figures):
            mean, half_width, deviation = (figures[form + key] for key in ("mean", "ci95", "sd"))
            row += [_interval(mean, half_width, decimals), _shown(deviation, decimals)]
        if figures["judged"]:
            row.append(f"{1 - figures['mivat_sd'] / figures['sd']:.0%}" if figures["sd"] else "?")
        table.append(row + ["-"] * (len(table[0]) - len(row)))
    return _columns(table)


def _rates(summary: Summary) -> list[str]:
    """Totals, and big blinds per 100 hands with their intervals drawn to one scale."""
    reach = max(_reach(figures, "bb100", "bb100_ci95") for figures in summary.values()) or 1.0
    left, right = (_shown(side * reach, 1, "+") for side in (-1, 1))
    table = [["", "", "total", "bb/100", left.ljust(_BAR // 2) + "0" + right.rjust(_BAR // 2)]]
    cents = any(round(figures["total"], 6) % 1 for figures in summary.values())
    for name, figures in summary.items():
        for form in forms_of(figures):
            total, *rate = (figures[form + key] for key in ("total", "bb100", "bb100_ci95"))
            row = [printable(name) * (not form), _FORMS[form], _shown(total, 2 * cents, "+")]
            table.append([*row, _interval(rate[0], rate[1], 1), _bar(rate[0], rate[1], reach)])
    return _columns(table)


def as_text(
    assessment: Assessment, names: Sequence[str], players: Sequence[str], min_hands: int = 1
) -> str:
    """Tables of these players: for all hands, and then for each of the stakes if they differ."""
    levels = assessment.levels if len(assessment.levels) > 1 else []
    sections = []
    for level in (None, *levels):
        summary = busiest(assessment.summary(names, level, players))
        summary = {name: row for name, row in summary.items() if row["hands"] >= min_hands}
        unit = printable(level.unit if level else assessment.unit)
        where = (
            f" at a big blind of {level.big_blind:,.10g}"
            if level
            else " at all stakes" * bool(levels)
        )
        if summary:
            title = f"{unit[0].upper()}{unit[1:]} won a hand{where}, with 95% intervals"
            sections += [[title, *_per_hand(summary)], _rates(summary)]
    return "\n\n".join("\n".join(line.rstrip() for line in lines) for lines in sections)
