"""Opponents that a config names."""

import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import torch
from torch import nn

from spsa_torch.arena.exploring import Exploring
from spsa_torch.arena.pool import Opponents
from spsa_torch.core.components import build
from spsa_torch.games._catalogue import game_for
from spsa_torch.games._saved import load_player

Member = str | Mapping[str, Any] | nn.Module


def names_a_class(source: str) -> bool:
    """Whether this is a dotted name such as my_module.MyPlayer, and no file."""
    return bool(re.fullmatch(r"(\w+\.)+[A-Z]\w*", source)) and not Path(source).exists()


def named_player(member: Member, trust: Sequence[str], env: Any, seed: int = 0) -> nn.Module:
    """A built-in or saved player, or a class that the user names, with any arguments."""
    if isinstance(member, nn.Module):
        return member
    if isinstance(member, str) and not names_a_class(member):
        return load_player(member, trust, env=env)
    node = {"_target_": member} if isinstance(member, str) else member
    with torch.random.fork_rng([]):  # so that a class with random weights is the same each time
        torch.default_generator.manual_seed(seed)
        player: nn.Module = build("player", node, env=env, seed=seed, device=torch.device("cpu"))
    return player.eval()


class Pool(Opponents):
    """Each deal draws every opposing seat from `members`.

    Args:
        player: The one that is trained.
        members: Built-in names, saved players, dotted names of classes, nodes with a `_target_`,
            or modules.
        weights: Makes some members likelier; a past self weighs 1.
        past_selves: Further places, for copies of the player; the oldest is replaced first.
        snapshot_every: Iterations between those copies.
        trust: Your own classes that saved members may import.
        env: The game, which the members must play.
        seed: For members that are made from a class.
    """

    def __init__(
        self,
        player: nn.Module,
        members: Sequence[Member],
        weights: Sequence[float] | None = None,
        past_selves: int = 0,
        snapshot_every: int = 50,
        trust: Sequence[str] = (),
        env: Any = None,
        seed: int = 0,
    ) -> None:
        fixed = [named_player(member, trust, env, seed) for member in members]
        super().__init__(player, fixed, weights, past_selves, snapshot_every)


class SelfPlay(Opponents):
    """The player's last few selves in training, and the game's usual opponent for its scores.

    Args:
        player: The one that is trained.
        env: The game.
        past_selves: How many copies of the player there are.
        snapshot_every: Iterations until the oldest is replaced.
        exploration: The share of their moves that the copies make at random. Without it, a game
            with no chance would be the same one every time.
        scored_against: Who the scores are against, if not the game's usual opponent.
        trust: Your own classes that this opponent may import, if it is a saved one.
        training: False for the copy that scores.
    """

    def __init__(
        self,
        player: nn.Module,
        env: Any,
        past_selves: int = 3,
        snapshot_every: int = 5,
        exploration: float = 0.2,
        scored_against: Member | None = None,
        trust: Sequence[str] = (),
        training: bool = True,
    ) -> None:
        if past_selves < 1 or not 0 <= exploration <= 1:
            raise ValueError("past_selves must be at least 1, and exploration from 0 to 1")
        if training:
            super().__init__(player, [], None, past_selves, snapshot_every)
        else:
            judge = named_player(scored_against or game_for(env).opponent, trust, env)
            super().__init__(player, [judge])
        self.env, self.exploration = env, exploration if training else 0.0

    def seated(self) -> list[nn.Module]:
        if not self.exploration:
            return super().seated()
        return [Exploring(member, self.exploration, self.env) for member in self.members]
