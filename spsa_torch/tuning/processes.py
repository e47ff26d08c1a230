"""Child processes that never outlive us, and the ways in which they fail."""

import atexit
import os
import shutil
import signal
import subprocess
import sys
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import IO, Any

_TAIL_BYTES = 2**16
_lock = threading.Lock()


class ProgramFailure(Exception):
    """One run or game gave no result. `kind` is a word or two to count it under."""

    def __init__(self, kind: str, detail: str) -> None:
        super().__init__(kind, detail)
        self.kind, self.detail = kind, detail

    def __str__(self) -> str:
        return f"{self.kind}: {self.detail}"


@cache
def _reaper() -> IO[bytes]:
    script = str(Path(__file__).with_name("reaper.py"))
    reaper = subprocess.Popen(
        [sys.executable, "-I", "-S", script],
        stdin=subprocess.PIPE,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
        bufsize=0,
        start_new_session=True,
    )
    atexit.register(reaper.communicate)
    assert reaper.stdin is not None
    return reaper.stdin


def check_program(name: str) -> None:
    if os.name != "posix":
        raise ValueError("tuning an outside program needs Linux, macOS or WSL")
    if shutil.which(name) is None:
        hint = f"; for the file here, write ./{name}" if Path(name).is_file() else ""
        hint = "; it is not executable" if hint and "/" in name else hint
        raise ValueError(f"cannot run {name!r}{hint or ': no such program'}")


def kill(process: subprocess.Popen[bytes]) -> None:
    """The process, and all that it has started."""
    with suppress(ProcessLookupError, PermissionError):
        os.killpg(process.pid, signal.SIGKILL)


@contextmanager
def child(words: Sequence[str], **streams: Any) -> Iterator[subprocess.Popen[bytes]]:
    """A program in a process group of its own, where our Ctrl-C does not pass for its crash.

    It stays in our session: Linux shares out the CPU by session, so a new one would escape `nice`.
    """
    with _lock:
        reaper = _reaper()
    try:
        process = subprocess.Popen(words, bufsize=0, process_group=0, **streams)
    except OSError as error:
        raise ProgramFailure("crash", f"{words[0]} did not start: {error}") from None
    with process:
        try:
            reaper.write(b"+%d\n" % process.pid)
            yield process
        finally:
            kill(process)
            with suppress(ValueError):  # At exit, the reaper may have gone first.
                reaper.write(b"-%d\n" % process.pid)


def last_line(file: IO[bytes]) -> str:
    """The last line with anything on it, of what a child wrote to this file."""
    file.seek(max(file.seek(0, os.SEEK_END) - _TAIL_BYTES, 0))
    lines = file.read().decode("utf-8-sig", errors="replace").strip().splitlines()
    return lines[-1].strip() if lines else ""


def crash(status: int, errors: IO[bytes]) -> ProgramFailure:
    how = f"exit status {status}" if status >= 0 else f"{signal.strsignal(-status)}"
    said = last_line(errors)[:200]
    return ProgramFailure("crash", f"{how}, after {said!r}" if said else how)
