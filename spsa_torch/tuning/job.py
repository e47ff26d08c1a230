"""From what a user asks to tune, to the settings of a run."""

import warnings
from dataclasses import dataclass, fields, replace
from pathlib import Path
from typing import Any

from spsa_torch.core.objective import MAX_GAMES
from spsa_torch.learners.bandit_learner import MAX_ARMS
from spsa_torch.training.run_folder import RunFolder
from spsa_torch.training.settings import Evaluation, Settings
from spsa_torch.tuning.commands import ALL, SEED, Command
from spsa_torch.tuning.conditions import (
    Conditions,
    engine_words,
    executor_node,
    fixed_options,
    node,
)
from spsa_torch.tuning.learners import BanditTuner, ProbingTuner
from spsa_torch.tuning.objectives import HELD_OUT, CommandObjective, EngineObjective, kept_openings
from spsa_torch.tuning.parameter_lists import Parameter, read_list
from spsa_torch.tuning.processes import check_program
from spsa_torch.tuning.referee import Referee, Side
from spsa_torch.tuning.values import ParameterValues

__all__ = ["Job", "default_batch", "executor_node", "resumed_settings"]

METHODS = ("rspsa", "classic", "uniform", "ucb", "ucb_v", "race")
MIN_EVALUATIONS = 20
_TRIAL = 2  # evaluations, spent on seeing that the program runs at all
_ENOUGH_TO_VERIFY = 12  # Fewer than six pairs can never show a difference.


