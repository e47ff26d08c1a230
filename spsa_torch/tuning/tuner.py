"""The training loop, as it tunes a program: no validation games, and a verification at the end."""

import json
import shlex
import warnings
from collections import Counter
from contextlib import ExitStack, closing
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
import torch

from spsa_torch.core import storage
from spsa_torch.core.components import build
from spsa_torch.executors.streams import Stream, open_stream
from spsa_torch.training.monitor import Monitor
from spsa_torch.training.run_folder import FORMAT
from spsa_torch.training.settings import Evaluation, Settings
from spsa_torch.training.trainer import Trainer
from spsa_torch.tuning.learners import ProbingTuner
from spsa_torch.tuning.logbook import Logbook
from spsa_torch.tuning.objectives import ProgramObjective
from spsa_torch.tuning.parameter_lists import with_starts
from spsa_torch.tuning.paths import by_chance, plot_paths, troubles
from spsa_torch.tuning.verification import verdict, verify

PLOT_FILE = "paths.png"
_PATH_POINTS = 500
_TRIALS = 3
_STEPS_TO_JUDGE = 10


@dataclass
class Journal:
    """What a tuning run has seen so far, in plain values."""

    logbook: Logbook
    games: list[int] = field(default_factory=list)
    path: list[list[float]] = field(default_factory=list)  # the values after so many games
    warnings: dict[str, str] = field(default_factory=dict)

    def state_dict(self) -> dict[str, Any]:
        path, failures = torch.tensor(self.path, dtype=torch.float64), dict(self.logbook.counts)
        return {"games": self.games, "path": path, "failures": failures, "warnings": self.warnings}

    def load_state_dict(self, state: dict[str, Any]) -> None:
        self.games, self.path = state["games"], state["path"].tolist()
        self.warnings, failures = state["warnings"], state["failures"]
        if isinstance(failures, list):  # Release 0.1 kept the entries here too.
            failures = Counter(entry["kind"] for entry in failures)
        self.logbook.counts = Counter(failures)


