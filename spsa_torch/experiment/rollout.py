"""Plays a batch of turn-based games to the end, with any mix of players in the seats."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import torch
from torch import Tensor

from spsa_torch.envs.protocol import Env
from spsa_torch.experiment.deciding import (
    Player,
    Population,
    decide,
    decide_together,
    map_observation,
)
from spsa_torch.players import Searcher

_STEPS_BETWEEN_SYNCS = 8


class Turn(NamedTuple):
    """One decision in each of some games, as `play` shows it to a watcher."""

    games: Tensor  # indices into the batch
    live: Tensor  # bool; the other rows are finished games, and mean nothing
    player: Tensor  # who is on turn: an index into the players
    state: Any
    observation: Any
    actions: Tensor


Watcher = Callable[[Turn], None]


def _where(mask: Tensor) -> Tensor:
    return mask.nonzero()[:, 0]


def _members(player: Player, games: Tensor) -> Tensor:
    """The member that plays each game. Equal neighbours, as a bandit sends, count as one."""
    if not isinstance(player, Population):
        return games
    vectors = player.vectors
    differs = torch.nn.functional.pad((vectors[1:] != vectors[:-1]).any(1), (1, 0))
    first_equal = (torch.arange(len(vectors), device=games.device) * differs).cummax(0).values
    return first_equal.repeat_interleave(len(games) // len(vectors))


def _answer(
    player: Player, observation: Any, legal: Tensor, own: slice, rows: Tensor, members: Tensor
) -> Tensor:
    """Actions for games that stand at these rows of a slice, each for one of the `members`."""
    observation, legal = map_observation(lambda field: field[own], observation), legal[own]
    if not isinstance(player, Population):
        return decide(player, observation, legal).index_select(0, rows - own.start)
    if isinstance(player.module, Searcher):  # too dear to pad, or to ask the same thing twice
        pairs, again = torch.stack([members, rows - own.start]).unique(dim=1, return_inverse=True)
        player = Population(player.module, player.vectors.index_select(0, pairs[0]))
        return decide_together(player, observation, legal, pairs[1, :, None]).take(again)
    # Members are on turn in unequal numbers of games; each is padded with its neighbour's.
    present, members, counts = members.unique_consecutive(return_inverse=True, return_counts=True)
    player = Population(player.module, player.vectors.index_select(0, present))
    first, width = counts.cumsum(0) - counts, int(counts.max())
    padded = (first[:, None] + torch.arange(width, device=rows.device)).clamp(max=len(rows) - 1)
    actions = decide_together(player, observation, legal, (rows - own.start).take(padded))
    place = torch.arange(len(rows), device=rows.device) - first.take(members)
    return actions.take(members * width + place)


def _play_shared(
    env: Env[Any],
    state: Any,
    rows: Tensor,
    players: Sequence[Player],
    seating: Tensor,
    watch: Watcher | None,
) -> Tensor:
    """Games share a row of the state for as long as they are played alike, and leave when done.

    The two sides of a pair seldom part, so the rules and the opponents do about half the work.
    """
    total, seats = seating.shape
    payoffs = torch.zeros(total, seats, dtype=torch.float32, device=seating.device)
    games = torch.arange(total, device=seating.device)
    member_of_game = [_members(player, games) for player in players]
    for _ in range(env.max_steps + 1):
        done = state.done.take(rows)
        if len(ended := _where(done)):
            payoffs.index_copy_(0, games.take(ended), env.payoffs(state.select(rows.take(ended))))
            going = _where(~done)
            games, rows = games.take(going), rows.take(going)
        if not len(games):
            return payoffs

        # Sort the rows so that each player gets one slice.
        on_turn = seating.take(games * seats + state.to_act.take(rows))
        owners = torch.full_like(state.to_act, -1).index_copy_(0, rows, on_turn)
        slices = [_where(owners == number) for number in range(len(players))]
        order = torch.cat(slices)
        rows = owners.index_copy(0, order, torch.arange(len(order), device=order.device)).take(rows)
        state = state.select(order)

        observation, legal = env.observe(state), env.legal(state)
        actions, start = torch.empty_like(games), 0
        for number, (player, owned) in enumerate(zip(players, slices, strict=True)):
            own = slice(start, start := start + len(owned))
            if len(owned):
                asked = _where(on_turn == number)
                members = member_of_game[number].take(games.take(asked))
                answers = _answer(player, observation, legal, own, rows.take(asked), members)
                actions.index_copy_(0, asked, answers)
        if watch:
            shown = state.select(rows)
            watch(Turn(games, ~shown.done, on_turn, shown, env.observe(shown), actions))

        branches = rows * legal.shape[1] + actions
        taken = torch.zeros_like(legal).flatten().index_fill_(0, branches, True)
        parents, moves = taken.view_as(legal).nonzero(as_tuple=True)
        state, rows = env.step(state.select(parents), moves), taken.cumsum(0).take(branches) - 1
    raise RuntimeError(f"games are still running after max_steps = {env.max_steps}")


def _play_dense(
    env: Env[Any], state: Any, players: Sequence[Player], seating: Tensor, watch: Watcher | None
) -> Tensor:
    """Every player answers every game: more arithmetic, but fixed shapes and few host syncs."""
    games = torch.arange(len(seating), device=seating.device)
    for step in range(1, env.max_steps + 1):
        observation, legal = env.observe(state), env.legal(state)
        answers = [
            decide_together(player, observation, legal, games.view(len(player.vectors), -1))
            if isinstance(player, Population)
            else decide(player, observation, legal)
            for player in players
        ]
        on_turn = seating.gather(1, state.to_act[:, None]).T
        actions = torch.stack([answer.flatten() for answer in answers]).gather(0, on_turn)[0]
        if watch:
            watch(Turn(games, ~state.done, on_turn[0], state, observation, actions))
        state = env.step(state, actions)
        if step % _STEPS_BETWEEN_SYNCS == 0 and not seating.is_meta and state.done.all():
            break
    return env.payoffs(state)


def play(
    env: Env[Any],
    state: Any,
    players: Sequence[Player],
    seating: Tensor,
    watch: Watcher | None = None,
    rows: Tensor | None = None,
    dense: bool | None = None,
) -> Tensor:
    """Payoffs [B, seats], where `players[seating[game, seat]]` sits in each seat.

    Game g starts from row `rows[g]` of the state, by default its own; games that start from one
    row must be seated alike. `dense` is the default off the CPU, where syncs are dear.
    """
    if rows is None:
        rows = torch.arange(len(seating), device=seating.device)
    if dense is None:
        dense = seating.device.type != "cpu"
    # Inference mode is faster, but a watcher may want to learn from the tensors that it is shown.
    with torch.no_grad() if watch else torch.inference_mode():
        if dense:
            payoffs = _play_dense(env, state.select(rows), players, seating, watch)
        else:
            payoffs = _play_shared(env, state, rows, players, seating, watch)
    return payoffs.clone()
