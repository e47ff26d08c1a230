"""Turns games of our own poker environments into hands that can be assessed."""

from collections.abc import Sequence
from typing import Any

import torch
from torch import Tensor, nn

from spsa_torch.arena.rollout import Turn, Watcher, play
from spsa_torch.assessment.hands import Hands, Streets, deal_keys
from spsa_torch.envs.holdem.table import Holdem
from spsa_torch.envs.holdem.wagers import Wagers
from spsa_torch.envs.poker import OmahaHiLo
from spsa_torch.envs.protocol import Env


def is_poker(env: object) -> bool:
    """Whether `record` knows this environment."""
    return isinstance(env, Holdem | OmahaHiLo)


def record(
    env: Env[Any],
    state: Any,
    players: Sequence[nn.Module],
    seating: Tensor,
    watch: Watcher | None = None,
    seeds: Tensor | None = None,
) -> Hands:
    """Play hold'em or Omaha from new hands, as `rollout.play` does. Chips are big blinds."""
    if not is_poker(env):
        raise ValueError(f"only hold'em and Omaha can be recorded, not {type(env).__name__}")
    chips = getattr(env, "chips", 1)
    streets = Streets.at_start(state.betting, chips)

    def see(turn: Turn) -> None:
        after = env.step(turn.state, turn.actions).betting
        so_far = Streets(*(field[turn.games] for field in streets))
        for field, new in zip(streets, so_far.after(turn.state.betting, after, chips), strict=True):
            field[turn.games] = new
        if watch:
            watch(turn)

    payoffs = play(env, state, players, seating, see, seeds=seeds)
    deals = state.deals
    holes = deals.holes[state.deal]
    board = (deals.boards[:, -1] if isinstance(env, OmahaHiLo) else deals.board)[state.deal]
    limit, ones = not isinstance(state.betting, Wagers), torch.ones_like(payoffs[:, 0])
    return Hands(limit, holes, board, streets, payoffs, ones, deal_keys(holes), seating)