class Tuner(Trainer):
    """Runs the settings that `Job.settings` or `resumed_settings` gives.

    If `asynchronous`, no worker waits for a step, and the result depends on their timing.
    """

    resume_option = "--resume "

    def __init__(self, settings: Settings, asynchronous: bool = False) -> None:
        if asynchronous and "arms" in settings.optimizer:
            raise ValueError("--async is for the methods rspsa and classic")
        super().__init__(settings)
        parts: Any = self.parts
        self.player, self.asynchronous = parts.player, asynchronous
        self.objective, self.judge = parts.learner.objective.objective, parts.judge.objective
        self.probing = parts.learner if isinstance(parts.learner, ProbingTuner) else None
        self.logbook = Logbook(self.folder.path, settings.objective.get("rules", {}).get("pgn"))
        self.journal = Journal(self.logbook, [0], [self.player.values.tolist()])

    def run(self) -> dict[str, Any]:
        try:
            with closing(self.objective), closing(self.judge):
                return super().run()
        except KeyboardInterrupt as stop:
            if not stop.args or not self.record.iteration:
                raise
            tuned = shlex.quote(str(self._write_values()))
            raise KeyboardInterrupt(f"the values so far are in {tuned}; {stop}") from None

    def _stateful(self) -> dict[str, Any]:
        return {**super()._stateful(), "journal": self.journal}

    def _restore(self) -> None:
        """The verification's size is no part of any step, and may differ from the checkpoint's."""
        wanted = self.settings
        if self.folder.checkpoint.exists():
            stored = storage.load(self.folder.checkpoint, "checkpoint", FORMAT)["config"]
            self.settings = replace(wanted, evaluation=Evaluation(**stored["evaluation"]))
        super()._restore()
        self.settings = wanted
        self.logbook.resume(self.logbook.counts)
        if self.probing is not None:
            self.probing.plan(wanted.iterations * self.probing.batch)

    def _save(self) -> None:
        self.logbook.flush()
        super()._save()
        self._write_values()

    def _write_values(self) -> Path:
        player = self.player
        text, suffix = with_starts(
            player.text, player.named(player.values.detach()), player.earlier
        )
        storage.write_atomic(path := self.folder.path / f"tuned{suffix}", text.encode())
        return path

    def _stream(self, objective: ProgramObjective) -> closing[Stream]:
        return closing(open_stream(build("executor", self.settings.executor), objective.with_notes))

    def _try_a_game(self) -> None:
        """On the objective that tunes, whose engines then go on running."""
        start, learner = self.player.nearest(self.player.column("start")), self.parts.learner
        rows, objective = self.objective.together, self.objective
        for seed in range(_TRIALS):
            before = len(objective.failures)
            learner.objective(start.expand(rows, -1), torch.full((rows, 1), seed))  # type: ignore[attr-defined]
            if len(objective.failures) - before < rows * objective.games_per_seed:
                if self.record.iteration:  # A resumed run's logs are as an unbroken one's.
                    objective.take_notes()
                return
        failure, limit = objective.failures[-1], self.settings.objective.get("limit", {})
        reason = "{kind}: {detail}".format(**failure)
        if failure["kind"] == "hang":
            reason += "; some engines ignore --nodes" if limit.get("nodes") else "; see --timeout"
        raise ValueError(f"the starting values failed {_TRIALS} times of {_TRIALS}: {reason}")

    def _validate(self, monitor: Monitor) -> None:
        """Games are too dear to spend on choosing among iterates."""

    def _iterate(self, monitor: Monitor) -> None:
        self._take_notes(monitor, self.objective, 0)
        with ExitStack() as stack:
            if self.asynchronous and self.probing is not None:
                self.probing.stream = stack.enter_context(self._stream(self.objective))
            try:
                super()._iterate(monitor)
            except ValueError as error:
                if not self.objective.failures:
                    raise
                self._take_notes(monitor, self.objective, self.record.iteration)
                raise ValueError(f"the program keeps failing; see {self.logbook.path}") from error
        self.objective.close()

    def _after_iteration(self, monitor: Monitor) -> None:
        journal, iteration, total = self.journal, self.record.iteration, self.settings.iterations
        self._take_notes(monitor, self.objective, iteration)
        values, failed = self.player.values.tolist(), self.logbook.counts.total()
        named = dict(zip((one.name for one in self.player.free), values, strict=True))
        shown = [f"{name[:20]}={value:.4g}" for name, value in list(named.items())[:3]]
        monitor.status(", ".join(shown + [f"{failed} failed"] * bool(failed)))
        if iteration % -(-total // _PATH_POINTS) == 0 or iteration == total:
            scalars = {f"parameters/{name}": value for name, value in named.items()}
            monitor.scalars(iteration, {**scalars, "failures": failed})
            journal.games.append(self.record.games)
            journal.path.append(values)
        # After each fifth of the run. A bandit's answer jumps, so its path says nothing.
        if self.probing and 5 * iteration % total < 5 and _STEPS_TO_JUDGE <= iteration < total:
            self._warn_once(monitor, self._findings())

    def _findings(self) -> dict[str, str]:
        found = dict(troubles(self.player.free, np.array(self.journal.path)))
        return found | self.probing.fences.sentences if self.probing else found

    def _warn_once(self, monitor: Monitor, sentences: dict[str, str]) -> None:
        for key, sentence in sentences.items():
            if key not in self.journal.warnings:
                self.journal.warnings[key] = sentence
                with monitor.bar.external_write_mode():
                    warnings.warn(sentence, stacklevel=2)

    def _take_notes(self, monitor: Monitor, source: ProgramObjective, stage: int | str) -> None:
        failures, records = source.take_notes()
        # Workers report in any order.
        entries = [{"iteration": stage, **entry} for entry in sorted(failures, key=json.dumps)]
        self._warn_once(monitor, self.logbook.add(entries, sorted(records)))

    def _finish(self, monitor: Monitor) -> dict[str, Any]:
        settings, journal, player = self.settings, self.journal, self.player
        values, tuned = player.values.detach(), self._write_values()
        with warnings.catch_warnings(action="ignore"):  # of glyphs that the font lacks
            picture = plot_paths(player.free, journal.games, np.array(journal.path))
        storage.write_atomic(self.folder.path / PLOT_FILE, picture)
        monitor.bar.close()

        sureness, findings = {}, self._findings()
        if self.probing is not None:
            sureness = self.probing.sureness(cliffs=bool(self.logbook.counts))
        if idle := [name for name, found in sureness.items() if found["chance"]]:
            findings["chance"] = by_chance(idle)
        pairs = settings.evaluation.test_games // 2
        # Playing an opening twice would repeat the games, and only seem to narrow the interval.
        if 0 < (kept := getattr(self.judge, "openings", 0)) < pairs:
            pairs, findings["book"] = kept, f"the book leaves {kept:,} openings to verify on"
        self._warn_once(monitor, findings)
        with self._stream(self.judge) as stream:
            found = verify(self.judge, stream, values, pairs, settings.seed, settings.progress)
        self._take_notes(monitor, self.judge, "verification")
        self.logbook.flush()
        if found["score"] is not None:
            scores = {f"test/{key}": found[key] for key in ("score", "ci95")}
            monitor.scalars(self.record.iteration, scores)
        failures = self.logbook.counts
        result = {
            "parameters": player.named(values),
            "start": player.named(player.column("start")),
            "sureness": sureness,
            "verdict": verdict(found, failures.total()),
            **found,
            **self._totals(),
            "failures": dict(failures),
            "warnings": [*(journal.warnings[kind] for kind in failures), *findings.values()],
            "tuned_file": tuned.name,
        }
        self.folder.write_result(result)
        return result
