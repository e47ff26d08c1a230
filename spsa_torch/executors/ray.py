"""Evaluates an objective's pieces on a Ray cluster."""

import itertools
import logging
import os
import pickle
import socket
import time
import uuid
import warnings
from collections import deque
from contextlib import suppress
from dataclasses import dataclass
from importlib.util import find_spec
from typing import Any

import torch
from torch import Tensor

from spsa_torch.core.objective import Objective
from spsa_torch.executors import ray_worker
from spsa_torch.executors.local import Chunked, Piece
from spsa_torch.stats.intervals import check_positive

_RETRIES = 10  # of a piece whose worker or node died
_SLOW = 5  # times the longest that a task has taken
_TASK_SECONDS = 0.1  # Pieces that are quicker travel together.
_NODES_KEPT = 1.0  # seconds
_attempts = itertools.count(1)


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
    pieces: range
    number: int  # of those on these pieces before it
    name: int
    silent: float = 0.0  # seconds
    overdue: bool = False


class _OnRay(Chunked):
    def __init__(self, objective: Objective, executor: "RayExecutor") -> None:
        super().__init__(objective, executor.chunk_games)
        self._executor, self._longest, self._piece_seconds = executor, 0.0, _TASK_SECONDS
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
            self._token, self._stored = uuid.uuid4().hex, [self._executor.ray().put(self.objective)]

    def _evaluate(self, pieces: list[Piece]) -> list[Tensor]:
        """No task is ever cancelled: if that meets its end, Ray may kill this process."""
        executor, ray = self._executor, self._executor.ray()
        slots, numbers = executor.slots(), range(len(pieces))
        self._share()
        size = max(min(int(_TASK_SECONDS / self._piece_seconds), -(-len(pieces) // slots)), 1)
        waiting = deque(numbers[start : start + size] for start in numbers[::size])
        running: dict[Any, _Attempt] = {}
        answers: dict[int, tuple[Any, Any]] = {}

        def submit(some: range, number: int = 0) -> None:
            attempt = _Attempt(some, number, next(_attempts))
            arrays = [[tensor.detach().numpy() for tensor in pieces[piece]] for piece in some]
            message = executor._board_name, attempt.name, self._token, executor.threads, arrays
            running[executor.task.remote(self._stored, pickle.dumps(message))] = attempt

        tick, looked = min(executor.patience / 2, 1.0), time.monotonic()
        while len(answers) < len(pieces):
            room = 2 * slots - sum(not one.overdue for one in running.values())
            for _ in range(min(room, len(waiting))):
                submit(waiting.popleft())
            for task in ray.wait(list(running), timeout=tick)[0]:
                some = running.pop(task).pieces
                answers.update(zip(some, self._answer(task), strict=True))
                running = {key: one for key, one in running.items() if one.pieces != some}
            if running and time.monotonic() - looked >= tick:
                for attempt in self._late(list(running.values()), tick):
                    submit(attempt.pieces, attempt.number + 1)
                looked = time.monotonic()
        for piece in numbers:  # in this order, so that sums do not depend on who was first
            self.objective.add_notes(answers[piece][1])
        return [torch.from_numpy(answers[piece][0]) for piece in numbers]

    def _late(self, attempts: list[_Attempt], seconds: float) -> list[_Attempt]:
        """Clocks run only while there is room for another task, for then none is in a queue."""
        has_room, preparing, late = self._executor._has_room(), self._executor._preparing(), []
        allowed = max(self._executor.patience, _SLOW * self._longest)
        for attempt in attempts:
            attempt.silent = 0 if attempt.name in preparing else attempt.silent + seconds * has_room
            if not attempt.overdue and attempt.silent > allowed * 2**attempt.number:
                attempt.overdue = True
                silent = f"a Ray worker has been silent for {attempt.silent:.0f} s"
                warnings.warn(f"{silent}; another gets its share too", stacklevel=2)
                late.append(attempt)
        return late

    def _answer(self, task: Any) -> list[tuple[Any, Any]]:
        ray = self._executor.ray()
        try:
            answers, seconds = pickle.loads(ray.get(task))
        except ray.exceptions.RayTaskError as error:
            raise ValueError(f"on a Ray worker: {error.cause!r}") from error
        except ray.exceptions.RayError as error:  # a crash, a lost node, or no memory
            lost = f"Ray lost a piece for good, after up to {_RETRIES + 1} workers had tried it"
            raise ValueError(f"{lost}: {type(error).__name__}: {error}") from error
        if seconds:
            self._longest, self._piece_seconds = max(self._longest, seconds), seconds / len(answers)
        return answers  # type: ignore[no-any-return]


class RayExecutor:
    """Each worker gets the objective once, and from then on only parameters and seeds.

    Ray repeats the pieces of a worker that dies. A piece that takes longer than `patience` seconds,
    and five times the longest so far, is given to a second worker too; the first answer counts.
    Time in a queue, importing or compiling is not counted.
    """

    cpu_only = True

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
        self._board_name, self._nodes_seen = uuid.uuid4().hex, -_NODES_KEPT

    def bind(self, objective: Objective) -> Objective:
        """The same objective, evaluated on the cluster, which is joined at the first call."""
        return _OnRay(objective, self)

    def ray(self) -> Any:
        """The library, connected."""
        import ray

        if not ray.is_initialized():
            _check_reachable(self.address or os.environ.get("RAY_ADDRESS", ""))
            self.task = None  # It and the board went with any earlier connection.
            os.environ.setdefault("RAY_USAGE_STATS_ENABLED", "0")
            ray.init(
                self.address,
                include_dashboard=False,
                log_to_driver=False,
                logging_level=logging.ERROR,
            )
        if self.task is None:
            ray.cloudpickle.register_pickle_by_value(ray_worker)
            board: Any = ray.remote(num_cpus=0, max_restarts=-1)(ray_worker.Board)
            self._board = board.options(name=self._board_name).remote()
            options: Any = {"num_cpus": self.threads, "max_retries": _RETRIES}
            options["enable_task_events"] = False  # They are for the dashboard.
            self.task = ray.remote(**options)(ray_worker.play)
        return ray

    def _cpus(self) -> list[float]:
        """Of each node."""
        if time.monotonic() - self._nodes_seen >= _NODES_KEPT:
            nodes = [node for node in self.ray().nodes() if node["Alive"]]
            self._known_cpus = [node["Resources"].get("CPU", 0) for node in nodes]
            self._nodes_seen = time.monotonic()
        most = max(self._known_cpus, default=0)
        if 0 < most < self.threads:
            largest = f"the cluster's largest node has {most:g} CPU{'s' * (most != 1)}"
            raise ValueError(f"executor.threads is {self.threads}, but {largest}")
        if not most:  # An autoscaler may yet add some.
            warnings.warn("the Ray cluster has no CPUs; waiting for some", stacklevel=1)
        return self._known_cpus

    def slots(self) -> int:
        """How many pieces the cluster can play at once."""
        return max(sum(int(cpus // self.threads) for cpus in self._cpus()), 1)

    def _has_room(self) -> bool:
        """Whether another piece could start now."""
        useless = sum(cpus % self.threads for cpus in self._cpus())
        return bool(self.ray().available_resources().get("CPU", 0) - useless >= self.threads)

    def _preparing(self) -> set[int]:
        """The attempts whose workers have been importing or compiling since the last call."""
        ray = self.ray()
        with suppress(ray.exceptions.RayError):  # Its node was lost, and it is starting again.
            return set(ray.get(self._board.read.remote(), timeout=10))
        return set()
