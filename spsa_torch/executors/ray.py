"""Evaluates an objective's pieces on a Ray cluster."""

import logging
import os
import socket
import time
import uuid
import warnings
from collections import deque
from dataclasses import dataclass
from importlib.util import find_spec
from typing import Any

import torch
from torch import Tensor

from spsa_torch.core.objective import Objective
from spsa_torch.executors.local import Chunked, Piece
from spsa_torch.stats.intervals import check_positive

_RETRIES = 10  # of a piece whose worker or node died
_SLOW = 5  # times the longest that a piece has taken
_held: dict[str, Any] = {}  # in a worker: the last few objectives, the newest last


def _work(
    token: str, stored: list[Any], threads: int, population: Any, seeds: Any
) -> tuple[Any, Any]:
    """Ray fetches bare references for every task; the one in a list is fetched once."""
    import ray

    objective = _held[token] = _held.pop(token, None) or ray.get(stored[0])
    while len(_held) > 4:
        del _held[next(iter(_held))]
    torch.set_num_threads(threads)
    objective.take_notes()  # those that it was sent with
    return objective(torch.tensor(population), torch.tensor(seeds)).numpy(), objective.take_notes()


def _check_reachable(address: str) -> None:
    """Ray itself would go on trying for minutes."""
    host, _, port = address.removeprefix("ray://").rpartition(":")
    if host and port.isdigit():
        try:
            socket.create_connection((host.strip("[]"), int(port)), timeout=10).close()
        except (OSError, OverflowError) as error:
            raise ConnectionError(f"no Ray cluster answers at {address}: {error}") from None


@dataclass
class _Attempt:
    piece: int
    started: float
    number: int = 0
    overdue: bool = False


class _OnRay(Chunked):
    def __init__(self, objective: Objective, executor: "RayExecutor") -> None:
        super().__init__(objective, executor.chunk_games)
        self._executor, self._longest = executor, 0.0
        self._versions: list[int] | None = None

    def _piece_size(self, entries: int) -> int:
        if not self.objective.divisible:
            return self._most
        return min(self._most, -(-entries // (2 * self._executor.slots())))

    def _share(self) -> None:
        """Send the objective once, and again if its opponent has changed, as a pool does."""
        versions = [tensor._version for tensor in self.objective.changing()]
        if versions != self._versions:
            self._versions = versions
            self._shared = uuid.uuid4().hex, [self._executor.ray().put(self.objective)]

    def _evaluate(self, pieces: list[Piece]) -> list[Tensor]:
        executor, ray = self._executor, self._executor.ray()
        self._share()
        waiting, window = deque(range(len(pieces))), 2 * executor.slots()
        running: dict[Any, _Attempt] = {}
        answers: dict[int, Tensor] = {}

        def submit(piece: int, number: int = 0) -> None:
            arrays = (tensor.detach().numpy() for tensor in pieces[piece])
            task = executor.task.remote(*self._shared, executor.threads, *arrays)
            running[task] = _Attempt(piece, time.monotonic(), number)

        try:
            while len(answers) < len(pieces):
                while waiting and sum(not one.overdue for one in running.values()) < window:
                    submit(waiting.popleft())
                for task in ray.wait(list(running), timeout=min(executor.patience, 1.0))[0]:
                    attempt = running.pop(task)
                    self._longest = max(self._longest, (not attempt.overdue) * self._age(attempt))
                    answers[attempt.piece] = self._answer(task)
                    for twin in [key for key, one in running.items() if one.piece == attempt.piece]:
                        ray.cancel(twin, force=True)
                        del running[twin]
                for attempt in [one for one in running.values() if self._is_late(one)]:
                    attempt.overdue = True
                    late = f"a Ray worker has been silent for {self._age(attempt):.0f} s"
                    warnings.warn(f"{late}; another gets its share too", stacklevel=2)
                    submit(attempt.piece, attempt.number + 1)
        finally:
            for task in running:
                ray.cancel(task, force=True)
        return [answers[piece] for piece in range(len(pieces))]

    def _age(self, attempt: _Attempt) -> float:
        return time.monotonic() - attempt.started

    def _is_late(self, attempt: _Attempt) -> bool:
        allowed = max(self._executor.patience, _SLOW * self._longest) * 2**attempt.number
        return not attempt.overdue and self._age(attempt) > allowed

    def _answer(self, task: Any) -> Tensor:
        ray = self._executor.ray()
        try:
            payoffs, notes = ray.get(task)
        except ray.exceptions.RayTaskError as error:
            raise ValueError(f"on a Ray worker: {error.cause!r}") from error
        self.objective.add_notes(notes)
        return torch.tensor(payoffs)


class RayExecutor:
    """Each worker gets the objective once, and from then on only parameters and seeds.

    Ray repeats the pieces of a worker that dies. A piece that takes longer than `patience` seconds,
    and five times the longest so far, is given to a second worker too; the first answer counts.
    """

    def __init__(
        self,
        address: str | None = None,
        chunk_games: int = 65_536,
        threads: int = 1,
        patience: float = 30.0,
        device: torch.device | None = None,
    ) -> None:
        check_positive(chunk_games=chunk_games, threads=threads, patience=patience)
        if find_spec("ray") is None:
            raise ValueError("Ray is not installed: pip install ray, or this package's ray extra")
        if device is not None and device.type != "cpu":
            raise ValueError(f"Ray's workers play on the CPU: set device=cpu, not {device}")
        self.address, self.chunk_games = address, chunk_games
        self.threads, self.patience = threads, patience
        self.task: Any = None

    def bind(self, objective: Objective) -> Objective:
        """The same objective, evaluated on the cluster, which is joined at the first call."""
        return _OnRay(objective, self)

    def ray(self) -> Any:
        """The library, connected."""
        import ray

        if not ray.is_initialized():
            _check_reachable(self.address or os.environ.get("RAY_ADDRESS", ""))
            os.environ.setdefault("RAY_USAGE_STATS_ENABLED", "0")
            ray.init(
                self.address,
                include_dashboard=False,
                log_to_driver=False,
                logging_level=logging.ERROR,
            )
        if self.task is None:
            self.task = ray.remote(num_cpus=self.threads, max_retries=_RETRIES)(_work)
        return ray

    def slots(self) -> int:
        """How many pieces the cluster can play at once."""
        return max(int(self.ray().cluster_resources().get("CPU", 0)) // self.threads, 1)
