"""Numba's cache, made safe: fresh across files, locked across processes, and never required.

Import this only where kernels are needed, since Numba is slow to import.
"""

import hashlib
import os
import re
import tempfile
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache, partial
from pathlib import Path
from typing import Any

import numba
from filelock import FileLock
from numba.core.compiler_lock import global_compiler_lock

_ROOT = Path(__file__).parent.parent  # holds envs/ and players/
_IMPORT = re.compile(r"^from spsa_torch\.([\w.]+) import (\([^)]*\)|.*)", re.MULTILINE)


@cache
def _digest(*paths: Path) -> str:
    """Of source files, and of all that they import from this package at their top, however deep."""
    texts, waiting = {}, list(paths)
    while waiting:
        if (source := waiting.pop()) not in texts and source.is_file():
            texts[source] = source.read_text(encoding="utf-8")
            for module, names in _IMPORT.findall(texts[source]):
                stem = _ROOT.joinpath(*module.split("."))
                waiting += [stem.with_suffix(".py"), stem / "__init__.py"]
                waiting += [stem / f"{name}.py" for name in re.findall(r"\w+", names)]
    return hashlib.sha256("".join(texts.values()).encode()).hexdigest()[:8]


def _spare_folder() -> Path:
    """A temporary folder that only this user can write to, since a cache holds code."""
    user = os.getuid() if hasattr(os, "getuid") else None  # Windows gives each user their own.
    folder = Path(tempfile.gettempdir()) / f"spsa-torch-kernels-{user}"
    folder.mkdir(mode=0o700, exist_ok=True)
    status = folder.lstat()
    if user is not None and (status.st_uid != user or status.st_mode & 0o077):
        raise PermissionError(f"{folder} is open to others")
    return folder


@contextmanager
def _caching_in(folder: Path) -> Iterator[None]:
    config: Any = numba.config
    usual, config.CACHE_DIR = config.CACHE_DIR, str(folder)
    try:
        yield
    finally:
        config.CACHE_DIR = usual


@cache
def _warn_of_no_cache() -> None:
    remedy = "set NUMBA_CACHE_DIR to one that can"
    warnings.warn(f"no folder can keep compiled kernels between runs: {remedy}", stacklevel=1)


def _enable_caching(dispatcher: Any) -> bool:
    with suppress(RuntimeError):  # Numba found no folder that it can write to.
        dispatcher.enable_caching()
        return True
    with suppress(RuntimeError, OSError), _caching_in(_spare_folder()):
        dispatcher.enable_caching()
        return True
    _warn_of_no_cache()
    return False


def _compile_alone(compile_it: Callable[[Any], Any], lock: Path, signature: Any) -> Any:
    """Numba rewrites an index of numbered files: two writers could swap each other's code."""
    with global_compiler_lock:  # Always first, so that threads take the two in one order.
        try:
            with FileLock(lock, is_singleton=True):
                return compile_it(signature)
        except (OSError, NotImplementedError):  # no room, or no locks, on this file system
            with suppress(OSError):
                return compile_it(signature)
            return compile_it(signature)  # It was compiled, and only saving it failed.


def compiled(function: Callable[..., Any] | None = None, /, **options: Any) -> Any:
    """`numba.njit` with a safe cache, no GIL and NumPy's error model; bare, or with options."""
    if function is None:
        return partial(compiled, **options)
    return cached(numba.njit(**{"nogil": True, "error_model": "numpy", **options}), function)


def cached(jit: Callable[[Any], Any], function: Callable[..., Any]) -> Any:
    """`jit(function)`, for the CPU or for CUDA.

    Numba watches only the function's own file, but it names a cache entry by `__qualname__`.
    """
    home, written_in = Path(function.__globals__["__file__"]), Path(function.__code__.co_filename)
    function.__qualname__ += f"_{_digest(home, written_in)}"
    dispatcher = jit(function)
    if hasattr(dispatcher, "enable_caching") and _enable_caching(dispatcher):  # unless simulated
        lock = Path(dispatcher.stats.cache_path) / f"{home.stem}.{function.__name__}.lock"
        dispatcher.compile = partial(_compile_alone, dispatcher.compile, lock)
    return dispatcher


threaded: Any = compiled(parallel=True)
# For code that allocates nothing, and so need not count references to its arrays.
worker: Any = compiled(_nrt=False)
