"""From what a user asks to tune, to the settings of a run."""

import os
import shlex
import shutil
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import Any

from spsa_torch.core.objective import MAX_GAMES
from spsa_torch.core.text import read_text
from spsa_torch.executors.local import LocalExecutor
from spsa_torch.executors.ray import RayExecutor
from spsa_torch.learners.bandit_learner import MAX_ARMS
from spsa_torch.training.run_folder import RunFolder
from spsa_torch.training.settings import Evaluation, Settings
from spsa_torch.tuning.commands import ALL, SEED, Command
from spsa_torch.tuning.learners import BanditTuner, ProbingTuner
from spsa_torch.tuning.objectives import (
    CommandObjective,
    EngineObjective,
    book_and_digest,
)
from spsa_torch.tuning.parameter_lists import Parameter, parse_parameters
from spsa_torch.tuning.processes import ProgramFailure, check_program
from spsa_torch.tuning.values import ParameterValues

METHODS = ("rspsa", "classic", "uniform", "ucb", "ucb_v", "race")
MIN_EVALUATIONS = 20
MAX_TIMEOUT = 10**6
_MAX_LIST_BYTES = 2**22
_TRIAL = 2  # evaluations, spent on seeing that the program runs at all


def _node(target: type, **arguments: Any) -> dict[str, Any]:
    return {"_target_": f"{target.__module__}.{target.__name__}", **arguments}


