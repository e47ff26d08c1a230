"""The betting features of White (2010, §5.2): the pot, and splits of the betting."""

from collections.abc import Callable, Sequence

import torch
from torch import Tensor
from torch.nn.functional import one_hot

from spsa_torch.assessment.hands import Streets

_POT_EDGES = (5, 15, 40, 70, 100, 130)  # big blinds
_DEEPEST = 200  # big blinds; unknown stacks count as this


def _raiser(streets: Streets) -> Tensor:
    """The seat made the last raise of the round before, or called another's."""
    seats = torch.arange(streets.active.shape[2], device=streets.raiser.device)
    raiser = streets.raiser[..., None]
    return torch.stack([raiser == seats, (raiser != seats) & (raiser >= 0)], dim=-1)


def _bets(streets: Streets) -> Tensor:
    """That round had one bet, two, or more."""
    return one_hot(streets.raises.clamp(max=3), 4)[:, :, None, 1:]


def _pot(streets: Streets) -> Tensor:
    """The pot has passed each edge, and not the next."""
    pot = streets.committed.sum(2)
    passed = torch.stack([pot >= edge for edge in _POT_EDGES]).sum(0)
    return one_hot(passed, len(_POT_EDGES) + 1)[:, :, None, 1:]


def _players(streets: Streets) -> Tensor:
    """Three are left, or more."""
    left = streets.active.sum(2)
    return torch.stack([left == 3, left > 3], dim=-1)[:, :, None]


def _position(streets: Streets) -> Tensor:
    """The seat is the last to act after the flop."""
    return (streets.active.flip(2).cumsum(2).flip(2) == 1)[..., None]


# Each marks all its cases but one, [B, 4, N or 1, cases]: the unmarked one is the reference.
SPLITS: dict[str, Callable[[Streets], Tensor]] = {
    "raiser": _raiser,
    "bets": _bets,
    "pot": _pot,
    "players": _players,
    "position": _position,
}


def situations(streets: Streets, limit: bool, splits: Sequence[str], deep: bool = False) -> Tensor:
    """[B, 4, N, C]: what card features are multiplied by, for each seat on each street.

    These are the pot, the scale of the bets to come, and that scale again in each case of each
    split. With `deep` the first two give way to three that run from the pot to the stacks. All are
    zero for a seat that has folded, and once no more can be bet: the pot's equity is then the true
    value, and there is nothing to learn.
    """
    pot = streets.committed.sum(2, keepdim=True).expand_as(streets.committed)
    behind = streets.behind.where(streets.active, 0)
    at_stake = behind.topk(2).values[..., 1:]
    scale = (torch.ones_like(pot) if limit else pot.minimum(at_stake))[..., None]
    columns = [pot[..., None], scale if limit else scale.sqrt()]
    if deep:
        stake = at_stake.clamp(max=_DEEPEST).expand_as(pot)[..., None]
        columns = [scale, (pot[..., None] * stake).sqrt(), stake / 10]
    columns += [scale * SPLITS[split](streets) for split in splits]
    return torch.cat(columns, dim=-1) * (streets.active & (at_stake > 0))[..., None]
