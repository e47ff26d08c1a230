"""Each parameter's path through a run: what to warn of, and its plot."""

import io
import math
from collections.abc import Iterator, Sequence

import numpy as np

from spsa_torch.tuning.parameter_lists import Parameter

MAX_PANELS = 100
_NAMED = 30  # parameters, in one sentence


def _listed(names: Sequence[str]) -> str:
    more = f" and {len(names) - _NAMED:,} more" if len(names) > _NAMED else ""
    return ", ".join(names[:_NAMED]) + more


def troubles(parameters: Sequence[Parameter], path: np.ndarray) -> Iterator[tuple[str, str]]:
    """A key and a sentence for each finding in a path [points, d] that begins at the start."""
    still = []
    for one, values in zip(parameters, path.T, strict=True):
        near = min(2 * one.width, 0.1 * (one.high - one.low))
        value = one.rounded(values[-1])
        gap, side, bound = min(
            (value - one.low, "minimum", one.low), (one.high - value, "maximum", one.high)
        )
        if gap <= near:
            where = "sits at" if gap <= near / 20 else f"is {value:.6g}, near"
            yield f"bound {one.name}", f"{one.name} {where} its {side}, {bound:g}: widen its range?"
        if abs(values - one.start).max() <= near / 20:
            still.append(one.name)
    if still:
        verb, cause = "does" if len(still) == 1 else "do", "no effect, tiny steps, or a right start"
        yield "still", f"{_listed(still)} {verb} not move: {cause}"


def by_chance(names: Sequence[str]) -> str:
    cause = "no effect, a start that was about right, or too few evaluations to tell"
    return f"{_listed(names)} moved no more than chance would explain: {cause}"


def plot_paths(parameters: Sequence[Parameter], games: Sequence[int], path: np.ndarray) -> bytes:
    """A PNG with a panel for each parameter; of very many, those that moved furthest."""
    from matplotlib.figure import Figure

    moved = [abs(path[-1, i] - one.start) / one.width for i, one in enumerate(parameters)]
    shown = sorted(np.argsort(moved)[-MAX_PANELS:])
    columns = min(len(shown), max(3, math.isqrt(len(shown))))
    rows = -(-len(shown) // columns)
    figure = Figure(figsize=(3 * columns + 0.4, 2 * rows + 0.4))
    for number, index in enumerate(shown, 1):
        one, panel = parameters[index], figure.add_subplot(rows, columns, number)
        panel.axhline(one.start, color="gray", linestyle=":")
        panel.plot(games, path[:, index])
        for bound in (one.low, one.high):
            if abs(path[:, index] - bound).min() <= one.width:
                panel.axhline(bound, color="tab:red", linewidth=0.8)
        title = f"{one.name[:30]}: {one.start:g} → {one.rounded(path[-1, index]):.6g}"
        panel.set_title(title, size=9, parse_math=False)
        panel.tick_params(labelsize=8)
    figure.supxlabel("evaluations", size=9)
    figure.tight_layout()
    picture = io.BytesIO()
    figure.savefig(picture, format="png", dpi=90)
    return picture.getvalue()
