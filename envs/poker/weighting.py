"""Weighted importance sampling: the expected share of the pot, given how the opponents have bet.

Kocsis and Szepesvári (2006), section 4.2.3. Weights are summed as integers, so that the result
does not depend on the order of the sum, the device or the number of threads.
"""

from typing import Any

import torch
from torch import Tensor
from torch._C import _are_functorch_transforms_active

from spsa_torch.envs.backend import use_kernel
from spsa_torch.envs.poker.sampling import HAS_LOW, HIGH_LOST, HIGH_TIED, LOW_LOST, LOW_TIED

WHOLE_POT = 5040  # half of it divides evenly among any number of winners up to ten
HEAVIEST = 2**14


def _sample_weights(evidence: Tensor, history: Tensor, strengths: Tensor, active: Tensor) -> Tensor:
    rows = len(history)
    table = torch.arange(rows, device=history.device) // max(rows // len(evidence), 1)
    # Eq. 14: a round counts by the mean evidence of its actions. The divisor of that mean is the
    # same for every sample, so it cancels.
    rounds = evidence.new_zeros((*history.shape[:3], evidence.shape[2]))
    for codes in history.long().unbind(-1):
        rounds = rounds + evidence[table[:, None, None], codes] * (codes > 0)[..., None]
    counted = (history > 0).any(-1) & active[..., None]
    factors = torch.where(counted[..., None], rounds.gather(-1, strengths.long()), 1.0)
    weights = evidence.new_ones((rows, strengths.shape[-1]))
    for opponent in factors.unbind(1):
        for factor in opponent.unbind(1):
            weights = weights * factor
        weights = weights / weights.amax(-1, keepdim=True)  # or a full table would underflow
    return (weights * HEAVIEST).long()


def _sample_shares(verdicts: Tensor, active: Tensor) -> Tensor:
    def opponents_with(flag: int) -> Tensor:
        return ((verdicts & flag > 0) & active[..., None]).sum(1)

    half = WHOLE_POT // 2
    low_lost, has_low = opponents_with(LOW_LOST) > 0, opponents_with(HAS_LOW) > 0
    high = (opponents_with(HIGH_LOST) == 0) * (half // (1 + opponents_with(HIGH_TIED)))
    low = ~low_lost * (half // (1 + opponents_with(LOW_TIED)))
    return high + torch.where(has_low | low_lost, low, high)


class _ExpectedShare(torch.autograd.Function):
    """A Function only for its vmap rule, which lets a population share one kernel call."""

    @staticmethod
    def forward(
        evidence: Tensor, history: Tensor, strengths: Tensor, verdicts: Tensor, active: Tensor
    ) -> Tensor:
        if use_kernel(history):
            from spsa_torch.envs.poker import kernels

            return kernels.expected_share(evidence, history, strengths, verdicts, active)
        weights = _sample_weights(evidence, history, strengths, active)
        won = (weights * _sample_shares(verdicts, active)).sum(-1)
        return won.float() / (weights.sum(-1) * WHOLE_POT).float()

    @staticmethod
    def setup_context(ctx: Any, inputs: tuple[Tensor, ...], output: Tensor) -> None:
        ctx.mark_non_differentiable(output)

    @staticmethod
    def vmap(info: Any, in_dims: tuple[int | None, ...], *inputs: Tensor) -> tuple[Tensor, int]:
        members = info.batch_size
        evidence, *rows = (
            tensor.expand(members, *tensor.shape) if dim is None else tensor.movedim(dim, 0)
            for tensor, dim in zip(inputs, in_dims, strict=True)
        )
        evidence = inputs[0] if in_dims[0] is None else evidence.flatten(0, 1)
        shares = _ExpectedShare.apply(evidence, *(tensor.flatten(0, 1) for tensor in rows))
        return shares.view(members, -1), 0


def expected_share(
    evidence: Tensor, history: Tensor, strengths: Tensor, verdicts: Tensor, active: Tensor
) -> Tensor:
    """The weighted mean share [B] of a showdown among the players still in.

    `evidence` [codes, bins] is q(action | strength bin) / q(action) for each history code, and is
    held between 0.001 and 1000. The rest are the opponents' parts of an `Observation`. Those who
    folded carry no weight: their cards would matter only as cards that others cannot hold.
    """
    evidence = evidence.detach().float().nan_to_num(1.0).clamp(1e-3, 1e3)
    # Outside vmap, going through `apply` would only double the time of a small batch.
    run = _ExpectedShare.apply if _are_functorch_transforms_active() else _ExpectedShare.forward
    return run(evidence[None], history, strengths, verdicts, active)
