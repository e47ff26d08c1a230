"""Plays a batch of games to the end, with any mix of players in the seats."""

from collections.abc import Sequence
from operator import itemgetter
from typing import Any

import torch
from torch import Tensor

from spsa_torch.arena.deciding import Player
from spsa_torch.arena.dense import play_dense
from spsa_torch.arena.seats import Seats
from spsa_torch.arena.turns import Turn, Watcher, endless
from spsa_torch.envs.protocol import Env


def _where(mask: Tensor) -> Tensor:
    return mask.nonzero()[:, 0]


def _play_shared(
    seats: Seats, state: Any, rows: Tensor, seating: Tensor, watch: Watcher | None
) -> Tensor:
    """Games share a row of the state for as long as they are played alike, and leave when done.

    The two sides of a pair seldom part, so the rules and the opponents do about half the work.
    """
    env, (total, size) = seats.env, seating.shape
    payoffs = torch.zeros(total, size, dtype=torch.float32, device=seating.device)
    games = torch.arange(total, device=seating.device)
    for step in range(env.max_steps + 1):
        done = state.done.take(rows)
        if len(ended := _where(done)):
            payoffs.index_copy_(0, games.take(ended), env.payoffs(state.select(rows.take(ended))))
            going = _where(~done)
            games, rows = games.take(going), rows.take(going)
        if not len(games):
            return payoffs

        # Sort the rows so that each player gets one slice.
        on_turn = seating.take(games * size + state.to_act.take(rows))
        owners = torch.full_like(state.to_act, -1).index_copy_(0, rows, on_turn)
        slices = [_where(owners == number) for number in range(len(seats.players))]
        order = torch.cat(slices)
        rows = owners.index_copy(0, order, torch.arange(len(order), device=order.device)).take(rows)
        state = state.select(order)

        a_game = order.index_copy(0, rows, games) if seats.noisy else None
        situation = seats.situation(state, a_game, step)
        legal = situation.legal
        assert legal is not None
        actions, start = torch.empty_like(games), 0
        for number, owned in enumerate(slices):
            own = slice(start, start := start + len(owned))
            if len(owned):
                asked, seen = _where(on_turn == number), situation.map(itemgetter(own))
                answers, _ = seats.answer(
                    number, seen, rows.take(asked) - own.start, games.take(asked)
                )
                actions.index_copy_(0, asked, answers)
        if watch:
            shown = state.select(rows)
            watch(
                Turn(games, ~shown.done, on_turn, shown, env.observe(shown), actions, legal[rows])
            )

        branches = rows * legal.shape[1] + actions
        taken = torch.zeros_like(legal).flatten().index_fill_(0, branches, True)
        parents, moves = taken.view_as(legal).nonzero(as_tuple=True)
        state, rows = env.step(state.select(parents), moves), taken.cumsum(0).take(branches) - 1
    raise endless(seats, games)


def _play_apart(seats: Seats, state: Any, seating: Tensor, watch: Watcher | None) -> Tensor:
    """Each game has a row of its own until it is done: few operations a step, and any action."""
    env, (total, size) = seats.env, seating.shape
    payoffs = torch.zeros(total, size, dtype=torch.float32, device=seating.device)
    games = rows = torch.arange(total, device=seating.device)
    live, on_turn = torch.ones_like(games, dtype=torch.bool), seating[:, 0]
    memories = [payoffs.new_zeros(total * size, width) for width in seats.memory_sizes]
    for step in range(env.max_steps + 1):
        if (done := state.done).any():
            ended, going = _where(done), _where(~done)
            payoffs.index_copy_(0, games.take(ended), env.payoffs(state.select(ended)))
            if not len(going):
                return payoffs
            games, state, on_turn = games.take(going), state.select(going), on_turn.take(going)
            rows, live = rows[: len(games)], live[: len(games)]
        places = games
        if size > 1:
            places = games * size + state.to_act
            on_turn = seating.take(places)

        situation, actions = seats.situation(state, games, step), None
        for number, memory in enumerate(memories):
            asked = rows if len(memories) == 1 else _where(on_turn == number)
            if not (count := asked.numel()):
                continue
            seen, own_rows, own_games, own_places = situation, rows, games, places
            if some := count < rows.numel():
                seen = situation.map(itemgetter(asked))
                own_rows, own_games, own_places = rows[:count], games[asked], places[asked]
            if memory.shape[1]:
                seen = seen._replace(memory=memory.index_select(0, own_places))
            answers, kept = seats.answer(number, seen, own_rows, own_games)
            if kept is not None:
                memory.index_copy_(0, own_places, kept.float())
            if not some:
                actions = answers
                break
            if actions is None:
                actions = answers.new_empty(len(rows), *answers.shape[1:])
            actions.index_copy_(0, asked, answers)
        assert actions is not None
        if watch:
            seen = situation
            watch(Turn(games, live, on_turn, state, seen.observation, actions, seen.legal))
        state = env.step(state, actions)
    raise endless(seats, games)


def play(
    env: Env[Any],
    state: Any,
    players: Sequence[Player],
    seating: Tensor,
    watch: Watcher | None = None,
    rows: Tensor | None = None,
    dense: bool | None = None,
    seeds: Tensor | None = None,
) -> Tensor:
    """Payoffs [B, seats], where `players[seating[game, seat]]` sits in each seat.

    Game g starts from row `rows[g]` of the state, by default its own; games that start from one
    row must be seated alike, and have the same one of the `seeds` [B], which give players their
    noise. `dense` is the default off the CPU, where syncs are dear.
    """
    if rows is None:
        rows = torch.arange(len(seating), device=seating.device)
    seats = Seats(env, players, rows if seeds is None else seeds)
    remembers = any(seats.memory_sizes)
    if dense is None:
        dense = seating.device.type != "cpu"
    # Inference mode is faster, but a watcher may want to learn from the tensors that it is shown.
    with torch.no_grad() if watch else torch.inference_mode():
        if dense and not remembers:
            payoffs = play_dense(seats, state.select(rows), seating, watch)
        elif remembers or seats.numbers or seats.facts.interpreted or env.players == 1:
            payoffs = _play_apart(seats, state.select(rows), seating, watch)
        else:
            payoffs = _play_shared(seats, state, rows, seating, watch)
    return payoffs.clone()
