"""Evaluating a closure at every probe, and leaving no trace of it."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack, closing
from typing import Any

import torch
from torch import Tensor, nn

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


class Buffers:
    """These tensors and a module's buffers as of now, whether it overwrites or replaces them."""

    def __init__(self, tensors: Iterable[Tensor], module: nn.Module | None) -> None:
        parts = module.modules() if module is not None else ()
        self._slots = [(part._buffers, dict(part._buffers)) for part in parts if part._buffers]
        owned = module.buffers() if module is not None else ()
        self.tensors = list(dict.fromkeys([*tensors, *owned]))
        self._copies = [tensor.detach().clone() for tensor in self.tensors]

    def restore(self) -> None:
        for slots, held in self._slots:
            slots.update(held)
        if self.tensors:
            torch._foreach_copy_(self.tensors, self._copies)


def plain_arithmetic(params: Sequence[Tensor]) -> ExitStack:
    """Our own work is done without the caller's autograd, autocast or inference mode.

    State made in inference mode could never change outside it.
    """
    stack = ExitStack()
    if torch.is_inference_mode_enabled() and not any(param.is_inference() for param in params):
        stack.enter_context(torch.inference_mode(False))
    for kind in {"cpu", params[0].device.type, params[-1].device.type} - {"meta"}:
        if torch.amp.is_autocast_available(kind) and torch.is_autocast_enabled(kind):
            stack.enter_context(torch.autocast(kind, enabled=False))
    if torch.is_grad_enabled():
        stack.enter_context(torch.no_grad())
    return stack


def evaluate(
    visits: Any,
    seeds: Tensor,
    closure: Callable[[int], Any],
    params: Sequence[Tensor],
    buffers: Buffers,
) -> Tensor:
    """float64 values [P, q] on the CPU, as `visits` puts one probe after another in place.

    Every call starts from the same buffers; the last one's are kept.
    """
    generators, values = GlobalGenerators(param.device for param in params), []
    try:
        with closing(visits):
            for row in seeds.tolist():
                with plain_arithmetic(params):
                    next(visits)
                # Or autocast would go on using its copies of the weights before.
                torch.clear_autocast_cache()
                for seed in row:
                    buffers.restore()
                    generators.seed(seed)
                    values.append(_as_scalar(closure(seed)))
    except BaseException:
        buffers.restore()
        raise
    finally:
        generators.restore()
        torch.clear_autocast_cache()
    return _read_back(values).view(seeds.shape)


def in_place() -> Iterator[None]:
    """A visit to the parameters as they are."""
    yield


def _as_scalar(value: Any) -> Tensor | float:
    """A tensor stays on its device, so that nothing waits for it."""
    if isinstance(value, Tensor) and value.numel() == 1 and not value.is_complex():
        return value.detach().reshape(()).clone()
    try:
        return float(value)
    except (TypeError, ValueError, RuntimeError):
        got = f"shape {list(value.shape)}" if hasattr(value, "shape") else repr(value)
        raise ValueError(f"the closure must return one number, got {got}") from None


def _read_back(values: list[Any]) -> Tensor:
    kinds: dict[Any, list[int]] = {}
    for index, value in enumerate(values):
        if isinstance(value, Tensor):
            kinds.setdefault((value.device, value.dtype), []).append(index)
    for indices in kinds.values():
        numbers = torch.stack([values[index] for index in indices]).cpu().tolist()
        for index, number in zip(indices, numbers, strict=True):
            values[index] = number
    return torch.tensor(values, dtype=torch.float64, device="cpu")
