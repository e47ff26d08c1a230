"""Numba's cache, made safe for kernels whose callees stand in other files."""

import hashlib
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

from numba import njit

_HERE = Path(__file__).parent


@cache
def _digest(folder: Path) -> str:
    sources = sorted({*_HERE.glob("*.py"), *folder.glob("*.py"), _HERE.parent / "randomness.py"})
    return hashlib.sha256(b"".join(path.read_bytes() for path in sources)).hexdigest()[:8]


def kernel(function: Callable[..., Any], **options: Any) -> Any:
    """Compile once for each version of the function's folder and of the rules.

    Numba watches only the function's own file, but it names a cache entry by `__qualname__`.
    """
    function.__qualname__ += f"_{_digest(Path(function.__code__.co_filename).parent)}"
    return njit(cache=True, nogil=True, error_model="numpy", **options)(function)


def threaded(function: Callable[..., Any]) -> Any:
    return kernel(function, parallel=True)


def worker(function: Callable[..., Any]) -> Any:
    """For code that allocates nothing, and so need not count references to its arrays."""
    return kernel(function, _nrt=False)
