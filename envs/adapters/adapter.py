"""Batches games that are played one at a time.

Such games change in place and cannot always be copied, but each is a function of its seed and its
moves. A position that is stepped a second time is therefore played again from its seed.
"""

import math
import traceback
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self, TypeVar

import numpy as np
import torch
from torch import Tensor

from spsa_torch.envs.adapters.episode import OVER, Episode
from spsa_torch.envs.adapters.watchdog import Watchdog

DEFAULT_MAX_STEPS = 10_000
_MOST_STEPS = 10**8
T = TypeVar("T")


@dataclass(slots=True)
class Position:
    seed: int
    moves: tuple[Any, ...]  # (the moves before, the last move); empty at the start
    steps: int
    episode: Episode | None  # None once it has moved on
    seat: int
    legal: Sequence[int] | None
    observation: np.ndarray
    payoffs: Sequence[float]


@dataclass(slots=True)
class Positions:
    games: list[Position]

    @property
    def done(self) -> Tensor:
        return torch.from_numpy(np.array([game.seat == OVER for game in self.games], bool))

    @property
    def to_act(self) -> Tensor:
        return torch.from_numpy(np.array([max(game.seat, 0) for game in self.games], np.int64))

    def select(self, rows: Tensor) -> Self:
        return type(self)([self.games[row] for row in rows.tolist()])


class _Broken(Exception):
    """A game broke the interface; the text follows its name."""


