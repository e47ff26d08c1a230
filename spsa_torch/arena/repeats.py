"""Whether a table's seeds make any difference to its games."""

from collections import defaultdict
from typing import Any

import torch

from spsa_torch.arena.deciding import Player
from spsa_torch.arena.rollout import Turn
from spsa_torch.arena.table import TableObjective
from spsa_torch.envs.actions import random_moves
from spsa_torch.envs.randomness import scenario_seeds

_STREAM = 104
_TRIED_GAMES, _TRIED_STEPS = 4, 12
_SAMPLES = (2, 64)  # seeds; the first two settle it for most games


def _transcripts(table: TableObjective, player: Player, seeds: torch.Tensor) -> set[tuple]:
    """For each distinct game: who sat where, the payoff, and all that was seen and done."""
    moves: dict[int, list[int]] = defaultdict(list)

    def record(turn: Turn) -> None:
        seen = turn.observation
        fields = {"": seen} if isinstance(seen, torch.Tensor) else seen._asdict()
        shown = [field for name, field in fields.items() if name != "noise"]
        arrays = [field[turn.live].cpu().numpy() for field in (turn.actions, *shown)]
        for game, *parts in zip(turn.games[turn.live].tolist(), *arrays, strict=True):
            moves[game].append(hash(tuple(part.tobytes() for part in parts)))

    games = table.deal(seeds)
    payoffs = table.finish(player, games, record).tolist()
    seatings = map(tuple, games.seating.tolist())
    return {(seating, payoffs[game], *moves[game]) for game, seating in enumerate(seatings)}


def distinct_games(table: TableObjective, device: torch.device | str = "cpu") -> int | None:
    """How many games there are, if who sits where decides all that happens; otherwise None."""
    for count in _SAMPLES:
        games = _transcripts(table, table.player, scenario_seeds(0, _STREAM, count).to(device))
        if len(games) > len({game[0] for game in games}):
            return None
    return len(games)


def repeats_from_its_seed(env: Any) -> bool:
    """Whether some steps of random play go the same way twice."""
    seeds = scenario_seeds(0, _STREAM, _TRIED_GAMES).repeat(2)
    state = env.init(seeds)
    for step in range(_TRIED_STEPS):
        if not all(
            torch.equal(*shown.chunk(2)) for shown in (env.observe(state), env.payoffs(state))
        ):
            return False
        state = env.step(state, random_moves(env, state, seeds, step))
    return True


def repetition_note(distinct: int, remedy: str) -> str:
    """What to tell someone whose interval counts one game many times."""
    return (
        f"neither the game nor its players drew on chance, so these are {distinct} distinct "
        f"game{'s' * (distinct > 1)} played over and over, and the interval says nothing of "
        f"other positions; {remedy} begins each game with random moves"
    )
