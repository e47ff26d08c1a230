"""A game written as one plain Python class."""

import operator
from collections.abc import Mapping
from pkgutil import resolve_name
from typing import Any

import numpy as np

from spsa_torch.envs.adapters.adapter import DEFAULT_MAX_STEPS, Adapter
from spsa_torch.envs.adapters.episode import OVER, Look, numbers_as_text

_METHODS = ("to_act", "observe", "play", "payoffs")


class _Episode:
    def __init__(self, adapter: "PythonGame", game: Any) -> None:
        self.game, self.play = game, game.play
        self.discrete, self.nothing_yet = adapter.action_bounds is None, adapter.nothing_yet

    def look(self) -> Look:
        game = self.game
        if (payoffs := game.payoffs()) is not None:
            return OVER, None, None, np.ravel(payoffs).astype(float).tolist()
        legal = list(map(_action, game.legal())) if self.discrete else None
        seen = np.array(game.observe(), np.float32).ravel()
        return operator.index(game.to_act()), legal, seen, self.nothing_yet

    def show(self, seat: int) -> str:
        if type(self.game).__str__ is not object.__str__:
            return str(self.game)
        over = self.game.payoffs() is not None
        return "" if over else numbers_as_text(self.game.observe())

    def action_name(self, action: int) -> str:
        return str(self.game.action_name(action) if hasattr(self.game, "action_name") else action)


def _action(value: Any) -> int:
    if type(value) is int:
        return value
    if isinstance(value, bool | np.bool_):
        raise TypeError("legal() must list the legal actions' numbers, not a mask")
    return operator.index(value)


def _class_named(name: str) -> type:
    try:
        found = resolve_name(name)
    except Exception as error:  # Importing runs the user's file.
        raise ValueError(f"cannot import the game {name}: {error!r}") from error
    if not isinstance(found, type):
        raise ValueError(f"{name} is not a class; name one as my_module.MyGame")
    return found


class PythonGame(Adapter):
    """Batches a class with `players`, `actions`, `to_act`, `legal`, `observe`, `play`, `payoffs`.

    Args:
        game: The class, or its dotted name. It is called with a NumPy generator.
        kwargs: Further arguments for it, which may also be given directly.
        max_steps: A game of more moves is an error.
        timeout: So is one call that takes this many seconds of CPU time.
    """

    def __init__(
        self,
        game: str | type,
        kwargs: Mapping[str, Any] | None = None,
        max_steps: int = DEFAULT_MAX_STEPS,
        timeout: float = 60.0,
        **more: Any,
    ) -> None:
        super().__init__(max_steps, timeout)
        self.rules = _class_named(game) if isinstance(game, str) else game
        self.name = game if isinstance(game, str) else f"{game.__module__}.{game.__qualname__}"
        self.arguments = {**(kwargs or {}), **more}
        sample = self._each([0], self._new)[0]
        self.action_bounds = getattr(sample, "action_bounds", None)
        needed = ("players", *_METHODS, *(() if self.action_bounds else ("actions", "legal")))
        if missing := [name for name in needed if not hasattr(sample, name)]:
            raise ValueError(f"{self.name} is no game: it lacks {', '.join(missing)}")
        self.players = sample.players
        self.actions = len(self.action_bounds[0]) if self.action_bounds else sample.actions
        for name, size in {"players": self.players, "actions": self.actions}.items():
            if not isinstance(size, int | np.integer) or size < 1:
                raise ValueError(f"{self.name}.{name} must be a count, at least 1; got {size!r}")
        self.players, self.actions = int(self.players), int(self.actions)
        self.unit = getattr(sample, "unit", "points")
        self.payoff_bounds = getattr(sample, "payoff_bounds", None)
        self.zero_sum = getattr(sample, "zero_sum", False)
        self.nothing_yet = (0.0,) * self.players
        self._learn_sizes()

    @classmethod
    def name_of(cls, node: Mapping[str, Any]) -> str:
        return str(node.get("game"))

    @classmethod
    def imports(cls, node: Mapping[str, Any]) -> list[str]:
        return [cls.name_of(node)]

    def _new(self, seed: int) -> Any:
        return self.rules(np.random.default_rng(seed), **self.arguments)

    def start(self, seed: int, shown: bool = False) -> _Episode:
        return _Episode(self, self._new(seed))
