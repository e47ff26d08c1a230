"""How often a stronger player chose moves of each pattern.

`python -m spsa_torch.players.loa.patterns` counts the shipped table again.
"""

from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor

from spsa_torch.envs.loa import LinesOfAction
from spsa_torch.players.loa.alpha_beta import AlphaBeta

_FILE = Path(__file__).with_name("patterns.pt")
_FORMAT = 1


class Patterns(NamedTuple):
    keys: Tensor
    played: Tensor
    support: Tensor  # how often a legal move matched


def count_patterns(games: int = 2000, min_support: int = 40) -> Patterns:
    """From the alpha-beta player's games against itself."""
    from spsa_torch.players.loa.pattern_kernel import offered_patterns

    env, player, turns = LinesOfAction(), AlphaBeta(), []
    state = env.init(torch.arange(games))
    while len(state.done):
        actions = player.choose(env.observe(state))
        turns.append(torch.stack([state.own, state.other, actions]))
        state = env.step(state, actions)
        state = state.select((~state.done).nonzero()[:, 0])
    offered, chosen = offered_patterns(*torch.cat(turns, 1).numpy())
    keys, index, support = np.unique(offered, return_inverse=True, return_counts=True)
    kept = support >= min_support
    played = np.bincount(index, chosen)
    counts = (torch.tensor(column[kept], dtype=torch.int32) for column in (played, support))
    return Patterns(torch.tensor(keys[kept]), *counts)


@cache
def shipped_patterns() -> Patterns:
    stored = torch.load(_FILE, weights_only=True)
    return Patterns(*(stored[name] for name in Patterns._fields))


if __name__ == "__main__":
    torch.save({"format": _FORMAT, **count_patterns()._asdict()}, _FILE)
