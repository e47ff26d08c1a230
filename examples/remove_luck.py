"""MIVAT for a game of your own: roll two dice, and stake on the second once the first is seen."""

import torch
from torch import Tensor

from spsa_torch.stats import mean_interval
from spsa_torch.stats.mivat import Chance, CrossFit, advantages, products

GAMES = 2000
generator = torch.Generator().manual_seed(0)
first, second = torch.randint(1, 7, (2, GAMES, 1), generator=generator).float()
stake = 1 + (first > 3) * (torch.rand(GAMES, 1, generator=generator) < 0.9)  # the player's choice
payoffs = (stake * (first + second - 7))[:, 0]


def features(total: Tensor, stake: Tensor | float) -> Tensor:
    """Of the game just after a roll. Nothing that is decided later may appear here."""
    return products(torch.stack(torch.broadcast_tensors(total, torch.as_tensor(stake)), dim=-1))


faces, games = torch.arange(1.0, 7.0).expand(GAMES, 6), torch.arange(GAMES)
rolls = [
    Chance(games, features(first, 0.0)[:, 0], features(faces, 0.0)),
    Chance(games, features(first + second, stake)[:, 0], features(first + faces, stake)),
]
surprises = torch.cat([advantages(roll, GAMES) for roll in rolls], dim=1)
luck = CrossFit().add(surprises, payoffs, games).luck(surprises, games)
for name, scores in (("raw", payoffs), ("adjusted", payoffs - luck)):
    print("{:9}{:+.3f} ± {:.3f}".format(name, *mean_interval(scores)))
print(f"exact    {0.9 * (0.5 + 1.5 + 2.5) / 6:+.3f}")
