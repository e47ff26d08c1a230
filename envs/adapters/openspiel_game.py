"""OpenSpiel's games."""

import os
import sys
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from difflib import get_close_matches
from typing import Any

import numpy as np

from spsa_torch.envs.adapters.adapter import Adapter
from spsa_torch.envs.adapters.episode import OVER, Look, library, numbers_as_text


class _Episode:
    """Simultaneous moves are asked for in turn, and made together after the last."""

    def __init__(self, adapter: "OpenSpielGame", seed: int) -> None:
        self.adapter, self.seed, self.rng = adapter, seed, None
        self.state = adapter.game_for(seed).new_initial_state()
        self.chosen: list[int] = []
        self._settle()

    def _settle(self) -> None:
        """Go on to the next seat that has a choice to make."""
        state = self.state
        while True:
            if state.is_chance_node():
                self.rng = self.rng or np.random.default_rng(self.seed)  # type: ignore[assignment]
                outcomes, draw = state.chance_outcomes(), self.rng.random()  # type: ignore[attr-defined]
                drawn = (action for action, chance in outcomes if (draw := draw - chance) < 0)
                state.apply_action(next(drawn, outcomes[-1][0]))
            elif not state.is_simultaneous_node():
                self.seat = OVER if state.is_terminal() else state.current_player()
                return
            elif len(self.chosen) == self.adapter.players:
                state.apply_actions(self.chosen)
                self.chosen = []
            elif state.legal_actions(len(self.chosen)):
                self.seat = len(self.chosen)
                return
            else:
                self.chosen.append(0)  # OpenSpiel ignores it.

    def look(self) -> Look:
        if self.seat == OVER:
            return OVER, None, None, self.state.returns()
        seen, legal = self.adapter.encode(self.state, self.seat)
        return self.seat, legal, seen, self.state.returns()

    def play(self, action: int) -> None:
        if self.state.is_simultaneous_node():
            self.chosen.append(action)
        else:
            self.state.apply_action(action)
        self._settle()

    def show(self, seat: int) -> str:
        kind = self.adapter.game.get_type()
        if self.seat == OVER or not self.adapter.hidden:
            return str(self.state)
        if kind.provides_information_state_string:
            return str(self.state.information_state_string(seat))
        if kind.provides_observation_string:
            return str(self.state.observation_string(seat))
        return numbers_as_text(self.adapter.encode(self.state, seat)[0])

    def action_name(self, action: int) -> str:
        return str(self.state.action_to_string(self.seat, action))


@contextmanager
def _silenced() -> Iterator[None]:
    """OpenSpiel prints each error that it raises."""
    sys.stderr.flush()
    kept = os.dup(2)
    with open(os.devnull, "w") as nowhere:  # noqa: PTH123
        os.dup2(nowhere.fileno(), 2)
    try:
        yield
    finally:
        os.dup2(kept, 2)
        os.close(kept)


class OpenSpielGame(Adapter):
    """A player sees its information state where the game hides something, and else its
    observation; then which seat it has.

    Args:
        name: As `pyspiel.load_game` takes it, such as "go" or "go(board_size=5)".
        kwargs: The game's parameters, which may also be given directly.
        timeout: One call that takes this many seconds of CPU time is an error.
    """

    def __init__(
        self, name: str, kwargs: Mapping[str, Any] | None = None, timeout: float = 60.0, **more: Any
    ) -> None:
        pyspiel = library("pyspiel", "open_spiel", "openspiel")
        self.name, known = self.name_of({"name": name}), pyspiel.registered_names()
        if self.name not in known:
            near = "".join(f"; did you mean {one}?" for one in get_close_matches(name, known, 1))
            raise ValueError(f"OpenSpiel has no game {self.name}{near}")
        try:
            with _silenced():
                self.parameters = pyspiel.game_parameters_from_string(name)
                self.parameters.pop("name")
                self.parameters |= {**(kwargs or {}), **more}
                self.game = pyspiel.load_game(self.name, self.parameters)
        except Exception as error:
            raise ValueError(f"OpenSpiel cannot load {name}: {error}") from error
        game, kind, kinds = self.game, self.game.get_type(), pyspiel.GameType
        if kind.dynamics == kinds.Dynamics.MEAN_FIELD:
            raise ValueError(f"{self.name} is a mean-field game, which has no seats to fill")
        if not (kind.provides_information_state_tensor or kind.provides_observation_tensor):
            raise ValueError(f"{self.name} gives no tensor for a player to see")
        self._seeded = kind.chance_mode == kinds.ChanceMode.SAMPLED_STOCHASTIC
        if self._seeded and "rng_seed" not in kind.parameter_specification:
            raise ValueError(f"{self.name} draws its own chance, and takes no rng_seed")
        self.hidden = kind.information != kinds.Information.PERFECT_INFORMATION
        self._recalls = kind.provides_information_state_tensor and (
            self.hidden or not kind.provides_observation_tensor
        )
        self.players, self.actions = game.num_players(), game.num_distinct_actions()
        super().__init__(min((game.max_game_length() + 1) * self.players, 10**8), timeout)
        self.zero_sum = kind.utility == kinds.Utility.ZERO_SUM
        bounds = game.min_utility(), game.max_utility()
        self.payoff_bounds = bounds if np.isfinite(bounds).all() else None
        self._seats = np.eye(self.players, dtype=np.float32)
        self._learn_sizes()

    @classmethod
    def name_of(cls, node: Mapping[str, Any]) -> str:
        return str(node.get("name")).partition("(")[0]

    def game_for(self, seed: int) -> Any:
        """A game that draws its own chance needs a copy for each seed."""
        if not self._seeded:
            return self.game
        import pyspiel

        return pyspiel.load_game(self.name, {**self.parameters, "rng_seed": seed % 2**31})

    def start(self, seed: int, shown: bool = False) -> _Episode:
        return _Episode(self, seed)

    def encode(self, observation: Any, seat: int | None = None) -> tuple[np.ndarray, Sequence[int]]:
        """The observation is an OpenSpiel state; the seat is the one on turn, unless given."""
        state, seat = observation, observation.current_player() if seat is None else seat
        seen = state.information_state_tensor if self._recalls else state.observation_tensor
        numbers = np.concatenate([np.array(seen(seat), np.float32), self._seats[seat]])
        return numbers, state.legal_actions(seat)
