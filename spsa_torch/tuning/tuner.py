"""The training loop, as it tunes a program: no validation games, and a verification at the end."""

import json
import warnings
from collections import Counter
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import torch

from spsa_torch.core import storage
from spsa_torch.training.monitor import Monitor
from spsa_torch.training.settings import Settings
from spsa_torch.training.trainer import Trainer
from spsa_torch.tuning.learners import ProbingTuner
from spsa_torch.tuning.parameter_lists import with_starts
from spsa_torch.tuning.paths import plot_paths, troubles
from spsa_torch.tuning.verification import verify

FAILURES_FILE, PLOT_FILE = "failures.jsonl", "paths.png"
_PATH_POINTS = 500
_TRIALS = 3
_STEPS_TO_JUDGE = 10


@dataclass
class Journal:
    """What a tuning run has seen so far, in plain values."""

    games: list[int] = field(default_factory=list)
    path: list[list[float]] = field(default_factory=list)  # the values after so many games
    failures: list[dict[str, Any]] = field(default_factory=list)
    warnings: dict[str, str] = field(default_factory=dict)

    def state_dict(self) -> dict[str, Any]:
        return {**vars(self), "path": torch.tensor(self.path, dtype=torch.float64)}

    def load_state_dict(self, state: dict[str, Any]) -> None:
        vars(self).update(state, path=state["path"].tolist())


class Tuner(Trainer):
    """Runs the settings that `Job.settings` or `resumed_settings` gives."""

    resume_option = "--resume "

    def __init__(self, settings: Settings) -> None:
        super().__init__(settings)
        parts: Any = self.parts
        self.player, self.judge = parts.player, parts.judge
        self._logs = parts.learner.objective.objective.failures, self.judge.objective.failures
        self.journal = Journal([0], [self.player.values.tolist()])

    def _stateful(self) -> dict[str, Any]:
        return {**super()._stateful(), "journal": self.journal}

    def _try_a_game(self) -> None:
        start = self.player.nearest(self.player.column("start"))[None]
        for seed in range(_TRIALS):
            if not self.judge(start, torch.tensor([[seed]])).isnan():
                self._logs[1].clear()
                return
        failure, limit = self._logs[1][-1], self.settings.objective.get("limit", {})
        reason = "{kind}: {detail}".format(**failure)
        if failure["kind"] == "hang":
            reason += "; some engines ignore --nodes" if limit.get("nodes") else "; see --timeout"
        raise ValueError(f"the starting values failed {_TRIALS} times of {_TRIALS}: {reason}")

    def _validate(self, monitor: Monitor) -> None:
        """Games are too dear to spend on choosing among iterates."""

    def _after_iteration(self, monitor: Monitor) -> None:
        journal, iteration, total = self.journal, self.record.iteration, self.settings.iterations
        values = self.player.values.tolist()
        named = dict(zip((one.name for one in self.player.free), values, strict=True))
        self._note_failures(monitor, iteration)
        scalars = {f"parameters/{name}": value for name, value in named.items()}
        monitor.scalars(iteration, {**scalars, "failures": len(journal.failures)})
        shown = [f"{name[:20]}={value:.4g}" for name, value in list(named.items())[:3]]
        monitor.status(
            ", ".join(shown + [f"{len(journal.failures)} failed"] * bool(journal.failures))
        )
        if iteration % -(-total // _PATH_POINTS) == 0 or iteration == total:
            journal.games.append(self.record.games)
            journal.path.append(values)
        # After each fifth of the run. A bandit's answer jumps, so its path says nothing.
        due = 5 * iteration % total < 5 and iteration >= min(_STEPS_TO_JUDGE, total)
        if due and isinstance(self.parts.learner, ProbingTuner):
            for key, sentence in troubles(self.player.free, np.array(journal.path)):
                self._warn_once(monitor, key, sentence)

    def _warn_once(self, monitor: Monitor, key: str, sentence: str) -> None:
        if key not in self.journal.warnings:
            self.journal.warnings[key] = sentence
            with monitor.bar.external_write_mode():
                warnings.warn(sentence, stacklevel=2)

    def _note_failures(self, monitor: Monitor, stage: int | str) -> None:
        # Workers report in any order.
        new = sorted((entry for log in self._logs for entry in log), key=json.dumps)
        for log in self._logs:
            log.clear()
        if not new:
            return
        self.journal.failures += [{"iteration": stage, **entry} for entry in new]
        path = self.folder.path / FAILURES_FILE
        lines = (json.dumps(entry, ensure_ascii=False) + "\n" for entry in self.journal.failures)
        storage.write_atomic(path, "".join(lines).encode())
        for entry in new:
            sentence = f"{entry['kind']}: {entry['detail']}; the values are in {FAILURES_FILE}"
            self._warn_once(monitor, entry["kind"], sentence)

    def _iterate(self, monitor: Monitor) -> None:
        try:
            super()._iterate(monitor)
        except ValueError as error:
            if not self._logs[0]:
                raise
            self._note_failures(monitor, self.record.iteration)
            where = self.folder.path / FAILURES_FILE
            raise ValueError(f"the program keeps failing; see {where}") from error

    def _finish(self, monitor: Monitor) -> dict[str, Any]:
        settings, record, journal, player = self.settings, self.record, self.journal, self.player
        values = player.named(player.values.detach())
        text, suffix = with_starts(player.text, values)
        tuned = self.folder.path / f"tuned{suffix}"
        storage.write_atomic(tuned, text.encode())
        with warnings.catch_warnings(action="ignore"):  # of glyphs that the font lacks
            picture = plot_paths(player.free, journal.games, np.array(journal.path))
        storage.write_atomic(self.folder.path / PLOT_FILE, picture)
        monitor.bar.close()

        games = settings.evaluation.test_games
        verdict = verify(self.judge, player, games, settings.seed, settings.progress)
        self._note_failures(monitor, "verification")
        if verdict["score"] is not None:
            scores = {f"test/{key}": verdict[key] for key in ("score", "ci95")}
            monitor.scalars(record.iteration, scores)
        result = {
            "parameters": values,
            "start": player.named(player.column("start")),
            **verdict,
            **self._totals(),
            "failures": dict(Counter(entry["kind"] for entry in journal.failures)),
            "warnings": list(journal.warnings.values()),
            "tuned_file": tuned.name,
        }
        self.folder.write_result(result)
        return result
