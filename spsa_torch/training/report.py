"""Finished runs, grouped so that each group differs only in its seed."""

import textwrap
import warnings
from collections.abc import Iterable, Sequence
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import numpy as np

from spsa_torch.stats import mean_interval
from spsa_torch.training.run_folder import RunFolder
from spsa_torch.training.settings import dotted

_INCIDENTAL = ("seed", "device", "executor", "checkpoint_seconds", "progress", "batch", "hints")
_LABEL_WIDTH = 60  # characters


@dataclass
class Group:
    label: str
    results: list[dict[str, Any]]

    def curve(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Training games, the mean validation score there, and its 95% half-width."""
        curves = [
            np.array(
                [[point[key] for point in result["curve"]] for key in ("games", "score", "ci95")]
            )
            for result in self.results
        ]
        games, scores, widths = min(curves, key=lambda curve: curve[0, -1])
        if len(curves) > 1:
            aligned = np.array([np.interp(games, curve[0], curve[1]) for curve in curves])
            scores, widths = np.array([mean_interval(column) for column in aligned.T]).T
        return games, scores, widths

    def summary(self, target: float | None = None) -> dict[str, Any]:
        """The interval is across seeds; a single run has only that of its test games."""
        scores = np.array([result["score"] for result in self.results])
        row = {
            "name": self.label,
            "seeds": len(scores),
            "score": float(scores.mean()),
            "ci95": float(mean_interval(scores)[1]) if len(scores) > 1 else self.results[0]["ci95"],
            "worst": float(scores.min()),
            "best": float(scores.max()),
            "unit": self.results[0]["unit"],
            "training_games": round(np.mean([result["training_games"] for result in self.results])),
        }
        if target is not None:
            median = np.median([_games_to_reach(result, target) for result in self.results])
            row["games_to_target"] = round(median) if np.isfinite(median) else None
        return row


def _games_to_reach(result: dict[str, Any], target: float) -> float:
    return next((point["games"] for point in result["curve"] if point["score"] >= target), np.inf)


def _finished(paths: Iterable[str]) -> list[RunFolder]:
    folders = {}
    for path in (Path(text).expanduser() for text in paths):
        top = path.parent if path.is_file() else path
        found = [RunFolder(config.parent) for config in sorted(top.rglob("config.yaml"))]
        finished = [folder for folder in found if folder.result.is_file()]
        for folder in [one for one in finished if one.read_settings().tunes_a_program]:
            warnings.warn(f"{folder.path} tunes a program, and is left out", stacklevel=1)
            found.remove(folder)
            finished.remove(folder)
        if not finished:
            raise ValueError(f"no finished run in {path}: it holds no result.json of training")
        for folder in found:
            if folder not in finished and folder.checkpoint.is_file():
                warnings.warn(f"{folder.path} is unfinished, and left out", stacklevel=1)
        folders.update({folder.path.resolve(): folder for folder in finished})
    return list(folders.values())


def _present_name(target: Any) -> Any:
    """One name for a class of ours, whichever release's path a run has stored."""
    return target.rpartition(".")[2] if str(target).startswith("spsa_torch.") else target


def group_runs(paths: Iterable[str]) -> list[Group]:
    """All runs in or under these folders. Groups that share a name are told apart by settings."""
    configs: list[dict[str, Any]] = []
    groups: list[Group] = []
    for folder in _finished(paths):
        settings = dotted(asdict(folder.read_settings()))
        config = {
            key: _present_name(value) if key.endswith("_target_") else value
            for key, value in settings
            if key.split(".")[0] not in _INCIDENTAL
        }
        if config not in configs:
            configs.append(config)
            groups.append(Group(str(config["name"]), []))
        result, results = folder.read_result(), groups[configs.index(config)].results
        if any(other["seed"] == result["seed"] for other in results):
            warnings.warn(
                f"{folder.path} repeats another run's seed, and is left out", stacklevel=1
            )
        else:
            results.append(result)
    for group, config in zip(groups, configs, strict=True):
        namesakes = [other for other in configs if other["name"] == config["name"]]
        for key, value in config.items():
            if any(other.get(key) != value for other in namesakes):
                group.label += f" {key}={value}"
    return groups


def plot_curves(groups: Sequence[Group], path: str | Path) -> None:
    """One panel for each unit of score."""
    from matplotlib.figure import Figure

    units = list(dict.fromkeys(group.results[0]["unit"] for group in groups))
    figure = Figure(figsize=(8, 4.5 * len(units)), layout="constrained")
    legends = []
    for unit, axes in zip(units, figure.subplots(len(units), squeeze=False)[:, 0], strict=True):
        own = [group for group in groups if group.results[0]["unit"] == unit]
        lines = []
        for group in own:
            games, scores, widths = group.curve()
            lines += axes.plot(games, scores)
            color = lines[-1].get_color()
            axes.fill_between(
                games, scores - widths, scores + widths, color=color, alpha=0.15, lw=0
            )
        axes.set_xlabel("training games")
        axes.set_ylabel(f"validation score ({unit}), 95% band", parse_math=False)
        axes.grid(alpha=0.3)
        labels = [textwrap.fill(group.label, _LABEL_WIDTH) for group in own]
        legend = axes.legend(lines, labels, fontsize=8, loc="upper left", bbox_to_anchor=(1.01, 1))
        legend.set_in_layout(False)  # The picture grows to hold it, and the panel keeps its size.
        legends.append(legend)
        for text in legend.get_texts():
            text.set_parse_math(False)
    extras = [*figure.get_default_bbox_extra_artists(), *legends]
    figure.savefig(path, dpi=100, bbox_inches="tight", bbox_extra_artists=extras)
