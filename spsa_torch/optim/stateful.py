"""Settings, parameter groups and saved state: the torch.optim side of the family."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import asdict, replace
from typing import Any, ClassVar

import torch
from torch import Tensor
from torch.optim.optimizer import Optimizer, ParamsT

from . import options
from .blocks import Block, fingerprint, is_trainable, lay_out
from .directions import BY_NAME, Directions
from .probing import Batch, Sampling
from .progress import Progress

FORMAT_VERSION = 1
SIZES = ("lr", "step_sizes", "perturbation_size", "noise_injection")
WHOLE_OPTIMIZER = ("seed", "buffers", *Sampling.__annotations__)


class StatefulOptimizer(Optimizer):
    default_directions: ClassVar[str] = "bernoulli"
    _batch: Batch | None = None
    _fingerprint: list[Any] | None = None
    _blocks: Sequence[Block] = ()
    _constructed = False

    def __init__(
        self,
        params: ParamsT,
        defaults: dict[str, Any],
        perturbations: int | None = None,
        max_perturbations: int | None = None,
        evaluations: int = 1,
        directions: str | Directions | None = None,
        common_random_numbers: bool = True,
        seed: int | None = None,
        buffers: Iterable[Tensor] = (),
    ) -> None:
        directions = directions or self.default_directions
        if not callable(directions) and directions not in BY_NAME:
            raise ValueError(f"directions must be one of {', '.join(BY_NAME)}, got {directions!r}")
        if perturbations is not None:
            perturbations = options.whole("perturbations", perturbations)
        if max_perturbations is not None:
            least = perturbations or 1
            max_perturbations = options.whole("max_perturbations", max_perturbations, least)
        evaluations = options.whole("evaluations", evaluations)
        self._sampling = Sampling(
            perturbations, max_perturbations, evaluations, bool(common_random_numbers), directions
        )
        # Reading the global seed follows torch.manual_seed without drawing from its generator.
        seed = torch.initial_seed() if seed is None else options.whole("seed", seed, -math.inf)
        self._progress = Progress(seed)
        self._buffers = list(buffers)
        shared = {"bounds": None, "scale": None, "integer": False, "noise_injection": 0.0}
        super().__init__(params, {**shared, "maximize": False, **defaults})
        # Defaults depend on the number of parameters, so they wait until all groups are in.
        for group in self.param_groups:
            self._admit(group)
        self._constructed = True
        self._lay_out()

    def _settle(self, group: dict[str, Any], size: int) -> None:
        """Check a group's own options and replace each None, given the optimizer's total size."""
        group["lr"] = options.number("lr", group["lr"])

    def add_param_group(self, param_group: dict[str, Any]) -> None:
        for name in WHOLE_OPTIMIZER:
            if name in param_group:
                raise ValueError(f"{name} is a setting of the whole optimizer, not of one group")
        super().add_param_group(dict(param_group))
        if self._constructed:
            try:
                self._admit(self.param_groups[-1])
            except ValueError:
                self.param_groups.pop()
                raise

    def _admit(self, group: dict[str, Any]) -> None:
        params = group["params"]
        if any(param.is_complex() or param.dtype == torch.bool for param in params):
            raise ValueError("parameters must be real numbers, not complex or bool")
        group["integer"], group["maximize"] = bool(group["integer"]), bool(group["maximize"])
        group["noise_injection"] = options.number("noise_injection", group["noise_injection"])
        if group["bounds"] is not None:
            group["bounds"] = options.bounds(group["bounds"], params)
        if group["scale"] is not None:
            group["scale"] = options.scales(group["scale"], params)
        elif not any(group.get(name) is not None and group[name] != 0 for name in SIZES):
            group["scale"] = options.natural_scales(group)
        tuned = {p for g in self.param_groups for p in g["params"] if is_trainable(p, g)}
        self._settle(group, max(1, sum(param.numel() for param in tuned)))

    def _lay_out(self) -> list[Block]:
        marks = fingerprint(self.param_groups)
        if marks != self._fingerprint:
            # Holding on to these keeps their ids, which the fingerprint uses, from being reused.
            self._marked = [(group["bounds"], group["scale"]) for group in self.param_groups]
            self._publish()
            self._blocks = lay_out(self.param_groups, self.state)
            self._fingerprint = marks
        return list(self._blocks)

    def _publish(self) -> None:
        for block in self._blocks:
            block.publish()

    def state_dict(self) -> dict[str, Any]:
        """A snapshot that loads with `weights_only=True` and resumes bit for bit."""
        sampling = dict(vars(self._sampling))
        if callable(sampling["directions"]):
            del sampling["directions"]
        self._publish()
        saved = super().state_dict()
        saved["state"] = _snapshot(saved["state"])
        return saved | {
            "format_version": FORMAT_VERSION,
            "optimizer": type(self).__name__,
            "sampling": sampling,
            "progress": asdict(self._progress),
        }

    def load_state_dict(self, state_dict: dict[str, Any]) -> None:
        version, name = state_dict.get("format_version"), state_dict.get("optimizer")
        if version != FORMAT_VERSION:
            raise ValueError(f"expected an optimizer state of format {FORMAT_VERSION}: {version=}")
        if name != type(self).__name__:
            raise ValueError(f"this is the state of {name}, not of {type(self).__name__}")
        try:
            sampling = replace(self._sampling, **state_dict["sampling"])
            progress = Progress(**state_dict["progress"])
            self._match(state_dict)
        except (KeyError, TypeError) as error:
            raise ValueError(f"the optimizer state is damaged: {error}") from None
        # torch casts state to each parameter's dtype, which would ruin it in half precision.
        # Seen after all of the user's pre-hooks and restored before their post-hooks, it is spared.
        exact: dict[Tensor, Any] = {}
        with (
            self.register_load_state_dict_pre_hook(lambda _, s: exact.update(self._match(s))),
            self.register_load_state_dict_post_hook(lambda _: self.state.update(exact), True),
        ):
            super().load_state_dict(state_dict)
        self._sampling, self._progress = sampling, progress
        self._blocks, self._fingerprint, self._batch = [], None, None

    def _match(self, saved: dict[str, Any]) -> dict[Tensor, Any]:
        """A copy of each parameter's saved state."""
        params = [param for group in self.param_groups for param in group["params"]]
        indices = [index for group in saved["param_groups"] for index in group["params"]]
        if len(indices) != len(params):
            raise ValueError(f"the state is for {len(indices)} tensors, not {len(params)}")
        matched = {}
        for index, param in zip(indices, params, strict=True):
            if index in saved["state"]:
                matched[param] = _snapshot(saved["state"][index])
                if (shape := matched[param]["centre"].shape) != param.shape:
                    raise ValueError(f"the state has shape {list(shape)} for {list(param.shape)}")
        return matched

    def __getstate__(self) -> dict[str, Any]:
        self._publish()
        ours = ("_sampling", "_progress", "_buffers", "_constructed")
        return super().__getstate__() | {name: getattr(self, name) for name in ours}


def _snapshot(state: Any) -> Any:
    """Like deepcopy, which would copy the whole flat vector behind each view."""
    if isinstance(state, dict):
        return {key: _snapshot(value) for key, value in state.items()}
    return state.clone() if isinstance(state, Tensor) else state
