"""The choice between a Numba kernel and the torch code that it must equal."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, TypeVar

import torch
from torch import Tensor
from torch._guards import detect_fake_mode
from torch.utils._python_dispatch import _disable_current_modes

Tables = TypeVar("Tables", bound=Any)
_kernels_enabled = ContextVar("kernels_enabled", default=True)


def use_kernel(tensor: Tensor) -> bool:
    """Whether work on this tensor goes to a CPU kernel."""
    return tensor.device.type == "cpu" and _kernels_enabled.get()


@contextmanager
def tensor_path() -> Iterator[None]:
    """Run on the CPU the torch code that other devices run."""
    token = _kernels_enabled.set(False)
    try:
        yield
    finally:
        _kernels_enabled.reset(token)


def per_device(build: Callable[[], Tables]) -> Callable[[torch.device], Tables]:
    """Turn a builder of a named tuple of lookup tables into a function of the device.

    They are built once, on the CPU and outside any tracing mode, and copied once to each device.
    """
    copies: dict[torch.device, Tables] = {}

    def tables(device: torch.device) -> Tables:
        cpu = torch.device("cpu")
        if cpu not in copies:
            with _disable_current_modes(), torch.inference_mode(False), cpu:
                copies[cpu] = build()
        tracing = device != cpu and detect_fake_mode() is not None  # It needs its own stand-ins.
        if device in copies and not tracing:
            return copies[device]
        with _disable_current_modes():
            arrays = [table.numpy() for table in copies[cpu]]
        moved = type(copies[cpu])(*(torch.from_numpy(array).to(device) for array in arrays))
        if not tracing:
            copies[device] = moved
        return moved

    return tables


def share_threads() -> None:
    """Give kernels as many threads as torch has, so that `torch.set_num_threads` rules both."""
    import numba

    threads = torch.get_num_threads()
    numba.set_num_threads(min(threads, numba.config.NUMBA_NUM_THREADS))  # type: ignore[attr-defined]
    # Starting Numba's OpenMP pool resets the count that torch reads.
    if torch.get_num_threads() != threads:
        torch.set_num_threads(threads)
