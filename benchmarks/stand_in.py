"""A device that is not the CPU, holds real values, and counts what a GPU would be asked to do.

Its tensors wrap CPU tensors. As on CUDA, they refuse to meet the CPU's or to become NumPy arrays.
Kernels run as a GPU's threads do, a row at a time and without lanes, but compiled for the CPU.
Installing it makes it torch's accelerator for good, so give it a process of its own. It rests on
private parts of torch.
"""

from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from types import SimpleNamespace
from typing import Any

import torch
from torch import Tensor
from torch.utils._pytree import tree_leaves, tree_map, tree_map_only
from torch.utils.backend_registration import _setup_privateuseone_for_python_backend

NAME = "standin"
aten = torch.ops.aten
_counts: list[Counter[tuple[str, str]]] = []
_FREE = (
    "empty",
    "new_empty",
    "_unsafe_view",
    "lift_fresh",
    "is_",
    "sym_",
    "resize_",
    "set_",
    "_has",
)
_READS = {torch.Tag.dynamic_output_shape, torch.Tag.data_dependent_output}
_INDEXING = (aten.index.Tensor, aten.index_put_.default, aten.index_put.default)
_row: Any = None  # Each kernel's copy of the driver has its own.


@contextmanager
def counting() -> Iterator[Counter[tuple[str, str]]]:
    """Counts by operation, under "launches", "bytes" and "syncs".

    An operation that is no view is one launch, and writes the whole of its results. A sync is a
    read by the host, a result whose shape depends on values, or a copy that blocks.
    """
    _counts.append(Counter())
    try:
        yield _counts[-1]
    finally:
        _counts.pop()


def total(counts: Counter[tuple[str, str]], what: str) -> int:
    return sum(count for (kind, _), count in counts.items() if kind == what)


def _count(name: str, written: Any, sync: bool = False) -> None:
    size = sum(leaf.nbytes for leaf in tree_leaves(written) if isinstance(leaf, Tensor))
    for counts in _counts:
        counts.update({("launches", name): 1, ("bytes", name): size, ("syncs", name): sync})


class Held(Tensor):
    values_held: Tensor
    __torch_function__ = torch._C._disabled_torch_function_impl  # type: ignore[assignment]

    def __new__(cls, values: Tensor) -> "Held":
        with torch.inference_mode(False):  # or a view could not share its base's version
            held = Tensor._make_wrapper_subclass(
                cls, values.shape, values.stride(), values.storage_offset(),
                dtype=values.dtype, device=torch.device(NAME, 0),
            )  # fmt: skip
        held.values_held = values
        return held

    @classmethod
    def __torch_dispatch__(cls, op: Any, types: Any, args: Any = (), kwargs: Any = None) -> Any:  # type: ignore[override]
        return _run(op, *args, **(kwargs or {}))

    def __tensor_flatten__(self) -> Any:  # With these two, `Module.to` swaps parameters whole.
        return ["values_held"], None

    @staticmethod
    def __tensor_unflatten__(inner: Any, *_: Any) -> "Held":
        return Held(inner["values_held"])

    def tolist(self) -> Any:
        return self.cpu().tolist()

    def __reduce_ex__(self, protocol: Any) -> Any:  # as a GPU's tensor comes back with map_location
        return self.detach().cpu().__reduce_ex__(protocol)

    def __deepcopy__(self, memo: Any) -> Tensor:
        copy = self.detach().clone().requires_grad_(self.requires_grad)
        vars(copy).update({**vars(self), **vars(copy)})
        return memo.setdefault(id(self), copy)


def _run(op: Any, *args: Any, **kwargs: Any) -> Any:
    if (result := op.decompose(*args, **kwargs)) is not NotImplemented:
        return result
    tensors = [leaf for leaf in tree_leaves((args, kwargs)) if isinstance(leaf, Tensor)]
    strays = [one for one in tensors if not isinstance(one, Held) and one.ndim]
    copies, indexes = op in (aten.copy_.default, aten._to_copy.default), op in _INDEXING
    if strays and not copies and not (indexes and isinstance(args[0], Held)):
        raise RuntimeError(f"{op} expected all tensors on one device, but found {NAME} and cpu")
    if kwargs.get("generator") is not None:
        raise RuntimeError(f"{op} on {NAME} was given a generator of the CPU")
    stays = (kwargs.get("device") or torch.device(NAME)).type == NAME
    if "device" in kwargs:
        kwargs["device"] = torch.device("cpu")
    own = {id(one.values_held if isinstance(one, Held) else one): one for one in tensors}
    plain = tree_map_only(Held, lambda held: held.values_held, (args, kwargs))
    with torch.inference_mode(False), torch.no_grad():
        result = op(*plain[0], **plain[1])

    name = op.overloadpacket.__name__
    if not op.is_view and not name.startswith(_FREE):
        reads = bool(_READS & set(op.tags)) and kwargs.get("output_size") is None
        if indexes:
            reads = any(one is not None and one.dtype == torch.bool for one in args[1])
        waits = not (kwargs.get("non_blocking") or (copies and args[2:] == (True,)))
        crosses = copies and any(not isinstance(one, Held) for one in tensors)
        _count(name, result, reads or not stays or ((crosses or bool(strays)) and waits))

    def wrap(value: Any) -> Any:
        if not isinstance(value, Tensor) or not stays:
            return value
        if op._schema.is_mutable and id(value) in own:
            same = own[id(value)]
            if same.shape != value.shape:  # An `out` was resized.
                with torch._C._DisableTorchDispatch():
                    same.data = Held(value)
            return same
        return Held(value)

    return tree_map(wrap, result)


def _threads(rows: int, arguments: Any) -> None:
    for row in range(rows):
        _row(row, 0, *arguments)


@cache
def _compiled(kernel: Any) -> Any:
    from spsa_torch.envs.compiling import compiled

    return compiled(kernel.driver(_threads), _nrt=False, no_cfunc_wrapper=True)


def launch(kernel: Any, device: torch.device, rows: int, arguments: Any) -> None:
    from spsa_torch.envs.kernels.launching import map_tensors

    _count(f"kernel {kernel.name}", arguments[0])
    _compiled(kernel)(rows, map_tensors(lambda held: held.values_held.numpy(), arguments))  # type: ignore[attr-defined]


@cache
def install() -> torch.device:
    """The device. For kernels on it, set `backend.launchers[NAME] = launch`."""
    module = SimpleNamespace(
        is_available=lambda: True,
        is_initialized=lambda: True,
        device_count=lambda: 1,
        current_device=lambda: 0,
        _is_in_bad_fork=lambda: False,
        manual_seed_all=lambda seed: None,  # It draws from the CPU's generator.
        get_rng_state=lambda device=None: torch.get_rng_state(),
        set_rng_state=lambda state, device=None: torch.set_rng_state(state),
    )
    _setup_privateuseone_for_python_backend(NAME, module)
    module.libraries = torch.library.Library("_", "IMPL"), torch.library.Library("aten", "IMPL")
    module.libraries[0].fallback(_run, "PrivateUse1")
    # `torch.tensor` copies with Python's dispatch turned off.
    for op in (aten._to_copy.default, aten.copy_.default, aten.arange.default, aten.arange.start,
               aten.arange.start_step, aten.eye.default, aten.linspace.default):  # fmt: skip
        module.libraries[1].impl(op, lambda *a, op=op, **k: _run(op, *a, **k), "PrivateUse1")
    return torch.device(NAME, 0)
