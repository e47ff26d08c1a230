"""Evaluating a closure at every probe, and leaving no trace of it."""

from collections.abc import Callable, Iterable
from typing import Any

import torch
from torch import Tensor

from .probing import Batch

Closure = Callable[[], Any]


class GlobalGenerators:
    """torch's global generators for the CPU and these devices, with their states as of now."""

    def __init__(self, devices: Iterable[torch.device]) -> None:
        accelerators = {device for device in devices if device.type not in ("cpu", "meta")}
        if torch.cuda.is_initialized():
            accelerators.add(torch.device("cuda", torch.cuda.current_device()))
        self._cpu_state = torch.get_rng_state()
        self._states = {d: torch.get_device_module(d).get_rng_state(d) for d in accelerators}

    def seed(self, seed: int) -> None:
        # torch.manual_seed would also reseed devices whose states we have not saved.
        torch.default_generator.manual_seed(seed)
        for device in self._states:
            state = torch.Generator(device).manual_seed(seed).get_state()
            torch.get_device_module(device).set_rng_state(state, device)

    def restore(self) -> None:
        torch.set_rng_state(self._cpu_state)
        for device, state in self._states.items():
            torch.get_device_module(device).set_rng_state(state, device)


def evaluate(batch: Batch, closure: Callable[[int], Any], buffers: list[Tensor]) -> Tensor:
    """float64 values [P, q]. Every call starts from the same buffers; the last one's are kept."""
    params = [param for block in batch.blocks for param in block.params]
    saved_params, saved_buffers = _copies(params), _copies(buffers)
    generators, values = GlobalGenerators(block.device for block in batch.blocks), []
    try:
        for _, seeds in zip(batch.visit(), batch.seeds().tolist(), strict=True):
            for seed in seeds:
                _restore(buffers, saved_buffers)
                generators.seed(seed)
                values.append(_as_number(closure(seed)))
    except BaseException:
        _restore(buffers, saved_buffers)
        raise
    finally:
        generators.restore()
        # From a copy: undoing a perturbation by arithmetic drifts.
        _restore(params, saved_params)
    return torch.tensor(values, dtype=torch.float64, device="cpu").view(batch.shape)


def _copies(tensors: list[Tensor]) -> list[Tensor]:
    return [tensor.detach().clone() for tensor in tensors]


def _restore(tensors: list[Tensor], copies: list[Tensor]) -> None:
    for tensor, copy in zip(tensors, copies, strict=True):
        tensor.copy_(copy)


def _as_number(value: Any) -> float:
    try:
        return float(value.detach() if isinstance(value, Tensor) else value)
    except (TypeError, ValueError, RuntimeError):
        got = f"shape {list(value.shape)}" if hasattr(value, "shape") else repr(value)
        raise ValueError(f"the closure must return one number, got {got}") from None
