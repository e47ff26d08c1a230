"""Settings, parameter groups and saved state: the torch.optim side of the family."""

import copy
import math
from collections.abc import Iterable, Sequence
from contextlib import ExitStack
from dataclasses import asdict, replace
from typing import Any, ClassVar, NamedTuple

import torch
from torch import Tensor, nn
from torch.optim.optimizer import Optimizer, ParamsT

from . import closures, lightning, low_memory, options, replicas
from .adaptive import Adaptive
from .blocks import Block, as_float, fingerprint, lay_out, trainable
from .directions import BY_NAME, Directions
from .plans import Plan, Sampling
from .progress import Progress

FORMAT_VERSION = 2  # Format 1 lacks what has a default here.
SIZES = ("lr", "step_sizes", "perturbation_size", "noise_injection")
WHOLE_OPTIMIZER = ("seed", "buffers", "distributed", *Sampling.__annotations__)

Params = ParamsT | nn.Module


class Best(NamedTuple):
    point: Tensor  # [d] on the CPU: the trainable parameters, flattened in order.
    value: float


class StatefulOptimizer(Optimizer):
    default_directions: ClassVar[str] = "bernoulli"
    _batch: Plan | None = None
    _rule: Adaptive | None = None
    _saved_rule: dict[str, Any] | None = None
    _best: Best | None = None
    _module: nn.Module | None = None
    _distributed: str | bool | None = None
    _tuned: Sequence[Tensor] = ()
    _fingerprint: list[Any] | None = None
    _blocks: Sequence[Block] = ()
    _constructed = False

    def __init__(
        self,
        params: Params,
        defaults: dict[str, Any],
        perturbations: int | None = None,
        max_perturbations: int | None = None,
        evaluations: int = 1,
        directions: str | Directions | None = None,
        common_random_numbers: bool = True,
        seed: int | None = None,
        buffers: Iterable[Tensor] = (),
        *,
        distributed: str | bool | None = None,
        **sampling: Any,
    ) -> None:
        self._distributed = "average" if distributed is True else distributed
        if self._distributed not in replicas.MODES:
            raise ValueError(f"distributed must be one of {replicas.MODES}, got {distributed!r}")
        if isinstance(params, nn.Module):
            self._module, params = params, params.parameters()
        directions = directions or self.default_directions
        if not callable(directions) and directions not in BY_NAME:
            raise ValueError(f"directions must be one of {', '.join(BY_NAME)}, got {directions!r}")
        if perturbations is not None:
            perturbations = options.whole("perturbations", perturbations)
        if max_perturbations is not None:
            least = perturbations or 1
            max_perturbations = options.whole("max_perturbations", max_perturbations, least)
        evaluations = options.whole("evaluations", evaluations)
        counts = perturbations, max_perturbations, evaluations
        self._sampling = Sampling(*counts, bool(common_random_numbers), directions, **sampling)
        self._pending: dict[int, dict[str, Any]] = {}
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
        self._params()
        if not self._sampling.low_memory:
            self._lay_out()
        lightning.attach(self)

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
        replicas.refuse_shards(params)
        if any(param.is_complex() or param.dtype == torch.bool for param in params):
            raise ValueError("parameters must be real numbers, not complex or bool")
        group["integer"], group["maximize"] = bool(group["integer"]), bool(group["maximize"])
        group["noise_injection"] = options.number("noise_injection", group["noise_injection"])
        if group["bounds"] is not None:
            group["bounds"] = options.bounds(group["bounds"], params)
        size = sum(param.numel() for each in self.param_groups for param in trainable(each))
        lean, group["guessed"] = self._sampling.low_memory, group["scale"] is None
        sized = any(group.get(name) is not None and group[name] != 0 for name in SIZES)
        group["adaptive"] = not sized and self._may_adapt(group, size)
        if not group["guessed"]:
            group["scale"] = options.scales(group["scale"], params)
        elif not sized:
            group["scale"] = options.natural_scales(group, lean, lift=self._lifts(group))
        if lean:
            low_memory.check(group, self._sampling.directions)
        self._settle(group, max(1, size))

    def _unit(self, group: dict[str, Any]) -> float:
        """What sizes that were left out are multiplied by, when those given have made `scale` 1.

        A narrow probe or small weights say that steps of about 1 would be far too long.
        """
        if group["scale"] is not None:
            return 1.0
        if group["perturbation_size"] is not None:
            width = options.number("perturbation_size", group["perturbation_size"], above=0)
            return min(1.0, width / 0.1)
        guesses = options.natural_scales(group, self._sampling.low_memory)
        return min(1.0, max(as_float(guess.max()) for guess in guesses))

    def _may_adapt(self, group: dict[str, Any], size: int) -> bool:
        return False

    def _lifts(self, group: dict[str, Any]) -> bool:
        """The adaptive rule finds out for itself, and the paper's rule is left as it is."""
        return not group["adaptive"] and group.get("etas") is None

    def _params(self) -> Sequence[Tensor]:
        """The tensors to tune. A change among them, or in their options, outdates the blocks."""
        marks = fingerprint(self.param_groups)
        if marks != self._fingerprint:
            tuned = [param for group in self.param_groups for param in trainable(group)]
            if not tuned:
                raise ValueError("there is nothing to tune: every parameter is frozen or empty")
            # Holding on to these keeps their ids, which the fingerprint uses, from being reused.
            self._marked = [(group["bounds"], group["scale"]) for group in self.param_groups]
            self._publish()
            self._tuned, self._blocks, self._fingerprint = tuned, (), marks
            self._rule, self._saved_rule = None, self._rule_state()
        return self._tuned

    def _lay_out(self) -> list[Block]:
        self._params()
        if not self._blocks:
            with self._plainly():
                self._blocks = lay_out(self.param_groups, self.state)
        return list(self._blocks)

    def _plainly(self) -> ExitStack:
        return closures.plain_arithmetic(self._tuned or self._params())

    def _rule_state(self) -> dict[str, Any] | None:
        return self._rule.state_dict() if self._rule else self._saved_rule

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
            "rule": _snapshot(self._rule_state()),
            "pending": _snapshot(self._pending),
            "best": self._best and self._best._asdict(),
        }

    def load_state_dict(self, state_dict: dict[str, Any]) -> None:
        version, name = state_dict.get("format_version"), state_dict.get("optimizer")
        if version not in (1, FORMAT_VERSION):
            raise ValueError(f"expected an optimizer state of format 1 or 2: {version=}")
        if name != type(self).__name__:
            raise ValueError(f"this is the state of {name}, not of {type(self).__name__}")
        try:
            sampling = replace(self._sampling, **{"low_memory": False} | state_dict["sampling"])
            progress = Progress(**copy.deepcopy(state_dict["progress"]))
            best = state_dict.get("best") and Best(**_snapshot(state_dict["best"], "cpu"))
            self._match(state_dict)
        except (KeyError, TypeError) as error:
            raise ValueError(f"the optimizer state is damaged: {error}") from None
        if sampling.low_memory != self._sampling.low_memory:
            raise ValueError(f"this state was saved with low_memory={sampling.low_memory}")
        # torch casts state to each parameter's dtype, which would ruin it in half precision.
        # Seen after all of the user's pre-hooks and restored before their post-hooks, it is spared.
        exact: dict[Tensor, Any] = {}
        with (
            self.register_load_state_dict_pre_hook(lambda _, s: exact.update(self._match(s))),
            self.register_load_state_dict_post_hook(lambda _: self.state.update(exact), True),
        ):
            super().load_state_dict(state_dict)
        self._sampling, self._progress = sampling, progress
        self._blocks, self._fingerprint, self._batch, self._rule = [], None, None, None
        self._saved_rule, self._best = _snapshot(state_dict.get("rule"), "cpu"), best
        self._pending = _snapshot(state_dict.get("pending", {}), "cpu")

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
        ours = "_sampling _progress _buffers _constructed _module _distributed _pending _best"
        state = {name: getattr(self, name) for name in ours.split()}
        return super().__getstate__() | state | {"_saved_rule": self._rule_state()}

    def __setstate__(self, state: dict[str, Any]) -> None:
        super().__setstate__(state)
        vars(self).setdefault("_pending", {})
        self._progress = Progress(**vars(self._progress))  # Older pickles lack some fields.


def _snapshot(state: Any, device: str | None = None) -> Any:
    """Like deepcopy, which would copy the whole flat vector behind each view."""
    if isinstance(state, dict):
        return {key: _snapshot(value, device) for key, value in state.items()}
    return state.to(device or state.device, copy=True) if isinstance(state, Tensor) else state
