"""The choice between a Numba kernel and the torch code that it must equal."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

import torch
from torch import Tensor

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


def share_threads() -> None:
    """Give kernels as many threads as torch has, so that `torch.set_num_threads` rules both."""
    import numba

    threads = torch.get_num_threads()
    numba.set_num_threads(min(threads, numba.config.NUMBA_NUM_THREADS))  # type: ignore[attr-defined]
    # Starting Numba's OpenMP pool resets the count that torch reads.
    if torch.get_num_threads() != threads:
        torch.set_num_threads(threads)
