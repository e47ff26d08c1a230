"""Outside programs as objectives. A failed run pays NaN, and is added to `failures`."""

import hashlib
import math
from collections.abc import Mapping, Sequence
from functools import lru_cache
from pathlib import Path
from typing import Any

import torch
from torch import Tensor

from spsa_torch.core.objective import Objective
from spsa_torch.tuning.commands import Command
from spsa_torch.tuning.processes import ProgramFailure
from spsa_torch.tuning.values import ParameterValues

HELD_OUT = 5  # One opening in this many is kept for the verification.
_SEEDS = 2**31  # which any program can take


def _texts(values: Mapping[str, float]) -> dict[str, str]:
    return {name: repr(value) for name, value in values.items()}


class ProgramObjective(Objective):
    """What commands and engines share. Pieces are small, so that no worker waits for long."""

    waits = True
    max_games = together = 1

    def __init__(self, player: ParameterValues) -> None:
        self.player = player
        self.failures = []  # now, since threads add to it

    def __call__(self, population: Tensor, seeds: Tensor) -> Tensor:
        rows = zip(population, seeds.tolist(), strict=True)
        payoffs = [[self.payoff(vector, seed) for seed in own] for vector, own in rows]
        return torch.tensor(payoffs, dtype=torch.float64)

    def payoff(self, vector: Tensor, seed: int) -> float:
        raise NotImplementedError

    def _fail(self, failure: ProgramFailure, values: Mapping[str, float], seed: int) -> float:
        entry = {"kind": failure.kind, "detail": failure.detail, "values": values, "seed": seed}
        self.failures.append(entry)
        return math.nan


class CommandObjective(ProgramObjective):
    """The score that a command prints, or minus that to `minimize`."""

    unit = "score"
    games_per_seed = 1

    def __init__(
        self, player: ParameterValues, command: str, timeout: float, minimize: bool = False
    ) -> None:
        super().__init__(player)
        self.command = Command(command, [one.name for one in player.listed], timeout)
        self.sign = -1 if minimize else 1

    def payoff(self, vector: Tensor, seed: int) -> float:
        values = self.player.named(vector, seed)
        try:
            return self.sign * self.command.score(_texts(values), seed % _SEEDS)
        except ProgramFailure as failure:
            return self._fail(failure, values, seed % _SEEDS)


@lru_cache(maxsize=1)
def book_and_digest(path: str, modified: int) -> tuple[list[Any], str]:
    from spsa_torch.tuning.engines.books import read_book

    openings = read_book(Path(path))
    if len(openings) < HELD_OUT:
        raise ValueError(f"{path} has {len(openings)} distinct openings, and needs {HELD_OUT}")
    return openings, hashlib.sha256(repr(list(map(tuple, openings))).encode()).hexdigest()


class EngineObjective(ProgramObjective):
    """A seed is an opening, played with both colours. The payoff is wins less losses for each game.

    A row plays the starting values. In training with `duels`, rows 2k and 2k + 1 play each other.
    """

    unit = "points"

    def __init__(
        self,
        player: ParameterValues,
        engine: Sequence[str],
        limit: dict[str, Any],
        timeout: float,
        options: dict[str, str],
        book: str | None = None,
        book_digest: str | None = None,
        duels: bool = False,
        training: bool = True,
    ) -> None:
        from spsa_torch.tuning.engines.games import Limit

        super().__init__(player)
        self.engine, self.limit, self.timeout = list(engine), Limit(**limit), timeout
        self.options, self.duels = options, duels and training
        self.games_per_seed, self.together = (1, 2) if self.duels else (2, 1)
        self.openings = []
        if book is not None:
            openings, digest = book_and_digest(book, Path(book).stat().st_mtime_ns)
            if book_digest not in (None, digest):
                raise ValueError(f"{book} has changed since this run began")
            self.openings = [
                one for place, one in enumerate(openings) if bool(place % HELD_OUT) == training
            ]

    def __call__(self, population: Tensor, seeds: Tensor) -> Tensor:
        if not self.duels:
            return super().__call__(population, seeds)
        pairs = zip(population[::2], population[1::2], seeds[::2].tolist(), strict=True)
        firsts = [
            [self.payoff(first, seed, second) for seed in own] for first, second, own in pairs
        ]
        payoffs = torch.tensor(firsts, dtype=torch.float64)
        return torch.stack([payoffs, -payoffs], 1).view(seeds.shape)

    def payoff(self, vector: Tensor, seed: int, rival: Tensor | None = None) -> float:
        from spsa_torch.tuning.engines.books import random_opening
        from spsa_torch.tuning.engines.games import SideFailure, play_game

        player, book = self.player, self.openings
        rival = player.nearest(player.column("start")) if rival is None else rival
        sides, total = [player.named(vector, seed), player.named(rival, seed)], 0
        opening = book[seed % len(book)] if book else random_opening(seed)
        for sign in (1, -1):
            options = [self.options | _texts(values) for values in sides[::sign]]
            try:
                total += sign * play_game(self.engine, options, opening, self.limit, self.timeout)
            except SideFailure as failure:
                return self._fail(failure, sides[::sign][failure.side], seed)
        return total / 2
