"""Launches kernels through numba-cuda: on torch's own memory, in torch's current stream."""

import warnings
from functools import cache
from typing import Any

import torch
from numba import cuda
from torch import Tensor

from spsa_torch.envs.compiling import cached
from spsa_torch.envs.kernels.launching import Kernel, map_tensors

THREADS_A_BLOCK = 64  # few, so that a few thousand rows reach every multiprocessor
_row: Any = None  # Each kernel's copy of the driver has its own.


def _thread(rows: int, arguments: Any) -> None:
    row: int = cuda.grid(1)  # type: ignore[call-arg]
    if row < rows:
        _row(row, 0, *arguments)


@cache
def for_cuda(kernel: Kernel) -> Any:
    return cached(cuda.jit, kernel.driver(_thread))


def _as_array(tensor: Tensor) -> Any:
    # Torch and the kernel work in one stream, so there is nothing to wait for.
    return cuda.from_cuda_array_interface(tensor.__cuda_array_interface__, tensor, sync=False)


def launch(kernel: Kernel, device: torch.device, rows: int, arguments: Any) -> None:
    # Numba adopts the context that torch has made current.
    with torch.cuda.device(device), warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*Grid size")  # The batch is the caller's choice.
        stream = cuda.external_stream(torch.cuda.current_stream(device).cuda_stream)
        blocks = -(-rows // THREADS_A_BLOCK)
        for_cuda(kernel)[blocks, THREADS_A_BLOCK, stream](rows, map_tensors(_as_array, arguments))
