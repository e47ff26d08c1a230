"""Weighted importance sampling: the expected share of the pot, given how the opponents have bet.

Kocsis and Szepesvári (2006), section 4.2.3. Weights are summed as integers, so that the result
does not depend on the order of the sum, the device or the number of threads.
"""

from functools import reduce
from typing import Any

import torch
from torch import Tensor
from torch.nn import functional

from spsa_torch.envs.backend import use_kernel
from spsa_torch.envs.poker.sampling import HAS_LOW, HIGH_LOST, HIGH_TIED, LOW_LOST, LOW_TIED
from spsa_torch.envs.poker.trial import OMAHA

WHOLE_POT = 5040  # half of it divides evenly among any number of winners up to ten
HEAVIEST = 2**14


def bounded(evidence: Tensor) -> Tensor:
    """Evidence as it is weighed: finite, and far enough from 0 and from overflow."""
    return evidence.detach().float().nan_to_num(1.0).clamp(1e-3, 1e3)


def _round_evidence(evidence: Tensor, history: Tensor, active: Tensor) -> Tensor:
    """[rows, opponents, rounds, bins]; all ones for a round that does not count.

    Eq. 14: a round counts by the mean evidence of its actions. The divisor of that mean is the same
    for every sample, so it cancels.
    """
    rows, (tables, codes, bins) = len(history), evidence.shape
    # Code 0 adds nothing, and one more code stands for a round without actions.
    lines = functional.pad(functional.pad(evidence[:, 1:], (0, 0, 1, 0)), (0, 0, 0, 1), value=1.0)
    places = (history * active[..., None, None]).clamp(max=codes - 1).int()
    places[..., 0].masked_fill_(places.amax(-1) == 0, codes)
    if tables > 1:
        table = torch.arange(rows, device=history.device) * tables // max(rows, 1)
        places += ((codes + 1) * table).view(-1, 1, 1, 1)
    places, lines = places.flatten(0, 2), lines.flatten(0, 1)
    if history.is_mps and torch.__version__ < "2.10":  # It had no `embedding_bag`.
        return functional.embedding(places, lines).sum(1).view(*history.shape[:3], bins)
    return functional.embedding_bag(places, lines, mode="sum").view(*history.shape[:3], bins)


def _sample_weights(evidence: Tensor, history: Tensor, strengths: Tensor, active: Tensor) -> Tensor:
    rounds = _round_evidence(evidence, history, active)
    # `gather` would take int64 places, at twice the bytes.
    kind = torch.int32 if rounds.numel() < 2**31 else torch.int64
    starts = torch.arange(0, rounds.numel(), rounds.shape[-1], dtype=kind, device=rounds.device)
    places = strengths + starts.view(*rounds.shape[:3], 1)
    factors = rounds.flatten().index_select(0, places.flatten()).view(places.shape)
    weights, *later = factors.flatten(1, 2).unbind(1)
    for done, factor in enumerate(later, 2):
        weights = weights * factor
        if done % 4 == 0:  # after each opponent, or a full table would underflow
            heaviest = weights.amax(-1, keepdim=True)
            weights = weights / (heaviest if done <= len(later) else heaviest / HEAVIEST)
    return weights.int()


def _sample_shares(verdicts: Tensor, active: Tensor) -> Tensor:
    verdicts = verdicts * active[..., None]
    flags = reduce(torch.bitwise_or, verdicts.unbind(1))

    def half_among(tied: int) -> Tensor:
        others = reduce(torch.add, (verdicts & tied).bool().view(torch.uint8).unbind(1))
        return flags.new_full((1,), WHOLE_POT // 2, dtype=torch.int16) // (1 + others)

    lows = flags & (HAS_LOW | LOW_LOST)
    high = half_among(HIGH_TIED) * (flags & HIGH_LOST == 0)
    return high + torch.where(lows == HAS_LOW, half_among(LOW_TIED), high * (lows == 0))


class _ExpectedShare(torch.autograd.Function):
    """A Function only for its vmap rule, which lets a population share one kernel call."""

    @staticmethod
    def forward(
        evidence: Tensor, history: Tensor, strengths: Tensor, verdicts: Tensor, active: Tensor
    ) -> Tensor:
        if use_kernel(history, OMAHA):
            from spsa_torch.envs.poker.kernels import weighting

            return weighting.expected_share(evidence, history, strengths, verdicts, active)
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
    return _ExpectedShare.apply(bounded(evidence)[None], history, strengths, verdicts, active)
