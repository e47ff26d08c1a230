"""What runs on a Ray cluster. It travels by value and imports torch late, so it starts at once."""

import pickle
import sys
import threading
import time
import traceback
from contextlib import suppress
from typing import Any

_BEAT = 0.1  # seconds
_PREPARING = ("importlib.", "numba.core.", "torch._dynamo.", "spsa_torch.envs.backend")
_held: dict[str, Any] = {}  # the last few objectives, the newest last
_now: dict[str, Any] = {}  # the attempt in hand, its board, and whether it has had to prepare


class Board:
    """An actor, where workers note the attempts for which they are importing or compiling."""

    def __init__(self) -> None:
        self._noted: set[int] = set()

    def note(self, attempt: int) -> None:
        self._noted.add(attempt)

    def read(self) -> set[int]:
        noted, self._noted = self._noted, set()
        return noted


def _report_preparations(worker: int) -> None:
    import ray

    while True:
        stack = traceback.walk_stack(sys._current_frames()[worker])
        modules = [str(frame.f_globals.get("__name__")) for frame, _ in stack]
        if (attempt := _now.get("attempt")) and any(one.startswith(_PREPARING) for one in modules):
            _now["prepared"] = True
            with suppress(ValueError, ray.exceptions.RayError):  # Its driver is done with it.
                ray.get_actor(_now["board"]).note.remote(attempt)
        time.sleep(_BEAT)


def play(stored: list[Any], message: bytes) -> bytes:
    """Each piece's payoffs and notes, and the seconds that they took, or 0 with preparations.

    Ray fetches bare references for every task; the one in a list is fetched once. Plain pickles
    are several times quicker than Ray's own.
    """
    import ray

    board_name, attempt, token, threads, pieces = pickle.loads(message)
    if not _now:
        watched = (threading.get_ident(),)
        threading.Thread(target=_report_preparations, args=watched, daemon=True).start()
    _now.update(board=board_name, attempt=attempt, prepared=False)
    try:
        import torch

        objective = _held[token] = _held.pop(token) if token in _held else ray.get(stored[0])
        while len(_held) > 4:
            del _held[next(iter(_held))]
        torch.set_num_threads(threads)
        objective.take_notes()  # those that it was sent with
        began, answers = time.monotonic(), []
        for piece in pieces:
            payoffs = objective(*map(torch.from_numpy, piece))
            answers.append((payoffs.detach().numpy(), objective.take_notes()))
        seconds = 0.0 if _now["prepared"] else time.monotonic() - began
        return ray.cloudpickle.dumps((answers, seconds))  # type: ignore[no-any-return]
    finally:
        _now["attempt"] = None
