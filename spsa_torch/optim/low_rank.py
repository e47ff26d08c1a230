"""A whole population in one forward pass, after EGGROLL (Sarkar et al., 2025).

The entries of an outer product of signs are uncorrelated signs too, which is all that SPSA asks.
"""

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any

import torch
from torch import Tensor
from torch.nn import functional
from torch.overrides import TorchFunctionMode
from torch.utils._pytree import tree_map_only

from .blocks import Block
from .closures import GlobalGenerators
from .directions import counted_signs
from .probing import Batch

# These ask about a parameter without using its values.
_ABOUT = {"size", "dim", "numel", "stride", "__len__", "__hash__", "is_floating_point"}


class LowRankBatch(Batch):
    @staticmethod
    def check(optimizer: Any) -> None:
        sampling, groups = optimizer._sampling, optimizer.param_groups
        limits = {
            "low_memory": sampling.low_memory,
            "directions": sampling.directions != "bernoulli" or len(optimizer.stencil) != 2,
            "common_random_numbers=False": not sampling.common_random_numbers,
            "a probe width for each element: use SPSA, or give perturbation_size": any(
                group.get("perturbation_size") is None or any(x.dim() for x in group["scale"] or ())
                for group in groups
            ),
        }
        for name in ("bounds", "integer", "noise_injection"):
            limits[name] = any(group[name] for group in groups)
        for name in filter(limits.get, limits):
            raise ValueError(f"step_low_rank cannot be used with {name}")

    @staticmethod
    def widths_of(optimizer: Any, blocks: list[Block]) -> list[Tensor]:
        # They are added to activations, so the weights' precision sets them no floor.
        return [optimizer.widths(block) * optimizer._progress.reach for block in blocks]

    @cached_property
    def factors(self) -> dict[Tensor, tuple[Tensor, ...]]:
        """For each parameter, signs [r, rows] and, unless it is a vector, [r, columns]."""
        params = [param for block in self.blocks for param in block.params]
        sizes = [(len(p), p[0].numel()) if p.dim() > 1 else (p.numel(),) for p in params]
        flat = [size for pair in sizes for size in pair]
        signs = counted_signs(range(self.count), sum(flat), self.generator(1), self.devices[0])
        parts = iter(signs.split(flat, 1))
        pairs = zip(params, sizes, strict=True)
        return {p: tuple(next(parts).to(p.device) for _ in size) for p, size in pairs}

    def _sum(self, weights: Tensor, squared: bool) -> Tensor:
        totals = []
        for first, *second in self.factors.values():
            weighted = first.to(weights) * weights[:, None]
            totals.append(
                (weighted.T @ second[0].to(weights) if second else weighted.sum(0)).view(-1)
            )
        return torch.cat(totals)


class _Perturbed(TorchFunctionMode):
    """Every use of a parameter meets one probe's perturbation of it."""

    def __init__(self, factors: dict[int, tuple[Tensor, ...]]) -> None:
        super().__init__()
        self.factors = factors

    def _whole(self, param: Tensor) -> Tensor:
        if id(param) not in self.factors:
            return param
        first, *second = self.factors[id(param)]
        return param + (first[:, None] * second[0] if second else first).view(param.shape)

    def __torch_function__(self, func: Any, types: Any, args: Any = (), kwargs: Any = None) -> Any:
        kwargs, name = kwargs or {}, getattr(func, "__name__", "")
        if name in _ABOUT or (name == "__get__" and not isinstance(func(*args), Tensor)):
            return func(*args, **kwargs)
        factors = self.factors.get(id(args[1]), ()) if len(args) > 1 else ()
        if len(factors) == 2 and func is functional.linear:
            inputs, bias = self._whole(args[0]), args[2] if len(args) > 2 else kwargs.get("bias")
            change = (inputs @ factors[1]).unsqueeze(-1) * factors[0]
            change += func(inputs, args[1])
            return change if bias is None else change.add_(self._whole(bias))
        if len(factors) == 2 and func is functional.embedding and kwargs.get("max_norm") is None:
            return func(*args, **kwargs) + func(args[0], factors[0][:, None]) * factors[1]
        args, kwargs = tree_map_only(Tensor, self._whole, (args, kwargs))
        return func(*args, **kwargs)


def evaluate(
    plan: Any, rows: list[int], seeds: Tensor, closure: Callable[..., Any], inputs: Sequence[Tensor]
) -> Tensor:
    """The values [rows, q]. All probes meet the same torch randomness."""
    if any(len(tensor) != len(rows) for tensor in inputs):
        raise ValueError(f"each input must have {len(rows)} rows, one for each probe")
    pairs, factors = slice(rows[0] // 2, rows[-1] // 2 + 1), {}
    for block, widths in zip(plan.blocks, plan.widths, strict=True):
        for param, part in block.parts(widths.expand(block.size)):
            first, *second = (signs[pairs] for signs in plan.factors[param])
            first = first * part[(0,) * part.dim()]
            sides = [(first, -first), *((signs, signs) for signs in second)]
            factors[id(param)] = [torch.stack(x, 1).flatten(0, 1).to(param.dtype) for x in sides]

    def member(own: list[Any], *arguments: Tensor) -> Tensor:
        with _Perturbed(dict(zip(factors, own, strict=True))):
            value = closure(*arguments)
        if not isinstance(value, Tensor) or value.numel() != 1:
            raise ValueError("the closure of step_low_rank must return a tensor of one number")
        return value.reshape(())

    generators, values = GlobalGenerators(plan.devices), []
    try:
        for seed in seeds.tolist():
            generators.seed(seed)
            values.append(torch.vmap(member, randomness="same")(list(factors.values()), *inputs))
    finally:
        generators.restore()
    return torch.stack(values, 1)
