"""Opponents that a config names."""

from collections.abc import Sequence
from typing import Any

from torch import nn

from spsa_torch.arena.pool import Opponents
from spsa_torch.games._saved import load_player


class Pool(Opponents):
    """Each deal draws every opposing seat from `members`: built-in names or saved players.

    Every `snapshot_every` iterations the player is copied into one of `past_selves` further
    places, the oldest first. `weights` makes some members likelier; a past self weighs 1.
    """

    def __init__(
        self,
        player: nn.Module,
        members: Sequence[str | nn.Module],
        weights: Sequence[float] | None = None,
        past_selves: int = 0,
        snapshot_every: int = 50,
        trust: Sequence[str] = (),
        env: Any = None,
    ) -> None:
        fixed = [m if isinstance(m, nn.Module) else load_player(m, trust, env=env) for m in members]
        super().__init__(player, fixed, weights, past_selves, snapshot_every)
