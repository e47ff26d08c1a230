"""A run's folder: its config, checkpoint, chosen player and result."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict
from datetime import datetime
from itertools import count
from pathlib import Path
from typing import Any

import yaml
from filelock import FileLock, Timeout

from spsa_torch.core import storage
from spsa_torch.core.text import read_text
from spsa_torch.games._saved import PLAYER_FILE
from spsa_torch.training.settings import Settings, dotted, stored_settings

FORMAT = 2  # of config.yaml, checkpoint.pt and result.json
# Keys that a resumed run may change: none of them alters what an iteration computes.
CHANGEABLE = ("iterations", "steps", "device", "executor", "checkpoint_seconds", "progress")
_PLACES = ("out", "resume")  # not stored, so that a folder can move
_LOCK = ".lock"


def fresh_folder(name: str, parent: Path = Path("runs")) -> Path:
    """Create `runs/DATE_TIME_name`, numbered if another run took it in the same second."""
    safe = "".join(letter if letter.isalnum() or letter in "-." else "_" for letter in name[:80])
    stem = f"{datetime.now():%Y-%m-%d_%H-%M-%S}_{safe}"
    for number in count(1):
        path = parent / (stem if number == 1 else f"{stem}_{number}")
        try:
            path.mkdir(parents=True)
        except FileExistsError:
            continue
        break
    return path


def _stored(settings: Settings) -> dict[str, Any]:
    return {key: value for key, value in asdict(settings).items() if key not in _PLACES}


class RunFolder:
    def __init__(self, path: str | Path) -> None:
        self.path = Path(path).expanduser()
        self.config = self.path / "config.yaml"
        self.checkpoint = self.path / "checkpoint.pt"
        self.player = self.path / PLAYER_FILE
        self.result = self.path / "result.json"

    def check_unused(self, resume: str = "resume=") -> None:
        """Refuse a folder where a new run would overwrite something. `resume` is the way to."""
        if self.path.exists() and not self.path.is_dir():
            raise ValueError(f"{self.path} is a file, and a run needs a folder")
        if any(path.exists() for path in (self.config, self.checkpoint, self.player, self.result)):
            raise ValueError(
                f"{self.path} already holds a run: continue it with {resume}{self.path}, "
                "or choose another folder"
            )

    @contextmanager
    def locked(self) -> Iterator[None]:
        """Keep other processes out. The system frees the lock of a process that was killed."""
        self.path.mkdir(parents=True, exist_ok=True)
        try:
            lock = FileLock(self.path / _LOCK).acquire(timeout=0)
        except Timeout:
            raise ValueError(f"another process is training in {self.path}") from None
        with lock:
            yield

    def write_settings(self, settings: Settings) -> None:
        text = yaml.safe_dump({"format": FORMAT, **_stored(settings)}, sort_keys=False)
        storage.write_atomic(self.config, text.encode())

    def read_settings(self) -> Settings:
        if not self.config.is_file():
            raise ValueError(f"no run in {self.path}: it has no {self.config.name}")
        try:
            config = yaml.safe_load(read_text(self.config))
        except yaml.YAMLError as error:
            raise ValueError(f"{self.config} is damaged: {error}") from None
        version = config.pop("format", None) if isinstance(config, dict) else None
        storage.check_format(self.config, version, FORMAT)
        return stored_settings(config)

    def write_checkpoint(self, settings: Settings, state: dict[str, Any]) -> None:
        storage.save(self.checkpoint, "checkpoint", FORMAT, {"config": _stored(settings), **state})

    def read_checkpoint(self, settings: Settings) -> dict[str, Any] | None:
        """None for a run that stopped before its first checkpoint."""
        if not self.checkpoint.exists():
            return None
        state = storage.load(self.checkpoint, "checkpoint", FORMAT)
        now = dict(dotted(_stored(settings)))
        for key, before in dotted(state["config"]):
            if key.partition(".")[0] not in CHANGEABLE and now.get(key) != before:
                raise ValueError(
                    f"{self.config} has {key}={now.get(key)}, but the checkpoint has {before}; "
                    f"to go on with other settings, begin a new run with start_from={self.path}"
                )
        return state

    def write_result(self, result: dict[str, Any]) -> None:
        text = json.dumps({"format": FORMAT, **result}, indent=2) + "\n"
        storage.write_atomic(self.result, text.encode())

    def read_result(self) -> dict[str, Any]:
        if not self.result.is_file():
            raise ValueError(f"no finished run in {self.path}: it has no {self.result.name}")
        try:
            result = json.loads(read_text(self.result))
        except json.JSONDecodeError as error:
            raise ValueError(f"{self.result} is damaged: {error}") from None
        version = result.get("format") if isinstance(result, dict) else None
        storage.check_format(self.result, version, FORMAT)
        for key in ("seed", "score", "ci95", "training_games"):
            if type(result.get(key)) not in (int, float):
                raise ValueError(f"{self.result} is damaged: {key} is {result.get(key)!r}")
        return dict(result)
