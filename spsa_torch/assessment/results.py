"""What an assessment found, in numbers, as text and as a picture."""

import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple, Self

import torch
from torch import Tensor

from spsa_torch.assessment.hands import Hands
from spsa_torch.stats.mivat import deal_interval

_BAR = 41  # characters
_MOST_PLOTTED, _MOST_CURVES, _MOST_POINTS = 20, 3, 2000

Summary = dict[str, dict[str, Any]]


class Assessment(NamedTuple):
    """A row for each seat of each hand. Amounts are in chips."""

    player: Tensor
    deal: Tensor
    raw: Tensor
    luck: Tensor
    notes: list[str]

    @classmethod
    def of(cls, batches: Sequence[Hands], lucks: Sequence[Tensor], notes: list[str]) -> Self:
        """From batches of hands, and the luck [B, N] in each."""
        columns = [
            (hands.players, hands.deals[:, None].expand_as(luck), hands.payoffs.double(), luck)
            for hands, luck in zip(batches, lucks, strict=True)
        ]
        player, deal, raw, luck = (
            torch.cat([part.flatten() for part in column]) for column in zip(*columns, strict=True)
        )
        return cls(player, deal, raw, luck, notes)

    @property
    def adjusted(self) -> Tensor:
        return self.raw - self.luck

    def summary(self, names: Sequence[str]) -> Summary:
        """Each player's figures, best first. `ci95` is a half-width; None is too few hands."""
        rows, adjusted = self.player.argsort(stable=True), self.adjusted
        found = {}
        for name, own in zip(names, rows.split(self.player.bincount().tolist()), strict=False):
            if len(own):
                figures: dict[str, Any] = {"hands": len(own)}
                for prefix, values in (("", self.raw[own]), ("mivat_", adjusted[own])):
                    mean, half_width = deal_interval(values, self.deal[own])
                    figures[prefix + "mean"] = mean
                    figures[prefix + "sd"] = float(values.std()) if len(own) > 1 else None
                    figures[prefix + "ci95"] = half_width if math.isfinite(half_width) else None
                found[name] = figures
        return dict(sorted(found.items(), key=lambda item: -item[1]["mivat_mean"]))


def _printable(name: str) -> str:
    return name if name.isprintable() else repr(name)[1:-1]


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


def as_text(summary: Summary) -> str:
    """A table, and under it the intervals drawn to one scale."""
    forms = {"": "raw", "mivat_": "adjusted"}
    reach = max(
        abs(figures[form + "mean"]) + (figures[form + "ci95"] or 0)
        for figures in summary.values()
        for form in forms
    )
    reach = reach or 1.0
    decimals = min(max(2 - math.floor(math.log10(reach)), 0), 6)

    def shown(value: float | None, sign: str = "") -> str:
        return "?" if value is None else f"{value:{sign},.{decimals}f}"

    table = [["player", "hands", "raw", "sd", "luck-adjusted", "sd", "sd removed"]]
    bars = [
        ["", "", shown(-reach, "+").ljust(_BAR // 2) + "0" + shown(reach, "+").rjust(_BAR // 2)]
    ]
    for name, figures in summary.items():
        row = [_printable(name), f"{figures['hands']:,}"]
        for form, label in forms.items():
            mean, half_width = figures[form + "mean"], figures[form + "ci95"]
            row += [f"{shown(mean, '+')} ± {shown(half_width)}", shown(figures[form + "sd"])]
            bars.append([row[0] * (not form), label, _bar(mean, half_width, reach)])
        table.append(
            [*row, f"{1 - figures['mivat_sd'] / figures['sd']:.0%}" if figures["sd"] else "?"]
        )
    lines = ["Chips won a hand, with 95% intervals", *_columns(table), "", *_columns(bars)]
    return "\n".join(line.rstrip() for line in lines)


def draw(assessment: Assessment, names: Sequence[str], path: Path) -> None:
    """Running winnings and final intervals, for the players with the most hands."""
    from matplotlib.figure import Figure

    summary = assessment.summary(names)
    busiest = sorted(summary, key=lambda name: -summary[name]["hands"])
    listed = [name for name in summary if name in busiest[:_MOST_PLOTTED]]
    figure = Figure(figsize=(10, max(3.6, 0.35 * len(listed))), layout="constrained")
    running, intervals = figure.subplots(1, 2, width_ratios=(3, 2))
    curves = []
    for number, name in enumerate(busiest[:_MOST_CURVES]):
        own = assessment.player == names.index(name)
        hands = torch.linspace(0, int(own.sum()) - 1, _MOST_POINTS).long().unique()
        for values, alpha in ((assessment.raw, 0.3), (assessment.adjusted, 1.0)):
            totals = values[own].cumsum(0)[hands]
            (curve,) = running.plot(hands + 1, totals, color=f"C{number}", alpha=alpha, lw=1.2)
        curves.append(curve)
    legend = running.legend(curves, map(_printable, busiest[:_MOST_CURVES]), frameon=False)
    running.set(xlabel="hands", ylabel="chips won", title="Raw (pale) and luck-adjusted winnings")
    for form, label, shift, color in (
        ("", "raw", -0.15, "0.65"),
        ("mivat_", "adjusted", 0.15, "k"),
    ):
        means, errors = ([summary[n][form + key] or 0 for n in listed] for key in ("mean", "ci95"))
        places = [place + shift for place in range(len(listed))]
        intervals.errorbar(means, places, xerr=errors, fmt="o", ms=4, color=color, label=label)
    intervals.axvline(0, color="0.8", lw=0.8, zorder=0)
    intervals.set_yticks(range(len(listed)), [_printable(name) for name in listed])
    intervals.set(xlabel="chips won a hand", title="95% intervals", ylim=(len(listed) - 0.5, -0.5))
    intervals.legend(frameon=False)
    for text in (*legend.get_texts(), *intervals.get_yticklabels()):
        text.set_parse_math(False)  # a name may hold dollar signs
    figure.savefig(path, dpi=100)
