"""Calls of one function that run side by side, and are answered in the order in which they end."""

import threading
import time
import uuid
import warnings
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from itertools import islice
from queue import SimpleQueue
from typing import Any

from spsa_torch.executors.local import LocalExecutor
from spsa_torch.executors.ray import RayExecutor

_RETRIES = 10  # of a call whose worker or node died
_SLOW = 5  # times the longest that a call has taken
_held: dict[str, Any] = {}  # in a Ray worker: the newest function


class Stream:
    """Keep it filled up to its `room`, and no worker ever waits."""

    slots: int
    pending: int = 0

    def room(self) -> int:
        """A few calls stand in line, for workers that come free while the caller is busy."""
        return max(self.slots + 1 + self.slots // 4 - self.pending, 0)

    def submit(self, key: Any, *arguments: Any) -> None:
        self.pending += 1
        self._start(key, arguments)

    def take(self) -> tuple[Any, Any]:
        """The key and the answer of the next call to end."""
        self.pending -= 1
        return self._next()

    def in_order(self, calls: Iterable[tuple[Any, ...]]) -> Iterator[Any]:
        """The answers as the calls are ordered, so that short games do not count before long."""
        waiting, early, due = enumerate(calls), dict[int, Any](), 0
        while True:
            for number, arguments in islice(waiting, self.room()):
                self.submit(number, *arguments)
            if not self.pending:
                return
            early.update([self.take()])
            while due in early:
                yield early.pop(due)
                due += 1

    def close(self) -> None:
        """Give up the calls that have not been answered."""
        raise NotImplementedError

    def _start(self, key: Any, arguments: tuple[Any, ...]) -> None:
        raise NotImplementedError

    def _next(self) -> tuple[Any, Any]:
        raise NotImplementedError


class _OnThreads(Stream):
    """The threads are daemons, so that Ctrl-C need not wait for a game."""

    def __init__(self, function: Callable[..., Any], workers: int) -> None:
        self._function, self.slots, self._closed = function, workers, False
        self._calls: SimpleQueue[Any] = SimpleQueue()
        self._answers: SimpleQueue[tuple[Any, Any, Exception | None]] = SimpleQueue()
        for _ in range(workers):
            threading.Thread(target=self._work, daemon=True).start()

    def _work(self) -> None:
        while (call := self._calls.get()) and not self._closed:
            try:
                self._answers.put((call[0], self._function(*call[1]), None))
            except Exception as error:
                self._answers.put((call[0], None, error))

    def _start(self, key: Any, arguments: tuple[Any, ...]) -> None:
        self._calls.put((key, arguments))

    def _next(self) -> tuple[Any, Any]:
        key, answer, error = self._answers.get()
        if error is not None:
            raise error
        return key, answer

    def close(self) -> None:
        self._closed = True
        for _ in range(self.slots):
            self._calls.put(None)


def _call_held(token: str, stored: list[Any], *arguments: Any) -> Any:
    """The function is fetched once, and keeps its engines running from call to call."""
    import ray

    if token not in _held:
        _held.clear()
        _held[token] = ray.get(stored[0])
    return _held[token](*arguments)


@dataclass(eq=False)
class _Call:
    key: Any
    arguments: tuple[Any, ...]
    started: float = 0.0
    attempts: int = 0


class _OnRay(Stream):
    def __init__(self, function: Callable[..., Any], executor: RayExecutor) -> None:
        self._executor, self._ray, self.slots = executor, executor.ray(), executor.slots()
        remote = self._ray.remote(num_cpus=executor.threads, max_retries=_RETRIES)
        self._task, self._shared = remote(_call_held), (uuid.uuid4().hex, [self._ray.put(function)])
        self._running: dict[Any, _Call] = {}
        self._longest, self._checked = 0.0, time.monotonic()

    def _start(self, key: Any, arguments: tuple[Any, ...]) -> None:
        self._attempt(_Call(key, arguments))

    def _attempt(self, call: _Call) -> None:
        call.started, call.attempts = time.monotonic(), call.attempts + 1
        self._running[self._task.remote(*self._shared, *call.arguments)] = call

    def _next(self) -> tuple[Any, Any]:
        ended: list[Any] = []
        while not ended:
            self._look_round()
            ended, _ = self._ray.wait(list(self._running), timeout=1.0)
        call = self._running.pop(ended[0])
        self._longest = max(self._longest, time.monotonic() - call.started)
        # Twins are only forgotten: a cancel that races a task's reply can kill the driver.
        self._running = {task: other for task, other in self._running.items() if other is not call}
        try:
            return call.key, self._ray.get(ended[0])
        except self._ray.exceptions.RayTaskError as error:
            raise ValueError(f"on a Ray worker: {error.cause!r}") from error
        except self._ray.exceptions.RayError as error:
            raise ValueError(f"Ray lost a worker's share: {error}") from error

    def _look_round(self) -> None:
        """Nodes come and go, and workers freeze. No call is late before one has set the measure."""
        if (now := time.monotonic()) - self._checked < 1:
            return
        self._checked, self.slots = now, self._executor.slots()
        allowed = max(self._executor.patience, _SLOW * self._longest)
        for call in set(self._running.values()) if self._longest else ():
            if now - call.started > allowed * 2 ** (call.attempts - 1):
                late = f"a Ray worker has been silent for {now - call.started:.0f} s"
                warnings.warn(f"{late}; another gets its share too", stacklevel=2)
                self._attempt(call)

    def close(self) -> None:
        self._running.clear()


def open_stream(executor: LocalExecutor | RayExecutor, function: Callable[..., Any]) -> Stream:
    """For a function that waits on other programs. On Ray, it and its answers are pickled."""
    if isinstance(executor, RayExecutor):
        return _OnRay(function, executor)
    return _OnThreads(function, executor.workers)
