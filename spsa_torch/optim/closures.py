"""Evaluating a closure at every probe, and leaving no trace of it."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import Any

import torch
from torch import Tensor

from .probing import Batch

Closure = Callable[[], Any]


@contextmanager
def borrowed_generators(devices: Iterable[torch.device]) -> Iterator[Callable[[int], None]]:
    """Gives a function that seeds torch's global generators, and puts their states back after."""
    accelerators = {device for device in devices if device.type not in ("cpu", "meta")}
    if torch.cuda.is_initialized():
        accelerators.add(torch.device("cuda", torch.cuda.current_device()))
    modules = {device: torch.get_device_module(device) for device in accelerators}
    cpu_state = torch.get_rng_state()
    states = {device: module.get_rng_state(device) for device, module in modules.items()}

    def seed_all(seed: int) -> None:
        # torch.manual_seed would also reseed devices whose states we have not saved.
        torch.default_generator.manual_seed(seed)
        for device, module in modules.items():
            module.set_rng_state(torch.Generator(device).manual_seed(seed).get_state(), device)

    try:
        yield seed_all
    finally:
        torch.set_rng_state(cpu_state)
        for device, module in modules.items():
            module.set_rng_state(states[device], device)


def evaluate(batch: Batch, closure: Callable[[int], Any], buffers: list[Tensor]) -> Tensor:
    """float64 values [P, q]. Every call starts from the same buffers; the last one's are kept."""
    params = [param for block in batch.blocks for param in block.params]
    saved_params, saved_buffers = _copies(params), _copies(buffers)
    values = []
    try:
        with borrowed_generators(block.device for block in batch.blocks) as seed_all:
            for _, seeds in zip(batch.visit(), batch.seeds().tolist(), strict=True):
                for seed in seeds:
                    _restore(buffers, saved_buffers)
                    seed_all(seed)
                    values.append(_as_number(closure(seed)))
    except BaseException:
        _restore(buffers, saved_buffers)
        raise
    finally:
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
