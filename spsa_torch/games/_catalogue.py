"""Finds the record of a game, and its named players, among the modules of this folder."""

import pkgutil
from collections.abc import Iterator
from functools import cache
from importlib import import_module
from pathlib import Path
from typing import Any

from spsa_torch.core.game import Game

RANDOM = "random"  # plays every game


@cache
def _import_games() -> None:
    for _, name, _ in pkgutil.iter_modules([str(Path(__file__).parent)]):
        import_module(f"{__package__}.{name}")


def records(base: type[Game] = Game) -> Iterator[type[Game]]:
    """Every subclass of `Game`, a user's own included; the later and the narrower come first."""
    _import_games()
    for record in reversed(base.__subclasses__()):
        yield from (*records(record), record)


def record_for(rules: type) -> type[Game]:
    """The record of an environment class, or of the nearest of its bases that has one."""
    found = (record for base in rules.__mro__ for record in records() if base in record.rules)
    return next(found, Game)


def game_for(env: Any) -> Game:
    """The `Game` record of any environment."""
    return record_for(type(env))(env)


def homes(name: str) -> list[type[Game]]:
    """The records that have a player of this name, the one that it was made for first."""
    found = [record for record in records() if name in record.players]
    return sorted(found, key=lambda record: not record.standard_table)


def player_names() -> list[str]:
    """The names that `load_player` knows."""
    return sorted({RANDOM, *(name for record in records() for name in record.players)})
