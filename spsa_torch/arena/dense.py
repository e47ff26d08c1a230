"""Plays a batch of games as an accelerator likes it: in fixed shapes, with few host syncs."""

from typing import Any

import torch
from torch import Tensor

from spsa_torch.arena.deciding import Population
from spsa_torch.arena.seats import Seats
from spsa_torch.arena.turns import Turn, Watcher, endless

_STEPS_BETWEEN_SYNCS = 8


def play_dense(seats: Seats, state: Any, seating: Tensor, watch: Watcher | None) -> Tensor:
    """Every player answers every game: more arithmetic, but fixed shapes and few host syncs."""
    env, games = seats.env, torch.arange(len(seating), device=seating.device)
    for step in range(env.max_steps):
        situation = seats.situation(state, games, step)
        answers = [
            seats.act(number, player, situation, games.view(len(player.vectors), -1))[0].flatten(
                0, 1
            )
            if isinstance(player, Population)
            else seats.act(number, player, situation)[0]
            for number, player in enumerate(seats.players)
        ]
        on_turn = seating.gather(1, state.to_act[:, None])[:, 0]
        actions = torch.stack(answers)[on_turn, games]
        if watch:
            seen = situation
            watch(Turn(games, ~state.done, on_turn, state, seen.observation, actions, seen.legal))
        state = env.step(state, actions)
        if (step + 1) % _STEPS_BETWEEN_SYNCS == 0 and not seating.is_meta and state.done.all():
            return env.payoffs(state)
    if not seating.is_meta and not state.done.all():
        raise endless(seats, games[~state.done])
    return env.payoffs(state)
