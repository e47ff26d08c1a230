"""Breaks into a game's code when one call of it never returns."""

import signal
import threading
from collections.abc import Sized
from functools import cache


class Watchdog:
    """Raises TimeoutError once `results` has not grown for `seconds` of CPU time.

    CPU time leaves debuggers and other alarms alone. Only POSIX's main thread can be watched.
    """

    current: "Watchdog | None" = None

    def __init__(self, seconds: float, results: Sized) -> None:
        self.seconds, self.results, self.last = seconds, results, 0

    def __enter__(self) -> None:
        on_main = threading.current_thread() is threading.main_thread()
        if Watchdog.current is None and on_main and _has_the_alarm():
            Watchdog.current = self
            signal.setitimer(signal.ITIMER_VIRTUAL, self.seconds, self.seconds)

    def __exit__(self, *_: object) -> None:
        if Watchdog.current is self:
            signal.setitimer(signal.ITIMER_VIRTUAL, 0)
            Watchdog.current = None


def _check(*_: object) -> None:
    if dog := Watchdog.current:
        if dog.last == len(dog.results):
            raise TimeoutError(f"one call took over env.timeout, {dog.seconds:g} s of CPU time")
        dog.last = len(dog.results)


@cache
def _has_the_alarm() -> bool:
    """Take it once, and only if it is free: setting a handler costs more than a step of a game."""
    free = hasattr(signal, "SIGVTALRM") and signal.getsignal(signal.SIGVTALRM) == signal.SIG_DFL
    if free:
        signal.signal(signal.SIGVTALRM, _check)
    return free