def default_batch(pairs: int) -> int:
    """Enough steps to get somewhere, and then enough pairs to keep workers busy."""
    return min(max(pairs // 60, 2), 32)


def _within(name: str, value: float | None, low: int, high: int) -> None:
    if value is not None and not low <= value <= high:
        raise ValueError(f"--{name} must be from {low:,} to {high:,}, got {value}")


def _to_verify(evaluations: int, verify: int | None) -> int:
    _within("evaluations", evaluations, MIN_EVALUATIONS, MAX_GAMES)
    _within("verify", verify, 4, evaluations - _TRIAL - 4)
    return verify or max(evaluations // 10, min(_ENOUGH_TO_VERIFY, evaluations // 3))


def resumed_settings(
    folder: str,
    executor: dict[str, Any],
    progress: bool = True,
    evaluations: int | None = None,
    verify: int | None = None,
) -> Settings:
    """`evaluations` is a new total, which extends the run."""
    settings = RunFolder(folder).read_settings()
    if not settings.tunes_a_program:
        raise ValueError(f"{folder} is a training run; continue it with train resume={folder}")
    settings = replace(settings, resume=folder, executor=executor, progress=progress)
    if "games" not in settings.player:
        settings.player["earlier"] = True
    if evaluations is None and verify is None:
        return settings
    # A batch counts pairs, but for a bandit's pulls of a command.
    one_run = "arms" in settings.optimizer and "command" in settings.objective
    each_step, before = settings.optimizer["batch"] * (2 - one_run), settings.evaluation.test_games
    planned = settings.iterations * each_step + before + _TRIAL
    if evaluations is None:
        assert verify is not None
        _within("verify", verify, 4, MAX_GAMES)
    else:
        if evaluations < planned:
            raise ValueError(f"--evaluations is a total, and this run already has {planned:,}")
        usual = min(_to_verify(evaluations, verify), before + evaluations - planned)
        verify = verify or max(usual, before)
        steps = (evaluations - verify - _TRIAL) // each_step
        settings.iterations = max(steps, settings.iterations)
    return replace(settings, evaluation=replace(settings.evaluation, test_games=verify))


@dataclass
class Job(Conditions):
    """The fields are the options of `spsa-torch tune`."""

    params: str
    evaluations: int = 1000
    command: str | None = None
    minimize: bool = False
    engine: str | None = None
    method: str = "rspsa"
    batch: int | None = None
    arms: int = 49
    verify: int | None = None
    seed: int = 0
    out: str | None = None

    def settings(self, executor: dict[str, Any], progress: bool = True) -> Settings:
        """Checks all that can be checked before a game is played."""
        self._check_options()
        verify = _to_verify(self.evaluations, self.verify)
        games = self.evaluations - verify - _TRIAL
        text, parameters = read_list(self.params, games)
        integers: list[str] = []
        if self.command is not None:
            objective = self._command(self.command, parameters)
        else:
            objective, integers, verify = self._engine(str(self.engine), parameters, verify)
        for one in ParameterValues(text, integers, games).free:
            if one.width != one.c_end:
                how = "" if self.engine else "; write its start with a point to make it real"
                warnings.warn(
                    f"{one.name} is an integer, so its step becomes 0.5{how}", stacklevel=2
                )
        optimizer, iterations = self._optimizer((self.evaluations - verify - _TRIAL) // 2)
        return Settings(
            player=node(ParameterValues, text=text, integers=integers, games=games),
            objective=objective,
            optimizer=optimizer,
            executor=executor,
            name=f"tune_{Path(self.params).stem}",
            seed=self.seed,
            iterations=iterations,
            out=self.out,
            device="cpu",
            evaluation=Evaluation(test_games=verify),
            checkpoint_seconds=2.0,
            progress=progress,
        )

    def _check_options(self) -> None:
        if (self.command is None) == (self.engine is None):
            raise ValueError("say what to tune, with either --command or --engine")
        if self.engine is not None and self.minimize:
            raise ValueError("--minimize is for a command")
        for one in fields(Conditions) if self.engine is None else ():
            if one.name != "timeout" and getattr(self, one.name) not in (None, False, [], ()):
                raise ValueError(f"--{one.name.replace('_', '-')} is for an engine")
        if self.method not in METHODS:
            raise ValueError(f"--method must be one of {', '.join(METHODS)}, got {self.method}")
        _within("batch", self.batch, 1, 10**6)
        _within("arms", self.arms, 2, MAX_ARMS)
        self.check_timeout()

    def _optimizer(self, pairs: int) -> tuple[dict[str, Any], int]:
        batch = self.batch or default_batch(pairs)
        if batch > pairs:
            raise ValueError(f"--batch is {batch} pairs, but --evaluations leaves only {pairs}")
        iterations, method, games = pairs // batch, self.method, self.engine is not None
        if method in METHODS[:2]:
            sizes = {"batch": batch, "pairs": iterations * batch}
            return node(ProbingTuner, method=method, games=games, **sizes), iterations
        pulls, spread = (batch, 2.0) if games else (2 * batch, None)
        bandit = node(BanditTuner, method=method, batch=pulls, arms=self.arms, spread=spread)
        return bandit, iterations

    def _command(self, template: str, parameters: list[Parameter]) -> dict[str, Any]:
        command = Command(template, [one.name for one in parameters], self.timeout)
        check_program(command.words[0])
        for one in parameters:
            if not one.frozen and not {one.name, ALL} & command.placeholders:
                raise ValueError(f"the command never gets {one.name}: add {{{one.name}}} to it")
        if SEED not in command.placeholders:
            warnings.warn("without {seed}, the two runs of a pair cannot share luck", stacklevel=2)
        return node(
            CommandObjective, command=template, timeout=self.timeout, minimize=self.minimize
        )

    def _engine(
        self, line: str, parameters: list[Parameter], verify: int
    ) -> tuple[dict[str, Any], list[str], int]:
        """The objective, the integers' names, and the games that the verification can play."""
        words = engine_words(line)
        referee, rules = self.settle([self.params, words[0]])
        options, integers = referee.check(words, fixed_options(self.option), parameters)
        named = set(integers)
        whole = [one.among(named) for one in parameters]
        rules["restart"] = self.restart or _remembers(referee, Side("", words, options), whole)
        held_out = min(max(referee.openings // (verify // 2), 2), HELD_OUT)
        if kept := kept_openings(referee.openings, held_out):
            if 2 * kept < verify - 1:
                short = f"the book's {referee.openings:,} openings leave {kept:,} to verify on"
                warnings.warn(f"{short}: {2 * kept:,} games, not {verify:,}", stacklevel=2)
            verify = min(verify, 2 * kept)
        elif referee.openings:
            warnings.warn(
                "the book is too small to spare openings, so the verification plays random ones",
                stacklevel=2,
            )
        shared = {key: rules.pop(key) for key in ("limit", "timeout", "book", "book_digest")}
        objective = node(
            EngineObjective, engine=words, options=options, held_out=held_out, **shared
        )
        return objective | {"duels": self.method in METHODS[:2], "rules": rules}, integers, verify


def _remembers(referee: Referee, side: Side, parameters: list[Parameter]) -> bool:
    """An engine that reads its options once, or caches what they gave, would blur every probe."""
    start, other = {}, {}
    for one in parameters:
        away = 3 * one.width * (1 if 2 * one.start < one.low + one.high else -1)
        start[one.name] = one.rounded(one.start)
        other[one.name] = one.rounded(one.start + away * (not one.frozen))
    if remembers := referee.remembers(
        side._replace(values=start), side._replace(values=other).options
    ):
        found = "the engine plays differently after it has had other values"
        warnings.warn(f"{found}, so it is restarted for each game, as by --restart", stacklevel=2)
    return remembers