class Adapter:
    """A subclass sets the sizes below and writes `start`. Observations are float vectors.

    Attributes:
        actions: How many actions there are, or how many numbers a continuous one has.
        max_steps: A game that goes on for longer is an error.
        timeout: So is one call that takes this many seconds of CPU time.
    """

    name: str
    players: int
    actions: int
    action_bounds: tuple[Sequence[float], Sequence[float]] | None = None
    interpreted = running_payoffs = True
    bytes_per_game = 2**16
    seed_limit = 2**63  # The game is given the rest of a seed, divided by this.
    never_ends = "if that is too few, raise env.max_steps"

    def __init__(self, max_steps: int, timeout: float) -> None:
        if not 1 <= max_steps <= _MOST_STEPS or not 0 < timeout <= _MOST_STEPS:
            raise ValueError(f"max_steps and timeout must be positive, up to {_MOST_STEPS:,}")
        self.max_steps, self.timeout = max_steps, timeout
        self._blank: np.ndarray | None = None  # what a finished game shows

    @classmethod
    def name_of(cls, node: Mapping[str, Any]) -> str:
        """The name of the game that a config describes."""
        raise NotImplementedError

    @classmethod
    def imports(cls, node: Mapping[str, Any]) -> list[str]:
        """What a config would import besides the library, and so needs the user's trust."""
        return []

    def start(self, seed: int, shown: bool = False) -> Episode:
        """A new game; a `shown` one is for a person."""
        raise NotImplementedError

    def encode(
        self, observation: Any, seat: int | None = None
    ) -> tuple[np.ndarray, Sequence[int] | None]:
        """An observation in the library's own form as a vector, and any legal actions it holds."""
        return np.array(observation, np.float32).ravel(), None

    def decode(self, action: Any, seat: int | None = None) -> Any:
        """A player's action in the library's own form."""
        return action

    def init(self, seeds: Tensor) -> Positions:
        own = [seed % self.seed_limit for seed in seeds.tolist()]
        return Positions(self._each(own, lambda row: self._begin(own[row])))

    def observe(self, state: Positions) -> Tensor:
        seen = np.array([game.observation for game in state.games], np.float32)
        if not np.isfinite(seen).all():
            seed = state.games[int(np.isfinite(seen).all(1).argmin())].seed
            raise ValueError(f"{self.name} showed a number that is not finite, with seed {seed}")
        return torch.from_numpy(seen)

    def legal(self, state: Positions) -> Tensor:
        mask = np.ones((len(state.games), self.actions), bool)
        if masked := [row for row, game in enumerate(state.games) if game.legal is not None]:
            lists = [state.games[row].legal or () for row in masked]
            mask[masked] = False
            mask[np.repeat(masked, list(map(len, lists))), np.concatenate(lists)] = True
        return torch.from_numpy(mask)

    def step(self, state: Positions, actions: Tensor) -> Positions:
        games = state.games
        moves = actions.tolist() if self.action_bounds is None else self._within_bounds(actions)
        seeds = [game.seed for game in games]
        return Positions(self._each(seeds, lambda row: self._move(games[row], moves[row])))

    def payoffs(self, state: Positions) -> Tensor:
        return torch.from_numpy(np.array([game.payoffs for game in state.games], np.float32))

    def shown(self, state: Positions) -> Episode:
        """The first game of a batch, for a person."""
        game = state.games[0]
        return self._each([game.seed], lambda _: self._replay(game, shown=True))[0]

    def _within_bounds(self, actions: Tensor) -> np.ndarray:
        assert self.action_bounds is not None
        low, high = self.action_bounds
        return np.minimum(np.maximum(actions.numpy(), low), high)

    def _each(self, seeds: Sequence[int], call: Callable[[int], T]) -> list[T]:
        """Run the game's own code for each row, and name the seed of one that fails."""
        results: list[T] = []
        try:
            with Watchdog(self.timeout, results):
                for row in range(len(seeds)):
                    results.append(call(row))
        except _Broken as broken:
            what, _, advice = str(broken).partition("; ")
            text = f"{self.name} {what}, with seed {seeds[len(results)]}"
            raise ValueError(f"{text}; {advice}" if advice else text) from None
        except (Exception, SystemExit) as error:
            frames = traceback.extract_tb(error.__traceback__)
            outside = [one for one in frames if Path(one.filename).parent != Path(__file__).parent]
            frame = (outside or frames)[-1]
            place = f"{frame.name} ({Path(frame.filename).name}, line {frame.lineno})"
            raise ValueError(
                f"{self.name} raised {error!r} in {place}, with seed {seeds[len(results)]}"
            ) from error
        return results

    def _begin(self, seed: int) -> Position:
        return self._arrive(seed, (), 0, self.start(seed))

    def _move(self, game: Position, action: Any) -> Position:
        if game.seat == OVER:
            return game
        episode, game.episode = game.episode or self._replay(game), None
        episode.play(action)
        return self._arrive(game.seed, (game.moves, action), game.steps + 1, episode)

    def _replay(self, game: Position, shown: bool = False) -> Episode:
        actions, moves = [], game.moves
        while moves:
            moves, action = moves
            actions.append(action)
        episode = self.start(game.seed, shown)
        seat, _, seen, _ = episode.look()
        for action in reversed(actions):
            episode.play(action)
            seat, _, seen, _ = episode.look()
        if seat != game.seat or (seat != OVER and not np.array_equal(seen, game.observation)):  # type: ignore[arg-type]
            raise _Broken(
                "went otherwise when it was played again; all chance must come from there"
            )
        return episode

    def _arrive(self, seed: int, moves: tuple[Any, ...], steps: int, episode: Episode) -> Position:
        seat, legal, seen, payoffs = episode.look()
        if seen is None:
            if len(payoffs) != self.players or not all(map(math.isfinite, payoffs)):
                raise _Broken(f"paid {list(payoffs)}, not {self.players} finite numbers")
            blank = np.zeros(0, np.float32) if self._blank is None else self._blank
            return Position(seed, moves, steps, None, OVER, None, blank, payoffs)
        if self._blank is None:
            self._blank = np.zeros_like(seen)
        if steps >= self.max_steps:
            raise _Broken(f"did not end within {steps:,} steps; {self.never_ends}")
        if not 0 <= seat < self.players:
            raise _Broken(f"put seat {seat} on turn, not one from 0 to {self.players - 1}")
        if len(seen) != len(self._blank):
            raise _Broken(f"showed {len(seen)} numbers, and {len(self._blank)} before")
        if legal is not None:
            if not legal:
                raise _Broken(f"offers no legal move after {steps} moves, and is not over")
            if min(legal) < 0 or max(legal) >= self.actions:
                raise _Broken(f"offers the moves {legal}, not ones from 0 to {self.actions - 1}")
        return Position(seed, moves, steps, episode, seat, legal, seen, payoffs)

    def _learn_sizes(self) -> None:
        """Look at first positions until one is not over, as a game of chance may be at once."""
        for seed in range(100):
            if not self.init(torch.tensor([seed])).done:
                return
        raise ValueError(f"{self.name} is over before any move, with each of the seeds 0 to 99")
