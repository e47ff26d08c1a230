"""Resilient SPSA and FDSA (Kocsis and Szepesvári, 2006)."""

import math
from collections.abc import Iterable
from typing import Any, ClassVar

from torch import Tensor

from . import options, resilient
from .adaptive import MAX_PARAMETERS, MIN_PAIRS, Adaptive
from .blocks import Block
from .core import PerturbationOptimizer
from .directions import Directions
from .probing import Estimate, scalar
from .stateful import Params


class RSPSA(PerturbationOptimizer):
    """SPSA with a step size for each parameter, which grows while its slope keeps its sign.

        optimizer = RSPSA(model)
        loss = optimizer.step(lambda: error_rate(model))  # No backward pass.

    With `etas` this is the paper's algorithm, iRPROP- on the estimated slopes. With any other size,
    or with `perturbations`, it is a smooth form of that rule, which bears far more noise. With
    none it also learns correlations, sizes its batch and restarts, for up to 2,048 parameters.

    Args:
        params: Tensors, groups, or a module, whose buffers are then looked after.
        lr: The first step size. By default it follows from `scale` and the number of parameters.
        etas: The factors (below 1, above 1) by which a step size shrinks and grows.
        step_sizes: The smallest and the largest step size.
        coupling: Probe width over step size, the paper's rho. Best left out without `etas`.
        perturbation_size: A fixed probe width, instead of `coupling`.
        perturbations: Pairs of probes in a step, the paper's r.
        max_perturbations: Lets r grow up to this: with the noise, or as the step sizes shrink.
        max_growth: Without `max_perturbations`, the most that noise can multiply r by.
        evaluations: Evaluations of each probe, the paper's q.
        directions: "bernoulli", "hadamard", "coordinates" or a function.
        bounds: (lower, upper). Neither parameters nor probes ever leave them.
        scale: The unit of every size here. It is 1, or guessed if no size at all is given.
        integer: The parameters, and their probes, are whole numbers.
        noise_injection: Both sides of a pair are shifted by the same uniform noise, up to this far.
        common_random_numbers: Both sides of a pair are evaluated on the same seeds.
        seed: Fixes perturbations and evaluation seeds. By default `torch.initial_seed()`.
        buffers: Tensors that the closure changes in place, such as `model.buffers()`. Every
            evaluation of a step then starts from the same ones.
        low_memory: Keep nothing for each parameter, and perturb an eighth of them at a time.
        distributed: "average" or "split" the evaluations over ranks. The first is the default for
            a model in DistributedDataParallel; False keeps ranks independent.
    """

    default_etas: ClassVar[tuple[float, float] | None] = None

    def __init__(
        self,
        params: Params,
        lr: float | None = None,
        etas: tuple[float, float] | None = None,
        step_sizes: tuple[float, float] | None = None,
        coupling: float | None = None,
        *,
        perturbation_size: float | None = None,
        perturbations: int | None = None,
        max_perturbations: int | None = None,
        evaluations: int = 1,
        directions: str | Directions | None = None,
        bounds: options.Bounds | None = None,
        scale: options.PerParameter | None = None,
        integer: bool = False,
        noise_injection: float = 0.0,
        maximize: bool = False,
        common_random_numbers: bool = True,
        seed: int | None = None,
        buffers: Iterable[Tensor] = (),
        max_growth: float = 8.0,
        low_memory: bool = False,
        distributed: str | bool | None = None,
    ) -> None:
        defaults = {
            "lr": lr,
            "etas": etas,
            "step_sizes": step_sizes,
            "coupling": coupling,
            "perturbation_size": perturbation_size,
            "bounds": bounds,
            "scale": scale,
            "integer": integer,
            "noise_injection": noise_injection,
            "maximize": maximize,
        }
        sampling = perturbations, max_perturbations, evaluations, directions, common_random_numbers
        if (max_growth := options.number("max_growth", max_growth, 8.0)) < 1:
            raise ValueError(f"max_growth must be at least 1, got {max_growth}")
        if low_memory and type(self).move is not RSPSA.move:
            raise ValueError(f"low_memory=True would not use {type(self).__name__}.move")
        extras: dict[str, Any] = {"max_growth": max_growth, "low_memory": bool(low_memory)}
        super().__init__(
            params, defaults, *sampling, seed, buffers, distributed=distributed, **extras
        )

    def _may_adapt(self, group: dict[str, Any], size: int) -> bool:
        sampling, kind = self._sampling, type(self)
        given = group["etas"], group["coupling"], self.default_etas, sampling.perturbations
        return (
            all(option is None for option in given)
            and group["lr"] is None
            and size <= MAX_PARAMETERS
            and (sampling.max_perturbations or MIN_PAIRS) >= MIN_PAIRS
            and (sampling.directions, sampling.low_memory) == ("bernoulli", False)
            and (kind.move, kind.widths) == (RSPSA.move, RSPSA.widths)
            and kind.stencil is RSPSA.stencil
            and not any(param.is_meta for param in group["params"])
        )

    def _adaptive(self) -> Adaptive | None:
        groups = self.param_groups
        if not all(g.get("adaptive") and g["maximize"] == groups[0]["maximize"] for g in groups):
            return None
        size = sum(param.numel() for param in self._params())
        if self._rule is None and size <= MAX_PARAMETERS:
            with self._plainly():
                self._rule, self._saved_rule = Adaptive(self._lay_out(), self._saved_rule), None
        return self._rule

    def _settle(self, group: dict[str, Any], size: int) -> None:
        # Cross-talk fills the rest of an estimate, so more parameters call for shorter steps.
        coverage = self._count(size) / (self._count(size) + size)
        etas = self.default_etas if group["etas"] is None else group["etas"]
        if not (first := options.number("lr", group["lr"], 0.0)):
            first = 0.45 * math.sqrt(coverage) * (1.0 if etas else self._unit(group))
        group["loose"] = etas is None and group["coupling"] is None
        limits = 1e-9 * first, (1e6 if group["loose"] else 1e3) * first
        limits = limits if group["step_sizes"] is None else group["step_sizes"]
        limits = options.pair("step_sizes", limits)
        low, high = group["step_sizes"] = tuple(
            options.number("step_sizes", limit, above=0) if limit != math.inf else math.inf
            for limit in limits
        )
        if low > high or low == math.inf:
            raise ValueError(f"step_sizes must be (smallest, largest), got {limits}")
        # Schedulers act through lr / first_lr.
        group["first_lr"] = first if group["lr"] else min(max(first, low), high)
        group["lr"] = options.number("lr", group["lr"], group["first_lr"])
        if etas is not None:
            shrink, grow = options.pair("etas", etas)
            shrink = options.number("etas[0]", shrink, above=0, below=1)
            group["etas"] = shrink, options.number("etas[1]", grow, above=1)
        if (width := group["perturbation_size"]) is None:
            default = min(1.8 * coverage**-0.25, 20.0)
            group["coupling"] = options.number("coupling", group["coupling"], default, above=0)
        elif group["coupling"] is None:
            group["perturbation_size"] = options.number("perturbation_size", width, above=0)
        else:
            raise ValueError("give coupling or a fixed perturbation_size, not both")

    def _lean_sizes(self, group: dict[str, Any]) -> tuple[float, float]:
        step = group.get("step_size", group["first_lr"])
        width = group["perturbation_size"] or step * group["coupling"]
        if group["loose"] and not group["perturbation_size"]:
            width *= resilient.slack(math.log(step / group["first_lr"]))
        return step * group["lr"] / group["first_lr"], width

    def _lean_gain(self, group: dict[str, Any], norm: float, pairs: int, slices: int) -> float:
        return self._lean_sizes(group)[0] * math.sqrt(slices)

    def _lean_adapt(self, rise: float) -> None:
        """RPROP for one step size: `rise` is along the last estimate of the slope."""
        for group in self.param_groups:
            step, (low, high) = group.get("step_size", group["first_lr"]), group["step_sizes"]
            group["step_size"] = min(max(step * 1.1 ** ((rise > 0) - (rise < 0)), low), high)

    def _default_count(self, size: int) -> int:
        return min(round(6 + 2 * math.log2(size)), 32)

    def _adapted(self, block: Block) -> Tensor:
        return block.vector("step_size", block.group["first_lr"])

    def widths(self, block: Block) -> Tensor:
        group = block.group
        if group["coupling"] is None:
            return block.scale * group["perturbation_size"]
        slack = block.notes.get("slack", 1.0)
        slack = scalar(slack.to(block.device)) if isinstance(slack, Tensor) else slack
        return block.scaled(self._adapted(block), group["coupling"] * slack)

    def step_sizes(self, block: Block) -> Tensor:
        return block.scaled(self._adapted(block), block.group["lr"] / block.group["first_lr"])

    def move(self, block: Block, estimate: Estimate) -> Tensor:
        group, sizes = block.group, self._adapted(block)
        rule = resilient.smooth if group["etas"] is None else resilient.irprop_minus
        stranded = self._progress.flat_pairs > 0 and self._progress.reach > 1
        multiples = rule(block, estimate, sizes, stranded)
        sizes.clamp_(*group["step_sizes"])
        if group["loose"]:
            mean_log = scalar(sizes.log().sum()) / block.size
            block.notes["slack"] = resilient.slack(mean_log - math.log(group["first_lr"]))
        return block.scaled(multiples.mul_(sizes), -group["lr"] / group["first_lr"])


class RFDSA(RSPSA):
    """iRPROP- on finite differences, one parameter at a time: 2d evaluations a step."""

    default_directions = "coordinates"
    default_etas = (0.85, 1.1)
