"""Keeping the replicas of a data-parallel model bit for bit the same."""

import gc
from collections.abc import Iterable, Sequence
from typing import Any

import torch
import torch.distributed as dist
from torch import Tensor, nn
from torch.nn.parallel import DistributedDataParallel

from .plans import Plan

MODES = (None, False, "average", "split")


def refuse_shards(params: Iterable[Tensor]) -> None:
    for param in params:
        if hasattr(param, "device_mesh") or hasattr(param, "_fsdp_flattened"):
            raise ValueError(
                "sharded parameters (FSDP, DTensor) cannot be perturbed; "
                "use DistributedDataParallel, with low_memory=True for a large model"
            )


def _running() -> bool:
    return dist.is_available() and dist.is_initialized()


class Replicas:
    """The ranks that step together. They share a seed, so that only values need to travel."""

    def __init__(
        self, mode: Any = None, device: Any = "cpu", wrapper: DistributedDataParallel | None = None
    ) -> None:
        self._group = wrapper.process_group if wrapper is not None else None
        self._wrapper, self._split, self._looked = wrapper, mode == "split", _running()
        self.rank = dist.get_rank(self._group) if mode else 0
        self.size = dist.get_world_size(self._group) if mode else 1
        self._device = "cpu" if not mode or "gloo" in dist.get_backend(self._group) else device

    @classmethod
    def find(cls, mode: Any, params: Sequence[Tensor]) -> "Replicas":
        """Unasked, only ranks whose parameters are in a DistributedDataParallel step together."""
        refuse_shards(params)
        if mode is False or not _running():
            return cls()
        # The wrapper leaves no mark on the parameters, so this is the only way to find it.
        wrappers = (x for x in gc.get_objects() if issubclass(type(x), DistributedDataParallel))
        ours = set(params)
        wrapper = next((x for x in wrappers if not ours.isdisjoint(x.parameters())), None)
        if mode is None and wrapper is not None:
            mode = "average"
        return cls(mode, params[0].device, wrapper)

    def outdated(self) -> bool:
        return self._looked != _running()

    def rows(self, plan: Plan, rank: int | None = None) -> list[int]:
        """The probes that a rank evaluates. The sides of a pair stay together."""
        if not self._split:
            return list(range(plan.shape[0]))
        if plan.count < self.size:
            raise ValueError(f"{plan.count} perturbations cannot be split among {self.size} ranks")
        rank = self.rank if rank is None else rank
        start, stop = (plan.count * edge // self.size * plan.points for edge in (rank, rank + 1))
        return list(range(start, stop))

    def mine(self, plan: Plan, rows: Tensor) -> Tensor:
        return rows[self.rows(plan)] if self._split else rows

    def seeds(self, plan: Plan) -> Tensor:
        return self.mine(plan, plan.seeds()) if self._split else self.vary(plan.seeds())

    def vary(self, seeds: Tensor) -> Tensor:
        """Each rank gets its own luck, or averaging would gain nothing."""
        return seeds ^ (self.rank * 0x9E3779B97F4A7C15 % 2**63) if self.rank else seeds

    def pool(self, plan: Plan, values: Tensor) -> Tensor:
        """From this rank's values to everyone's [P]."""
        if not self._split:
            return self.average(values)
        counts = [len(self.rows(plan, rank)) for rank in range(self.size)]
        padded = torch.cat([values, values.new_zeros(max(counts) - len(values))])
        return torch.cat([row[:n] for row, n in zip(self._gather(padded), counts, strict=True)])

    def average(self, values: Tensor) -> Tensor:
        # Not all_reduce: only a sum taken in the same order has the same bits on every rank.
        return self._gather(values).mean(0) if self.size > 1 else values

    def _gather(self, values: Tensor) -> Tensor:
        mine = values.to(self._device).contiguous()
        everyone = [torch.empty_like(mine) for _ in range(self.size)]
        dist.all_gather(everyone, mine, self._group)
        return torch.stack(everyone).cpu()

    def _source(self) -> int:
        return 0 if self._group is None else dist.get_global_rank(self._group, 0)

    def first(self, thing: Any) -> Any:
        box = [thing]
        dist.broadcast_object_list(box, self._source(), self._group)
        return box[0]

    def broadcast(self, tensors: Iterable[Tensor]) -> None:
        for tensor in tensors:
            sent = tensor.detach().to(self._device).contiguous()
            dist.broadcast(sent, self._source(), self._group)
            tensor.copy_(sent)

    def buffers(self) -> list[Tensor]:
        """Those that the wrapper keeps equal, though not in forward passes without autograd."""
        wrapper = self._wrapper
        return list(wrapper.buffers()) if wrapper is not None and wrapper.broadcast_buffers else []

    def share_buffers(self, given: list[Tensor], module: nn.Module | None) -> None:
        if self.size > 1 and self._wrapper is not None:
            self.broadcast(self.buffers())
        elif self.size > 1:
            self.broadcast([*given, *(module.buffers() if module is not None else ())])
