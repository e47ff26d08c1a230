"""An assessment as a picture."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from spsa_torch.assessment.report import MOST_LISTED, busiest, forms_of, printable
from spsa_torch.assessment.results import BIG_BLINDS, Assessment

_MOST_CURVES, _MOST_POINTS = 3, 2000


def draw(
    assessment: Assessment, names: Sequence[str], path: Path, players: Sequence[str] | None = None
) -> None:
    """Running winnings and final intervals, for those of the players with the most hands."""
    from matplotlib.figure import Figure

    summary = busiest(assessment.summary(names, players=players))
    listed, unit = list(summary)[:MOST_LISTED], printable(assessment.unit)
    figure = Figure(figsize=(10, max(3.6, 0.35 * len(listed))), layout="constrained")
    running, intervals = figure.subplots(1, 2, width_ratios=(3, 2))
    order, amounts = assessment.in_order(), assessment.amounts(assessment.unit == BIG_BLINDS)
    curves = []
    for number, name in enumerate(listed[:_MOST_CURVES]):
        own = order[assessment.player.cpu().numpy()[order] == names.index(name)]
        hands = np.unique(np.linspace(0, len(own) - 1, _MOST_POINTS).astype(int))
        for _, values, alpha in zip(forms_of(summary[name]), amounts, (0.3, 1.0), strict=False):
            totals = values[own].cumsum()[hands]
            (curve,) = running.plot(hands + 1, totals, color=f"C{number}", alpha=alpha, lw=1.2)
        curves.append(curve)
    legend = running.legend(curves, map(printable, listed[:_MOST_CURVES]), frameon=False)
    running.set(xlabel="hands", ylabel=f"{unit} won", title="Raw (pale) and luck-adjusted winnings")
    for form, label, shift, color in (
        ("", "raw", -0.15, "0.65"),
        ("mivat_", "adjusted", 0.15, "k"),
    ):
        rows = {
            i: summary[name] for i, name in enumerate(listed) if form in forms_of(summary[name])
        }
        means, errors = (
            [row[form + key] or 0 for row in rows.values()] for key in ("mean", "ci95")
        )
        places = [place + shift for place in rows]
        intervals.errorbar(means, places, xerr=errors, fmt="o", ms=4, color=color, label=label)
    intervals.axvline(0, color="0.8", lw=0.8, zorder=0)
    intervals.set_yticks(range(len(listed)), [printable(name) for name in listed])
    intervals.set(
        xlabel=f"{unit} won a hand", title="95% intervals", ylim=(len(listed) - 0.5, -0.5)
    )
    intervals.legend(frameon=False)
    for text in (*legend.get_texts(), *intervals.get_yticklabels()):
        text.set_parse_math(False)  # a name may hold dollar signs
    figure.savefig(path, dpi=100)