def default_batch(pairs: int) -> int:
    """Enough steps to get somewhere, and then enough pairs to keep workers busy."""
    return min(max(pairs // 60, 2), 32)


def executor_node(executor: str, workers: int | None, address: str | None) -> dict[str, Any]:
    if executor == "ray":
        if workers is not None:
            raise ValueError("--workers is for the local executor; Ray uses its cluster's CPUs")
        return _node(RayExecutor, address=address)
    if address is not None:
        raise ValueError("--address needs --executor ray")
    return _node(LocalExecutor, workers=(os.cpu_count() or 1) if workers is None else workers)


def resumed_settings(folder: str, executor: dict[str, Any], progress: bool = True) -> Settings:
    settings = RunFolder(folder).read_settings()
    if not settings.tunes_a_program:
        raise ValueError(f"{folder} is a training run; continue it with train resume={folder}")
    return replace(settings, resume=folder, executor=executor, progress=progress)


@dataclass
class Job:
    """The fields are the options of `spsa-torch tune`."""

    params: str
    evaluations: int = 1000
    command: str | None = None
    minimize: bool = False
    engine: str | None = None
    book: str | None = None
    depth: int | None = None
    nodes: int | None = None
    tc: str | None = None
    option: Sequence[str] = field(default_factory=list)
    method: str = "rspsa"
    batch: int | None = None
    arms: int = 49
    verify: int | None = None
    timeout: float = 60.0
    seed: int = 0
    out: str | None = None

    def settings(self, executor: dict[str, Any], progress: bool = True) -> Settings:
        """Checks all that can be checked before a game is played."""
        self._check_options()
        path = Path(self.params).expanduser()
        text = read_text(path, _MAX_LIST_BYTES)
        parameters = parse_parameters(text, str(path))
        integers: list[str] = []
        if self.command is not None:
            objective = self._command(self.command, parameters)
        else:
            objective, integers = self._engine(str(self.engine), parameters)
        for one in ParameterValues(text, integers).free:
            if one.width != one.c_end:
                how = "" if self.engine else "; write its start with a point to make it real"
                warnings.warn(
                    f"{one.name} is an integer, so its step becomes 0.5{how}", stacklevel=2
                )
        verify = max(self.evaluations // 10, 4) if self.verify is None else self.verify
        optimizer, iterations = self._optimizer((self.evaluations - verify - _TRIAL) // 2)
        return Settings(
            player=_node(ParameterValues, text=text, integers=integers),
            objective=objective,
            optimizer=optimizer,
            executor=executor,
            name=f"tune_{path.stem}",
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
        foreign = ("minimize",) if self.engine else ("book", "depth", "nodes", "tc", "option")
        if given := [name for name in foreign if getattr(self, name) not in (None, False, [], ())]:
            raise ValueError(f"--{given[0]} is for {'a command' if self.engine else 'an engine'}")
        if self.method not in METHODS:
            raise ValueError(f"--method must be one of {', '.join(METHODS)}, got {self.method}")
        spans = {
            "evaluations": (MIN_EVALUATIONS, MAX_GAMES),
            "verify": (4, self.evaluations - _TRIAL - 4),
            "batch": (1, 10**6),
            "arms": (2, MAX_ARMS),
            "timeout": (0.001, MAX_TIMEOUT),
        }
        for name, (low, high) in spans.items():
            if (value := getattr(self, name)) is not None and not low <= value <= high:
                raise ValueError(f"--{name} must be from {low:,} to {high:,}, got {value}")

    def _optimizer(self, pairs: int) -> tuple[dict[str, Any], int]:
        batch = self.batch or default_batch(pairs)
        if batch > pairs:
            raise ValueError(f"--batch is {batch} pairs, but --evaluations leaves only {pairs}")
        iterations, method = pairs // batch, self.method
        if method in METHODS[:2]:
            node = _node(ProbingTuner, method=method, batch=batch, pairs=iterations * batch)
            node["games"] = self.engine is not None
        else:
            pulls, spread = (batch, 2.0) if self.engine else (2 * batch, None)
            node = _node(BanditTuner, method=method, batch=pulls, arms=self.arms, spread=spread)
        return node, iterations

    def _command(self, template: str, parameters: list[Parameter]) -> dict[str, Any]:
        command = Command(template, [one.name for one in parameters], self.timeout)
        check_program(command.words[0])
        for one in parameters:
            if not one.frozen and not {one.name, ALL} & command.placeholders:
                raise ValueError(f"the command never gets {one.name}: add {{{one.name}}} to it")
        if SEED not in command.placeholders:
            warnings.warn("without {seed}, the two runs of a pair cannot share luck", stacklevel=2)
        return _node(
            CommandObjective, command=template, timeout=self.timeout, minimize=self.minimize
        )

    def _engine(self, line: str, parameters: list[Parameter]) -> tuple[dict[str, Any], list[str]]:
        from spsa_torch.tuning.engines.games import Limit
        from spsa_torch.tuning.engines.uci import start_engine

        limit = Limit(self.depth, self.nodes, self.tc)
        words = [line] if Path(line).is_file() else shlex.split(line) or [""]
        check_program(words[0])
        words[0] = str(Path(str(shutil.which(words[0]))).absolute())
        try:
            with start_engine(words, self.timeout) as engine:
                offered = engine.options
        except ProgramFailure as failure:
            raise ValueError(f"{line} does not answer as a UCI engine: {failure}") from None
        options = _fixed_options(self.option)
        integers = _check_engine_options(offered, parameters, options)
        node = _node(EngineObjective, engine=words, limit=asdict(limit), timeout=self.timeout)
        node |= {"options": options, "duels": self.method in METHODS[:2]}
        if self.book is not None:
            book = Path(self.book).expanduser().resolve()
            _, digest = book_and_digest(str(book), book.stat().st_mtime_ns)
            node |= {"book": str(book), "book_digest": digest}
        return node, integers


def _fixed_options(words: Sequence[str]) -> dict[str, str]:
    for word in words:
        if "=" not in word or not word.isprintable():
            raise ValueError(f"--option must be NAME=VALUE on one line, got {word!r}")
    return {name.strip(): value.strip() for name, _, value in (w.partition("=") for w in words)}


def _check_engine_options(
    offered: Mapping[str, Any], parameters: list[Parameter], fixed: Mapping[str, str]
) -> list[str]:
    """An engine ignores what it does not know, so refuse that. Returns the integers' names."""
    from difflib import get_close_matches

    names = [*fixed, *(one.name for one in parameters)]
    lowered = [name.lower() for name in names]
    for name in names:
        if name.lower() not in offered:
            close = get_close_matches(name.lower(), offered, n=3) or list(offered)[:10]
            others = ", ".join(offered[key].name for key in close) or "none"
            raise ValueError(f"the engine has no option {name!r}; it has {others}")
        if lowered.count(name.lower()) > 1:
            raise ValueError(f"the option {name} is set twice")
    for one in parameters:
        option = offered[one.name.lower()]
        if option.kind not in ("spin", "string"):
            raise ValueError(f"{one.name} is a {option.kind} option, which takes no number")
        if option.span and not option.span[0] <= one.low <= one.high <= option.span[1]:
            asked, (low, high) = f"{one.low:g} to {one.high:g}", option.span
            raise ValueError(f"{one.name} ranges from {asked}; the engine takes {low} to {high}")
    return [one.name for one in parameters if offered[one.name.lower()].kind == "spin"]
