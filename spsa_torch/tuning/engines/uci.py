"""Talks to one engine, with a deadline on every answer.

`chess.engine` waits for ever on a search by depth or nodes, and its one event loop would cost games
on the clock. This needs only a few lines of the protocol.
"""

import os
import re
import selectors
import subprocess
import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from tempfile import TemporaryFile
from typing import IO, NamedTuple

from spsa_torch.tuning.processes import ProgramFailure, child, crash, kill

_OPTION = re.compile(r"option\s+name\s+(.+?)\s+type\s+(\w+)(.*)")
_RANGE = re.compile(r"\bmin\s+(-?\d+)\s+max\s+(-?\d+)")
_MAX_LINE = 2**16


class Option(NamedTuple):
    name: str
    kind: str  # spin, check, combo, string or button
    span: tuple[int, int] | None


class Engine:
    def __init__(self, process: subprocess.Popen[bytes], errors: IO[bytes], timeout: float) -> None:
        assert process.stdin is not None and process.stdout is not None
        self._process, self._errors, self.timeout = process, errors, timeout
        self._input, self._output, self._unread = process.stdin, process.stdout, b""
        self.options: dict[str, Option] = {}  # by lower-case name: UCI ignores case
        self.send("uci")
        for line in self._lines_until("uciok", timeout):
            if found := _OPTION.match(line):
                limits = _RANGE.search(found[3])
                span = (int(limits[1]), int(limits[2])) if limits else None
                self.options[found[1].lower()] = Option(found[1], found[2], span)

    def send(self, line: str) -> None:
        with suppress(BrokenPipeError):  # The next read finds out why.
            self._input.write(f"{line}\n".encode())

    def new_game(self, options: Mapping[str, str]) -> None:
        """An engine's own book would hide the openings, so it is off unless `options` say so."""
        wanted = {"ownbook": "false", **{name.lower(): value for name, value in options.items()}}
        for name, value in wanted.items():
            if name in self.options:
                self.send(f"setoption name {self.options[name].name} value {value}")
        self.send("isready")
        self._lines_until("readyok", self.timeout)
        self.send("ucinewgame\nisready")
        self._lines_until("readyok", self.timeout)

    def best_move(self, position: str, limit: str, seconds: float) -> str:
        self.send(f"position {position}\ngo {limit}")
        words = self._lines_until("bestmove", seconds)[-1].split()
        return words[1] if len(words) > 1 else ""

    def _lines_until(self, word: str, seconds: float) -> list[str]:
        deadline, lines = time.monotonic() + seconds, []
        with selectors.PollSelector() as selector:
            selector.register(self._output, selectors.EVENT_READ)
            while True:
                line, ended, rest = self._unread.partition(b"\n")
                if ended:
                    self._unread, text = rest, line.decode(errors="replace").strip()
                    if text.startswith((word, "option")):
                        lines.append(text)
                    if text.startswith(word):
                        return lines
                    continue
                left = deadline - time.monotonic()
                if left <= 0 or not selector.select(left):
                    raise ProgramFailure("hang", f"no {word} within {seconds:g} s")
                if not (more := os.read(self._output.fileno(), _MAX_LINE)):
                    with suppress(subprocess.TimeoutExpired):
                        self._process.wait(1)
                    kill(self._process)
                    raise crash(self._process.wait(), self._errors)
                self._unread = line[:_MAX_LINE] + more


@contextmanager
def start_engine(words: Sequence[str], timeout: float) -> Iterator[Engine]:
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with TemporaryFile() as errors, child(words, stderr=errors, **pipes) as process:
        yield Engine(process, errors, timeout)
