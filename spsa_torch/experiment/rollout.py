"""Plays a batch of turn-based games to the end, with any mix of players in the seats."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import torch
from torch import Tensor, nn

from spsa_torch.envs.protocol import Env
from spsa_torch.optim import call_population

_STEPS_BETWEEN_SYNCS = 8


class Population(NamedTuple):
    """One module under P parameter vectors. Vector p plays the p-th of P equal runs of games."""

    module: nn.Module
    vectors: Tensor


Player = nn.Module | Population


class Turn(NamedTuple):
    """One decision in each of some games, as `play` shows it to a watcher."""

    games: Tensor  # indices into the batch
    live: Tensor  # bool; the other rows are padding or finished games, and mean nothing
    player: Tensor  # who is on turn: an index into the players
    state: Any
    observation: Any
    actions: Tensor


Watcher = Callable[[Turn], None]


def map_observation(function: Callable[[Tensor], Tensor], observation: Any) -> Any:
    """Apply a function to a tensor, or to each field of a named tuple of them."""
    if isinstance(observation, Tensor):
        return function(observation)
    return type(observation)(*map(function, observation))


def best_legal(player: Player, observation: Any, legal: Tensor) -> Tensor:
    """The legal action that the player scores highest in each row."""
    if isinstance(player, Population):
        module, members = player.module, len(player.vectors)
        by_member = map_observation(lambda field: field.unflatten(0, (members, -1)), observation)
        scores = call_population(module, player.vectors, by_member, batched=True)
        scores = scores.flatten(0, 1) if isinstance(scores, Tensor) else scores
    else:
        module, scores = player, player(observation)
    if not isinstance(scores, Tensor) or scores.shape != legal.shape:
        got = list(scores.shape) if isinstance(scores, Tensor) else type(scores).__name__
        name = type(module).__name__
        raise ValueError(f"{name} must return scores of shape [batch, {legal.shape[1]}], got {got}")
    # Finite scores keep a legal action above the illegal ones, whatever the player returned.
    return scores.float().nan_to_num().masked_fill(~legal, -torch.inf).max(1).indices


def _games_of(player: Player, on_turn: Tensor) -> tuple[Tensor, Tensor]:
    """The games where a player is on turn, padded to an equal run for each member; and which
    of those rows are real."""
    games = on_turn.nonzero()[:, 0]
    if not isinstance(player, Population) or not len(games):
        return games, torch.ones_like(games, dtype=torch.bool)
    counts = on_turn.view(len(player.vectors), -1).sum(1, keepdim=True)
    places = torch.arange(int(counts.max()), device=games.device)
    rows = (counts.cumsum(0) - counts + places).clamp(max=len(games) - 1)
    return games.index_select(0, rows.flatten()), (places < counts).flatten()


def _play_compact(
    env: Env[Any], state: Any, players: Sequence[Player], seating: Tensor, watch: Watcher | None
) -> Tensor:
    """Each step keeps only the unfinished games, sorted so that every player gets one slice."""
    total, seats = seating.shape
    payoffs = torch.zeros(total, seats, dtype=torch.float32, device=seating.device)
    games = torch.arange(total, device=seating.device)
    live = torch.ones_like(games, dtype=torch.bool)
    for _ in range(env.max_steps + 1):
        ended = (state.done & live).nonzero()[:, 0]
        if len(ended):
            payoffs.index_copy_(0, games[ended], env.payoffs(state.select(ended)))
        rows = (~state.done & live).nonzero()[:, 0]
        if not len(rows):
            return payoffs
        games = games.index_select(0, rows)
        row_of_game = games.new_empty(total).index_copy_(0, games, rows)
        seat = state.to_act.index_select(0, rows)
        on_turn = seating.flatten().index_select(0, games * seats + seat)
        on_turn = seating.new_full((total,), -1).index_copy_(0, games, on_turn)

        slices = [_games_of(player, on_turn == i) for i, player in enumerate(players)]
        games, live = (torch.cat(parts) for parts in zip(*slices, strict=True))
        state = state.select(row_of_game.index_select(0, games))
        observation, legal = env.observe(state), env.legal(state)
        chosen, start = [], 0
        for player, (own_games, _) in zip(players, slices, strict=True):
            own = slice(start, start := start + len(own_games))
            if len(own_games):
                seen = map_observation(lambda field, own=own: field[own], observation)  # type: ignore[misc]
                chosen.append(best_legal(player, seen, legal[own]))
        actions = torch.cat(chosen)
        if watch:
            watch(Turn(games, live, on_turn[games], state, observation, actions))
        state = env.step(state, actions)
    raise RuntimeError(f"games are still running after max_steps = {env.max_steps}")


def _play_dense(
    env: Env[Any], state: Any, players: Sequence[Player], seating: Tensor, watch: Watcher | None
) -> Tensor:
    """Every player answers every game: more arithmetic, but fixed shapes and few host syncs."""
    games = torch.arange(len(seating), device=seating.device)
    for step in range(1, env.max_steps + 1):
        observation, legal = env.observe(state), env.legal(state)
        on_turn = seating.gather(1, state.to_act[:, None])
        answers = torch.stack([best_legal(player, observation, legal) for player in players], dim=1)
        actions = answers.gather(1, on_turn)[:, 0]
        if watch:
            watch(Turn(games, ~state.done, on_turn[:, 0], state, observation, actions))
        state = env.step(state, actions)
        if step % _STEPS_BETWEEN_SYNCS == 0 and not seating.is_meta and state.done.all():
            break
    return env.payoffs(state)


@torch.no_grad()
def play(
    env: Env[Any],
    state: Any,
    players: Sequence[Player],
    seating: Tensor,
    watch: Watcher | None = None,
    compact: bool | None = None,
) -> Tensor:
    """Payoffs [B, seats], where `players[seating[game, seat]]` sits in each seat.

    `compact` drops games as they finish; it is the default on the CPU, where a sync is free.
    """
    if compact is None:
        compact = seating.device.type == "cpu"
    return (_play_compact if compact else _play_dense)(env, state, players, seating, watch)
