"""A hand-made value function for heads-up limit, in the manner of DIVAT.

Both players bet the coming round for value by fixed thresholds, and then check to the showdown.
"""

import torch
from torch import Tensor

from spsa_torch.envs.cards.betting import MAX_BETS
from spsa_torch.envs.holdem.runouts import EQUITY, STRENGTH

# The strength that it takes to make the first, second, third and fourth bet of each round. Before
# the flop the big blind has made the first.
_TO_MAKE = (
    (0.0, 0.45, 0.58, 0.66),
    (0.55, 0.72, 0.84, 0.92),
    (0.58, 0.80, 0.90, 0.96),
    (0.62, 0.85, 0.94, 0.98),
)
_FOLD_MARGIN = (0.0, 0.1, 0.15, 0.2)  # the strength needed to call, beyond the pot odds


def divat_value(features: Tensor, committed: Tensor, street: int) -> Tensor:
    """[E, K, 2]: each seat's expected payoff in big blinds.

    `features` [E, K, 2, ...] are those of `outcomes`, and `committed` [E, 2] is already in the pot.
    """
    strength, size = features[..., STRENGTH].unbind(2), 1 + street // 2
    paid = [part[:, None].expand_as(strength[0]) for part in committed.unbind(1)]
    bets = torch.full_like(strength[0], street == 0, dtype=torch.int64)
    to_make = features.new_tensor([*_TO_MAKE[street], torch.inf])
    share, betting = features[:, :, 0, EQUITY], torch.ones_like(bets, dtype=torch.bool)
    for turn in range(MAX_BETS + 2):
        seat = (turn + (street == 0)) % 2
        owed = paid[1 - seat] - paid[seat]
        raises = betting & (strength[seat] > to_make[bets])
        needed = owed / (2 * paid[1 - seat]) + _FOLD_MARGIN[street] * bets.sqrt()
        folds = betting & ~raises & (owed > 0) & (strength[seat] < needed)
        share = share.masked_fill(folds, seat)
        paid[seat] = paid[seat] + owed * (betting & ~folds) + size * raises
        bets, betting = bets + raises, raises | (~folds & (turn == 0))
    value = share * (paid[0] + paid[1]) - paid[0]
    return torch.stack([value, -value], dim=-1)
