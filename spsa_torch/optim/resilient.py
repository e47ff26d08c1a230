"""How to update: two rules that learn a step size for each parameter from the agreement of slopes.

Both change the block's vector "step_size", which is in units of scale, and return the multiples
of it to move uphill by.
"""

import math

import torch
from torch import Tensor

from .blocks import Block
from .probing import Estimate

# The smooth rule's constants. They were fixed on problems that the benchmark does not use.
MEMORY = 7 / 8  # Of the path, for each step.
COMMON_RATE = 0.17
OWN_RATE = 0.09
BALANCE_RATE = 0.05
SETTLING_STEPS = 30
FADE = 0.4
ANNEALING = 0.75
MAX_SLACK = 30.0


def irprop_minus(block: Block, estimate: Estimate, sizes: Tensor) -> Tensor:
    """Igel and Hüsken's iRPROP-, equations 9 to 11 of Kocsis and Szepesvári."""
    previous, signs = block.vector("previous"), estimate.total.sign()
    agreement = signs * previous
    if (pinned := block.pinned(signs)) is not None:
        agreement = agreement.where(~pinned, -agreement)
    shrink, grow = block.group["etas"]
    sizes.mul_(sizes.new_ones(()).where(agreement >= 0, shrink).where(agreement <= 0, grow))
    signs.masked_fill_(agreement < 0, 0)
    previous.copy_(signs.where(estimate.hits > 0, previous) if estimate.sparse else signs)
    return signs


def smooth(block: Block, estimate: Estimate, sizes: Tensor) -> Tensor:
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
    fade = (1 + age / SETTLING_STEPS) ** -FADE
    heading = counted = path
    if (pinned := block.pinned(scores)) is not None:
        heading, counted = path.where(~pinned, -path), path.where(~pinned, 0.0)
    evidence = float(scores.dot(counted)) / math.sqrt(block.size)
    common = COMMON_RATE * fade * max(-3.0, min(evidence, 3.0)) - ANNEALING / (SETTLING_STEPS + age)

    own = torch.sub(heading, scores, alpha=BALANCE_RATE / OWN_RATE).mul_(scores)
    rate = OWN_RATE * fade * math.sqrt(estimate.coverage)
    own = torch.full_like(own, common - rate * float(own.sum()) / block.size).add_(own, alpha=rate)
    sizes.mul_(own.clamp_(common - 0.7, common + 0.7).exp_())

    path.add_(path, alpha=MEMORY - 1).add_(scores, alpha=math.sqrt(1 - MEMORY**2))
    # Probes shrink half as fast as steps. Their bias, the square of their width, then keeps pace
    # with the steps, and differences stay above the noise for longer.
    notes["slack"] = max(1.0, min(notes.get("slack", 1.0) * math.exp(-common / 2), MAX_SLACK))
    return scores
