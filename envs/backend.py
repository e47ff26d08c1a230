"""The choice between a kernel and the torch code that it must equal."""

import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache
from importlib.util import find_spec
from typing import Any, TypeVar

import torch
from torch import Tensor

Tables = TypeVar("Tables", bound=Any)
Launcher = Callable[[Any, torch.device, int, Any], None]  # a kernel, its rows and its arguments

launchers: dict[str, Launcher] = {}  # by the type of device; CUDA's is found on need
_CPU = torch.device("cpu")
_kernels = ContextVar[bool | None]("kernels", default=None)  # None: wherever they passed a trial


@cache
def _has_cuda_extra() -> bool:
    return torch.version.cuda is not None and find_spec("numba_cuda") is not None


def _on_cuda(*arguments: Any) -> None:
    from spsa_torch.envs.kernels import cuda

    cuda.launch(*arguments)


def launcher_for(device: torch.device) -> Launcher | None:
    """What runs kernels on an accelerator, if anything does."""
    found = _on_cuda if device.type == "cuda" and _has_cuda_extra() else None
    return launchers.get(device.type, found)


def _apart(work: Callable[[], Tables]) -> Tables:
    """Run clear of the caller's tracers, vmap, default device and modes, which are its thread's."""
    with ThreadPoolExecutor(1) as pool:
        return pool.submit(work).result()


class Trial:
    """A small batch that some kernels must get right before they are used on an accelerator.

    `play(device)` gives tensors. In each, a share `agreeing` of the entries must lie within
    `tolerance` of those of the torch path on the CPU.
    """

    def __init__(
        self,
        name: str,
        play: Callable[[torch.device], list[Tensor]],
        tolerance: float = 0.0,
        agreeing: float = 1.0,
    ) -> None:
        self.name, self.play, self.tolerance, self.agreeing = name, play, tolerance, agreeing
        self._passed: dict[torch.device, bool] = {}

    def fault(self, device: torch.device) -> str | None:
        """What is wrong with the results on this device, if anything."""
        try:
            found = _apart(lambda: self._results(device, kernels=True))
            expected = _apart(lambda: self._results(_CPU, kernels=False))
            for ours, theirs in zip(found, expected, strict=True):
                close = ours == theirs
                if ours.is_floating_point():
                    close |= (ours - theirs).abs() <= self.tolerance
                if (share := close.double().mean()) < self.agreeing:
                    return f"{1 - share:.1%} of a result differs from the torch path's"
        except Exception as error:  # from the driver, the compiler or a missing library
            return f"{type(error).__name__}: {' '.join(str(error).split())[:300]}"
        return None

    def _results(self, device: torch.device, kernels: bool) -> list[Tensor]:
        _kernels.set(kernels)
        with torch.no_grad():
            return [tensor.cpu() for tensor in self.play(device)]

    def passed(self, device: torch.device) -> bool:
        """Held once on each device, with a warning if it fails."""
        if device not in self._passed:
            self._passed[device] = not (fault := self.fault(device))
            if fault:
                failed = f"the kernels for {self.name} failed their trial on {device}"
                warnings.warn(f"{failed}, so slower torch code runs: {fault}", stacklevel=2)
        return self._passed[device]


def use_kernel(tensor: Tensor, trial: Trial | None = None) -> bool:
    """Whether work on this tensor goes to a kernel. One without a `trial` is for the CPU alone."""
    if torch.compiler.is_compiling() or _kernels.get() is False:
        return False
    if (device := tensor.device).type == "cpu":
        return True
    if trial is None or launcher_for(device) is None or _tracing():
        return False
    return _kernels.get() or trial.passed(device)


@contextmanager
def tensor_path() -> Iterator[None]:
    """Run the torch code, which devices without kernels run."""
    token = _kernels.set(False)
    try:
        yield
    finally:
        _kernels.reset(token)


def _tracing() -> bool:
    """Whether new tensors are a tracer's, without values."""
    return type(torch.empty(0, device=_CPU)) is not Tensor


def per_device(build: Callable[..., Tables]) -> Callable[..., Tables]:
    """Turn a builder of a named tuple of lookup tables into a function of the device.

    They are built once, on the CPU, and copied once to each device. The builder's own arguments
    follow the device.
    """

    @cache
    def built(*keys: Any) -> tuple[Tables, list[Any]]:
        return _apart(lambda: (made := build(*keys), [table.numpy() for table in made]))

    def moved(device: torch.device, *keys: Any) -> Tables:
        made, arrays = built(*keys)
        with torch.inference_mode(False):  # They may later meet autograd.
            return made._make(torch.from_numpy(array).to(device) for array in arrays)

    kept = cache(moved)

    def find(device: torch.device, *keys: Any) -> Tables:
        return (moved if _tracing() else kept)(device, *keys)

    def tables(device: torch.device, *keys: Any) -> Tables:
        if torch.compiler.is_compiling():
            from spsa_torch.envs._constants import constant  # Its import is slow.

            return constant(find, device, *keys)
        return find(device, *keys)

    return tables


def share_threads() -> None:
    """Give kernels as many threads as torch has, so that `torch.set_num_threads` rules both."""
    import numba

    threads = torch.get_num_threads()
    numba.set_num_threads(min(threads, numba.config.NUMBA_NUM_THREADS))  # type: ignore[attr-defined]
    # Starting Numba's OpenMP pool resets the count that torch reads.
    if torch.get_num_threads() != threads:
        torch.set_num_threads(threads)
