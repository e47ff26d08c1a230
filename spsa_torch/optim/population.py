"""Running one module under many parameter vectors at once."""

from typing import Any
from weakref import WeakSet

import torch
from torch import Tensor, nn
from torch.func import functional_call, vmap
from torch.utils._pytree import tree_map, tree_map_only

from .closures import GlobalGenerators
from .progress import warn

_looped: WeakSet[nn.Module] = WeakSet()


def call_population(
    module: nn.Module, population: Tensor, *inputs: Any, batched: bool = False
) -> Any:
    """`module(*inputs)` for each row of `population` [P, d], stacked along a new first dimension.

    A row holds the module's trainable parameters, flattened in `parameters()` order. With
    `batched`, every input (a tensor or a named tuple of them) has one slice [P, ...] for each row.
    All rows see the same torch randomness. The module's parameters and running statistics stay as
    they are. A module that `torch.vmap` cannot run gets a warning and a loop.
    """
    weights = _weights(module, population)

    def run(tensors: dict[str, Tensor], *arguments: Any) -> Any:
        return functional_call(module, tensors, arguments, tie_weights=False)

    in_dims = (0, *[0 if batched else None] * len(inputs))
    tensors = weights | _running_statistics(module, len(population))
    if torch.compiler.is_compiling():  # It can trace neither generators nor a second attempt.
        return vmap(run, in_dims, randomness="same")(tensors, *inputs)
    generators = GlobalGenerators([population.device])
    if module in _looped:
        return _loop(module, len(population), weights, inputs, batched, generators)
    try:
        return vmap(run, in_dims, randomness="same")(tensors, *inputs)
    except (RuntimeError, ValueError) as error:
        reason = str(error).partition("\n")[0]
    # A fault of the module's own is raised again here, with a plain traceback.
    outputs = _loop(module, len(population), weights, inputs, batched, generators)
    _looped.add(module)
    warn(f"vmap cannot run {type(module).__name__}, so a slower loop does: {reason}")
    return outputs


def _weights(module: nn.Module, population: Tensor) -> dict[str, Tensor]:
    """[P, *shape] under the name of every place that holds a trainable parameter."""
    places = {
        f"{prefix}.{name}" if prefix else name: param
        for prefix, part in module.named_modules()
        for name, param in part._parameters.items()
        if param is not None and param.requires_grad
    }
    params = list(dict.fromkeys(places.values()))
    sizes = [param.numel() for param in params]
    if population.dim() != 2 or population.shape[1] != sum(sizes) or not len(population):
        raise ValueError(
            f"expected a population of shape [P, {sum(sizes)}], got {list(population.shape)}"
        )
    stacks = {
        param: columns.reshape(len(population), *param.shape).to(param.dtype)
        for param, columns in zip(params, population.split_with_sizes(sizes, 1), strict=True)
    }
    return {name: stacks[param] for name, param in places.items()}


def _running_statistics(module: nn.Module, count: int) -> dict[str, Tensor]:
    """Scratch copies, one for each row, of the buffers that normalization layers write to."""
    return {
        name: buffer.expand(count, *buffer.shape).clone()
        for prefix, part in module.named_modules()
        if part.training and vars(part).get("track_running_stats")
        for name, buffer in part.named_buffers(prefix, recurse=False)
    }


def _loop(
    module: nn.Module,
    count: int,
    weights: dict[str, Tensor],
    inputs: Any,
    batched: bool,
    generators: GlobalGenerators,
) -> Any:
    if batched:
        tree_map_only(Tensor, lambda tensor: _check_rows(tensor, count), inputs)
    outputs = []
    for row in range(count):
        tensors = {name: stack[row] for name, stack in weights.items()}
        tensors |= {name: buffer.clone() for name, buffer in module.named_buffers()}
        arguments = _slice(inputs, row) if batched else inputs
        generators.restore()
        outputs.append(functional_call(module, tensors, arguments, tie_weights=False))
    return tree_map(lambda *rows: torch.stack(rows), *outputs)


def _slice(inputs: Any, row: int) -> Any:
    return tree_map_only(Tensor, lambda tensor: tensor[row], inputs)


def _check_rows(tensor: Tensor, count: int) -> None:
    if tensor.shape[:1] != (count,):
        raise ValueError(f"batched inputs must have shape [{count}, ...], got {list(tensor.shape)}")
