"""Plays a batch of games as an accelerator likes it: in fixed shapes, with few host syncs."""

from typing import Any

import torch
from torch import Tensor

from spsa_torch.arena.deciding import Population, Situation, module_of
from spsa_torch.arena.seats import Seats
from spsa_torch.arena.turns import Turn, Watcher, endless
from spsa_torch.players.searcher import Searcher

_STEPS_BETWEEN_SYNCS = 8


def _answers(seats: Seats, number: int, situation: Situation, state: Any, turn: Tensor) -> Tensor:
    """A player's action in every game, which counts only where it is the player's `turn`."""
    player = seats.players[number]
    if isinstance(module_of(player), Searcher):  # It works on the host, and dearly.
        asked, actions = ((turn == number) & ~state.done).nonzero()[:, 0], torch.zeros_like(turn)
        if len(asked):
            seen, rows = situation.map(lambda field: field[asked]), torch.arange(len(asked))
            actions[asked] = seats.answer(number, seen, rows.to(asked.device), asked)[0]
        return actions
    if isinstance(player, Population):
        return seats.act(number, player, situation, len(player.vectors))[0].flatten(0, 1)
    return seats.act(number, player, situation)[0]


def _alternates(seats: Seats, watch: Watcher | None) -> bool:
    """Whether steps may go to player 0 and to its opponents in turn, while other games wait.

    That halves the work. The rules must promise that games still end within `max_steps`, and
    neither noise nor a watcher may go by the number of the step.
    """
    in_order = seats.noisy or (watch is not None and not getattr(watch, "any_order", False))
    return getattr(seats.env, "alternates", False) and len(seats.players) > 1 and not in_order


def play_dense(seats: Seats, state: Any, seating: Tensor, watch: Watcher | None) -> Tensor:
    """Players answer every game, whoever is on turn in it."""
    return _play(seats, state, seating, watch, _alternates(seats, watch))


def _play(
    seats: Seats, state: Any, seating: Tensor, watch: Watcher | None, alternates: bool
) -> Tensor:
    env: Any = seats.env
    games, numbers = torch.arange(len(seating), device=seating.device), range(len(seats.players))
    for step in range(env.max_steps):
        asked = numbers if not alternates else numbers[1:] if step % 2 else numbers[:1]
        situation = seats.situation(state, games, step)
        turn = seating.gather(1, state.to_act[:, None])[:, 0]
        actions = _answers(seats, asked[0], situation, state, turn)
        for number in asked[1:]:
            own = (turn == number).view(-1, *[1] * (actions.ndim - 1))
            actions = torch.where(own, _answers(seats, number, situation, state, turn), actions)
        waiting = (turn == 0 if step % 2 else turn != 0) if alternates else None
        if watch:
            live = ~(state.done if waiting is None else state.done | waiting)
            watch(Turn(games, live, turn, state, situation.observation, actions, situation.legal))
        if waiting is not None:
            state = env.step_some(state, actions, waiting)
            continue
        state = env.step(state, actions)
        if (step + 1) % _STEPS_BETWEEN_SYNCS == 0 and not seating.is_meta and state.done.all():
            return env.payoffs(state)
    if not seating.is_meta and not state.done.all():
        if alternates:  # Games take longer where the same side has both seats.
            return _play(seats, state, seating, watch, False)
        raise endless(seats, games[~state.done])
    return env.payoffs(state)
