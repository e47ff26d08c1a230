"""Talks to one engine, with a deadline on every answer.

`chess.engine` waits for ever on a search by depth or nodes, and its one event loop would cost games
on the clock. This needs only a few lines of the protocol.
"""

import os
import re
import select
import subprocess
import time
from collections.abc import Mapping, Sequence
from contextlib import ExitStack, suppress
from datetime import datetime
from pathlib import Path
from tempfile import TemporaryFile
from typing import NamedTuple

from spsa_torch.tuning.engines.options import Option, read_option
from spsa_torch.tuning.processes import ProgramFailure, child, crash, kill

MATE = 10**6  # centipawns, less the moves to it
_SCORE = re.compile(rb"\sscore\s+(cp|mate)\s+([-+]?\d{1,9})")
_DEPTH = re.compile(rb"\sdepth\s+(\d{1,9})")
_ASIDE = re.compile(rb"\s(string\s|multipv\s+(?!1\b))")
_MAX_LINE = 2**16
_GRACE = 1.0  # seconds, to stop or to quit


class Answer(NamedTuple):
    move: str
    score: int | None  # the last that it gave, for the side to move
    depth: int
    seconds: float


class Engine:
    """One process, which plays game after game. `log` is a file that gets all that is said."""

    def __init__(self, words: Sequence[str], timeout: float, log: str | None = None) -> None:
        self.timeout, self.name = timeout, Path(words[0]).name
        self.options: dict[str, Option] = {}  # by lower-case name: UCI ignores case
        self._sent: dict[str, str] = {}
        self._unread, self._scored = b"", b""
        with ExitStack() as stack:
            self._errors = stack.enter_context(TemporaryFile(buffering=0))
            self._log = stack.enter_context(Path(log).open("ab", buffering=0)) if log else None
            pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": self._errors}
            self._process = process = stack.enter_context(child(words, **pipes))
            assert process.stdin is not None and process.stdout is not None
            self._input, self._output = process.stdin.fileno(), process.stdout.fileno()
            os.set_blocking(self._input, False)
            self._exchange(["uci"], b"uciok", timeout)
            self._resources = stack.pop_all()

    def is_ready(self) -> bool:
        """Whether it has survived its last game."""
        with suppress(ProgramFailure):
            return bool(self._exchange(["isready"], b"readyok", self.timeout))
        return False

    def new_game(self, options: Mapping[str, str]) -> None:
        """Sends the options that have changed: to set Hash or Threads again may take seconds."""
        lines = []
        for name, value in {name.lower(): value for name, value in options.items()}.items():
            if (option := self.options.get(name)) is None:
                continue
            if option.kind == "button":
                lines += [f"setoption name {option.name}"] * (value == "true")
            elif self._sent.get(name) != value:
                lines.append(f"setoption name {option.name} value {value}")
                self._sent[name] = value
        self._errors.truncate(self._errors.seek(0))
        if lines:
            self._exchange([*lines, "isready"], b"readyok", self.timeout)
        self._exchange(["ucinewgame", "isready"], b"readyok", self.timeout)

    def search(self, position: str, limit: str, clock: float | None = None) -> Answer:
        """`clock` is the most seconds that it may take."""
        self._scored, began = b"", time.monotonic()
        lines = [f"position {position}", f"go {limit}"]
        try:
            words = self._exchange(lines, b"bestmove", self.timeout if clock is None else clock)
        except ProgramFailure as failure:
            if clock is None or failure.kind != "hang":
                raise
            words = self._exchange(["stop"], b"bestmove", min(_GRACE, self.timeout), failure)
        seconds = time.monotonic() - began
        if clock is not None and seconds > clock:
            raise ProgramFailure("loss on time", f"{seconds:.3f} s for a move, of {clock:.3f} s")
        score, depth = None, _DEPTH.search(self._scored)
        if found := _SCORE.search(self._scored):
            score = int(found[2])
            score = score if found[1] == b"cp" else (MATE if score > 0 else -MATE) - score
        move = words[1].decode(errors="replace") if len(words) > 1 else ""
        return Answer(move, score, int(depth[1]) if depth else 0, seconds)

    def interrupt(self) -> None:
        """From another thread than the one that waits for an answer."""
        with suppress(OSError):
            os.write(self._input, b"stop\nquit\n")

    def close(self) -> None:
        """Time to quit lets an engine write its files, such as a profile."""
        self._note(">", [b"quit"])
        with suppress(OSError, subprocess.TimeoutExpired):
            os.write(self._input, b"quit\n")
            self._process.wait(_GRACE)
        self._resources.close()

    def _exchange(
        self, lines: list[str], last: bytes, seconds: float, late: ProgramFailure | None = None
    ) -> list[bytes]:
        """Send lines, and return the words of the answer that begins with `last`.

        It reads while it writes, since an engine that answers every line stops reading once its
        own pipe is full.
        """
        unsent, deadline = ("\n".join(lines) + "\n").encode(), time.monotonic() + seconds
        self._note(">", unsent.splitlines())
        while True:
            try:
                unsent = unsent[os.write(self._input, unsent) :] if unsent else b""
            except BlockingIOError:
                pass
            except BrokenPipeError:  # The next read finds out why.
                unsent = b""
            pipes = select.poll()
            pipes.register(self._output, select.POLLIN)
            if unsent:
                pipes.register(self._input, select.POLLOUT)
            left = deadline - time.monotonic()
            if left <= 0 or not (ready := dict(pipes.poll(1000 * left))):
                raise late or ProgramFailure("hang", f"no {last.decode()} within {seconds:g} s")
            if self._output in ready and (answer := self._read(last)) and not unsent:
                return answer

    def _read(self, last: bytes) -> list[bytes] | None:
        if not (more := os.read(self._output, _MAX_LINE)):
            with suppress(subprocess.TimeoutExpired):
                self._process.wait(_GRACE)
            kill(self._process)
            raise crash(self._process.wait(), self._errors)
        *lines, rest = (self._unread + more).split(b"\n")
        self._unread = rest[:_MAX_LINE]
        self._note("<", lines)
        for line in lines:
            first = line.split(None, 1)[:1]
            if first == [last]:
                return line.split()
            if first == [b"info"] and b"score" in line and not _ASIDE.search(line):
                self._scored = line
            elif last == b"uciok" and (option := read_option(line.decode(errors="replace"))):
                self.options[option.name.lower()] = option
        return None

    def _note(self, arrow: str, lines: list[bytes]) -> None:
        if self._log is not None and lines:
            head = f"{datetime.now():%H:%M:%S.%f} {self.name}[{self._process.pid}] {arrow} "
            self._log.write(b"".join(head.encode() + line.rstrip() + b"\n" for line in lines))
