"""Worker processes on this machine, for objectives that spend their time in Python."""

import contextlib
import gc
import multiprocessing
import os
import pickle
import signal
import sys
import warnings
import weakref
from collections import deque
from multiprocessing.connection import Connection, wait
from typing import Any

import torch
from torch import Tensor

from spsa_torch.core.objective import Objective

# A fork starts at once, and needs neither picklable classes nor a guard in the user's script.
_CONTEXT: Any = multiprocessing.get_context("fork" if sys.platform == "linux" else "spawn")
_PARENTS_ENDS: "weakref.WeakSet[Connection]" = weakref.WeakSet()


def usable_cores() -> int:
    """How many workers this process can keep busy. A worker of someone else's can start none."""
    if multiprocessing.current_process().daemon:
        return 1
    return len(os.sched_getaffinity(0)) if sys.platform == "linux" else os.cpu_count() or 1


def _serve(objective: Objective, pipe: Connection) -> None:
    gc.freeze()  # A collection would touch, and so copy, all of the parent's memory.
    # Only with these closed does a worker learn that its parent was killed.
    for end in _PARENTS_ENDS:
        end.close()
    for number in (signal.SIGINT, signal.SIGTERM):  # The parent finishes its iteration first.
        signal.signal(number, signal.SIG_IGN)
    torch.set_num_threads(1)
    objective.take_notes()  # those of the parent
    with contextlib.suppress(EOFError, OSError):
        while True:
            changed, seed, population, seeds = pickle.loads(pipe.recv_bytes())
            try:
                for tensor, values in zip(objective.changing(), changed, strict=False):
                    tensor.copy_(values)
                torch.default_generator.manual_seed(seed)
                payoffs = objective(torch.from_numpy(population), torch.from_numpy(seeds))
                answer: Any = payoffs.detach().numpy(), objective.take_notes()
            except Exception as error:
                if os.environ.get("SPSA_TORCH_DEBUG"):
                    sys.excepthook(*sys.exc_info())  # type: ignore[arg-type]
                answer = ValueError(str(error) if isinstance(error, ValueError) else repr(error))
            pipe.send_bytes(pickle.dumps(answer))


def _stop(processes: dict[Connection, Any], owner: int) -> None:
    if os.getpid() == owner:
        for pipe, process in processes.items():
            pipe.close()
            process.kill()
            process.join()
        processes.clear()


class Workers:
    """Up to `count` processes, started when first needed. Each holds a copy of the objective."""

    def __init__(self, objective: Objective, count: int) -> None:
        self.objective, self.count = objective, count
        self._processes: dict[Connection, Any] = {}
        self._versions: dict[Connection, list[int]] = {}
        weakref.finalize(self, _stop, self._processes, os.getpid())

    def _start(self) -> None:
        own, theirs = _CONTEXT.Pipe()
        _PARENTS_ENDS.add(own)
        process = _CONTEXT.Process(target=_serve, args=(self.objective, theirs), daemon=True)
        with warnings.catch_warnings(action="ignore", category=DeprecationWarning):  # of threads
            process.start()
        theirs.close()
        self._processes[own] = process

    def _send(self, pipe: Connection, piece: tuple[Tensor, Tensor], seed: int) -> None:
        tensors = self.objective.changing()
        versions = [tensor._version for tensor in tensors]
        changed = [] if self._versions.get(pipe) == versions else [t.detach() for t in tensors]
        self._versions[pipe] = versions
        pipe.send_bytes(pickle.dumps((changed, seed, *(part.detach().numpy() for part in piece))))

    def _receive(self, pipe: Connection, seeds: Tensor) -> tuple[Any, Any]:
        try:
            answer = pickle.loads(pipe.recv_bytes())
        except (EOFError, OSError):
            (process := self._processes[pipe]).join()
            first = seeds.unique()[:3].tolist()
            raise ValueError(
                f"a worker died with status {process.exitcode} in one of {seeds.numel()} games, "
                f"with seeds such as {first}; executor.workers=1 plays them in this process"
            ) from None
        if isinstance(answer, Exception):
            raise answer
        return answer  # type: ignore[no-any-return]

    def evaluate(self, pieces: list[tuple[Tensor, Tensor]]) -> list[Tensor]:
        """The payoffs of each piece. Whoever is free takes the next one."""
        while len(self._processes) < min(self.count, len(pieces)):
            self._start()
        torch_seeds = torch.randint(2**31, (len(pieces),)).tolist()  # for modules that draw
        idle, waiting = list(self._processes), deque(range(len(pieces)))
        busy: dict[Any, int] = {}
        answers: dict[int, tuple[Any, Any]] = {}
        try:
            while waiting or busy:
                while waiting and idle:
                    pipe, number = idle.pop(), waiting.popleft()
                    self._send(pipe, pieces[number], torch_seeds[number])
                    busy[pipe] = number
                ready: Any = wait(list(busy))[0]
                number = busy.pop(ready)
                answers[number] = self._receive(ready, pieces[number][1])
                idle.append(ready)
        except BaseException:  # The others' answers would be taken for those of the next call.
            _stop(self._processes, os.getpid())
            raise
        for number in range(len(pieces)):
            self.objective.add_notes(answers[number][1])
        return [torch.from_numpy(answers[number][0]) for number in range(len(pieces))]
