"""Each parameter's path through a run: what to warn of, and its plot."""

import io
import math
from collections.abc import Iterator, Sequence

import numpy as np

from spsa_torch.tuning.parameter_lists import Parameter

MAX_PANELS = 100
_NEAR = 0.1  # of a probe's width


def troubles(parameters: Sequence[Parameter], path: np.ndarray) -> Iterator[tuple[str, str]]:
    """A key and a sentence for each finding in a path [points, d] that begins at the start."""
    recent = path[len(path) // 2 :]
    for one, whole, late in zip(parameters, path.T, recent.T, strict=True):
        near = min(_NEAR * one.width, 0.01 * (one.high - one.low))
        sides = [("minimum", one.low), ("maximum", one.high)]
        if pinned := [side for side in sides if np.median(abs(late - side[1])) <= near]:
            side, bound = pinned[0]
            yield f"bound {one.name}", f"{one.name} sits at its {side}, {bound:g}: widen its range?"
        elif abs(whole - one.start).max() <= near:
            cause = "it has no effect, its steps are too small, or its start is right"
            yield f"still {one.name}", f"{one.name} does not move: {cause}"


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
