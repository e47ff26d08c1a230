"""Linear value functions in closed form (White, 2010, §4.2, §4.3 and §6.3)."""

import math

import torch
from torch import Tensor

from spsa_torch.stats.mivat.chance import Chance

# Directions with less than this share of the largest variance are rounding error.
_RANK_TOLERANCE = 1e-11


def side_by_side(features: Tensor, utilities: Tensor) -> Tensor:
    """float64 [T, d + n] on the CPU, of features [T, d] and utilities [T] or [T, n]."""
    if features.ndim != 2 or utilities.ndim not in (1, 2) or len(features) != len(utilities):
        shapes = f"{list(features.shape)} and {list(utilities.shape)}"
        raise ValueError(f"expected features [T, d] and utilities [T] or [T, seats], got {shapes}")
    parts = (features, utilities if utilities.ndim == 2 else utilities[:, None])
    table = torch.cat([part.detach().cpu().double() for part in parts], dim=1)
    if not table.sum().isfinite():
        raise ValueError("the features or the utilities hold NaN or infinity")
    return table


def solve(moments: Tensor, features: int, ridges: Tensor, floor: float = 0.0) -> Tensor:
    """Least-squares weights [ridges, d, n] from the second moments of a `side_by_side` table.

    Features are scaled to equal size first, so their units matter to neither the ridge nor the
    rank. Collinear features share their weight, and constant ones get none. None is scaled up as
    if it were smaller than `floor` times the median.
    """
    weights = moments.new_zeros(len(ridges), features, len(moments) - features)
    used = (moments.diagonal()[:features] > 0).nonzero()[:, 0]
    if len(used):
        sizes = moments.diagonal()[used, None]
        scale = (sizes + floor * sizes.median()).rsqrt()
        spectrum, basis = torch.linalg.eigh(moments[used][:, used] * scale * scale.T)
        gains = torch.where(
            spectrum > _RANK_TOLERANCE * spectrum[-1], 1 / (spectrum + ridges[:, None]), 0
        )
        along = basis.T @ (moments[used, features:] * scale)
        weights[:, used] = scale * torch.einsum("ij,rjn->rin", basis, gains[..., None] * along)
    return weights


def _fit(table: Tensor, features: Tensor, utilities: Tensor, ridge: float) -> Tensor:
    if not 0 <= ridge < math.inf:
        raise ValueError(f"ridge must be finite and not negative, got {ridge}")
    if not len(table):
        raise ValueError("a fit needs at least one game")
    weights = solve(table.T @ table, features.shape[1], table.new_tensor([ridge]))[0]
    dtype = features.dtype if features.is_floating_point() else None
    return weights.view(-1, *utilities.shape[1:]).to(features.device, dtype)


def fit_mivat(
    advantages: Tensor, utilities: Tensor, constant_sum: bool = False, ridge: float = 0.0
) -> Tensor:
    """The weights, [d] or [d, seats], under which `utilities - advantages @ weights` varies least.

    This is eq. 4.8. With `constant_sum` it is eq. 4.9: the seats' luck sums to zero in every game.
    `ridge` is added to the diagonal of the features' correlation matrix. Use the weights on other
    games than these, or see `CrossFit`.

    >>> fit_mivat(torch.tensor([[-1.5], [1.5]]), torch.tensor([-1.0, 4.0]))
    tensor([1.6667])
    """
    if constant_sum and (utilities.ndim != 2 or utilities.shape[1] < 2):
        raise ValueError("constant_sum needs utilities [T, seats] for two seats or more")
    table = side_by_side(advantages, utilities)
    table = table - table[:1]  # leaves a constant column exactly zero, as the mean may not
    weights = _fit(table - table.mean(0), advantages, utilities, ridge)
    # Every seat has the same normal matrix, so eq. 4.9 comes down to this projection.
    return weights - weights.mean(1, keepdim=True) if constant_sum else weights


def fit_utility(chance: Chance, utilities: Tensor, ridge: float = 0.0) -> Tensor:
    """The baseline that MIVAT improves on: weights that predict the utility after each event."""
    targets = utilities[chance.game]
    return _fit(side_by_side(chance.outcome, targets), chance.outcome, targets, ridge)
