"""How to update: two rules that learn a step size for each parameter from the agreement of slopes.

Both change the block's vector "step_size", which is in units of scale, and return the multiples
of it to move uphill by. `stranded` says that only widened probes could see off a plateau: step
sizes then adapt at full speed, to get to its edge.
"""

import math
from typing import Any

import torch
from torch import Tensor

from .blocks import Block
from .probing import Estimate, scalar

# The smooth rule's constants. They were fixed on problems that the benchmark does not use.
MEMORY = 7 / 8  # Of the path, for each step.
COMMON_RATE = 0.17
OWN_RATE = 0.09
BALANCE = 0.55
SETTLING_STEPS = 30
FADE = 0.4
ANNEALING = 0.75
MAX_SLACK = 30.0


def irprop_minus(block: Block, estimate: Estimate, sizes: Tensor, stranded: bool) -> Tensor:
    """Igel and Hüsken's iRPROP-, equations 9 to 11 of Kocsis and Szepesvári."""
    previous, signs = block.vector("previous"), estimate.total.sign()
    agreement = signs * previous
    if (pinned := block.pinned(signs)) is not None:
        agreement = agreement.where(~pinned, -agreement)
    shrink, grow = (0.5, 2.0) if stranded else block.group["etas"]
    sizes.mul_(sizes.new_ones(()).where(agreement >= 0, shrink).where(agreement <= 0, grow))
    signs.masked_fill_(agreement < 0, 0)
    previous.copy_(signs.where(estimate.hits > 0, previous) if estimate.sparse else signs)
    return signs


def smooth(block: Block, estimate: Estimate, sizes: Tensor, stranded: bool) -> Tensor:
    """iRPROP- for slopes whose signs are mostly noise: z-scores stand in for the signs.

    They are compared with a path (a moving sum of unit variance), not just with the last step.
    Agreement over the whole block changes all step sizes together; each parameter's own agreement
    changes its share, which also falls if the parameter drowns out the others' differences.
    """
    scores, path, notes = estimate.scores(), block.vector("path"), block.notes
    age = notes.get("age", 0)
    notes["age"] = age + 1
    if age == 0:  # Nothing to compare with yet: this is iRPROP-'s first step.
        path.add_(scores, alpha=math.sqrt(1 - MEMORY**2))
        return scores.sign_()
    fade = 1.0 if stranded else (1 + age / SETTLING_STEPS) ** -FADE
    rate = OWN_RATE * fade * math.sqrt(estimate.coverage)
    if (pinned := block.pinned(scores)) is None:
        own = torch.sub(path, scores, alpha=BALANCE).mul_(scores)
        agreement, mean_own = scores.dot(path), scalar(own.sum()) / block.size
    else:
        own = torch.sub(path.where(~pinned, -path), scores, alpha=BALANCE).mul_(scores)
        free = (~pinned).to(own.dtype)
        agreement = (scores * free).dot(path)
        mean_own = scalar(own.dot(free)) / scalar(free.sum().clamp(min=1))
        own.add_((1 - free) * mean_own)  # Only the free ones share out a total.
    evidence = _clip(scalar(agreement) / math.sqrt(block.size), -3.0, 3.0)
    common = COMMON_RATE * fade * evidence - ANNEALING / (SETTLING_STEPS + age)
    offset = common - rate * (mean_own + BALANCE * estimate.loudness)
    own = torch.empty_like(own).fill_(offset).add_(own, alpha=rate)
    sizes.mul_(own.clamp_(common - 0.7, common + 0.7).exp_())

    path.add_(path, alpha=MEMORY - 1).add_(scores, alpha=math.sqrt(1 - MEMORY**2))
    return scores


def slack(log_change: Any) -> Any:
    """Multiplies the coupling, given the mean log of step size over first step size.

    Probes follow the root of shrinking steps: their bias, the square of their width, then keeps
    pace with the steps, and differences stay above the noise for longer. They follow growing steps
    more slowly still. Wide probes blur a saturating network, large weights undo the blur, and a
    tight coupling would let the two chase each other to infinity.
    """
    exponent = -0.5 * log_change - 0.25 * _clip(log_change, 0.0, math.inf)
    return _clip(
        exponent.exp() if isinstance(exponent, Tensor) else math.exp(exponent), 0, MAX_SLACK
    )


def _clip(value: Any, low: float, high: float) -> Any:
    return value.clamp(low, high) if isinstance(value, Tensor) else max(low, min(value, high))
