"""Kernels over batches, each equal to the torch rules. The first three serve CUDA too."""

from typing import Any

import numpy as np
import torch
from numba import prange
from torch import Tensor

from spsa_torch.envs.backend import share_threads
from spsa_torch.envs.compiling import threaded, worker
from spsa_torch.envs.kernels.lanes import room
from spsa_torch.envs.kernels.launching import Kernel
from spsa_torch.envs.loa import bitboards as rules
from spsa_torch.envs.loa.board import ACTIONS, BLACK, PASS, WHITE

Array = np.ndarray
_PLACES = rules.MAX_MOVES + 1  # in a list of moves


@Kernel
def mark_moves(row: int, lane: Any, out: Array, own: Array, other: Array) -> None:
    actions = room(_PLACES, row)
    for place in range(rules.list_moves(own[row], other[row], actions)):
        out[row, actions[place]] = True


def legal_moves(own: Tensor, other: Tensor) -> Tensor:
    legal = own.new_zeros((len(own), ACTIONS), dtype=torch.bool)
    mark_moves(len(own), legal, own, other, cost=300)
    return legal


@Kernel
def pick_moves(row: int, lane: Any, out: Array, boards: Any, plies: Array, seeds: Array) -> None:
    noise = rules.mix(rules.mix(seeds[row]) ^ plies[row])
    out[row] = rules.random_action(boards[0][row], boards[1][row], noise, room(_PLACES, row))


def random_actions(state: Any) -> Tensor:
    actions = state.ply.new_empty(len(state.ply))
    pick_moves(len(actions), actions, (state.own, state.other), state.ply, state.seed, cost=200)
    return actions


@Kernel
def make_moves(row: int, lane: Any, out: Any, state: Any, actions: Array, max_plies: int) -> None:
    own, other, ply, history = state.own[row], state.other[row], state.ply[row], out.history[row]
    if not state.done[row]:
        action = actions[row] if 0 <= actions[row] < PASS else PASS
        (own, other), ply = rules.play(own, other, action), min(ply + 1, len(history) - 1)
    history[ply] = rules.position_key(own, other)
    outcome = rules.outcome(own, other)
    decided = outcome != rules.UNFINISHED
    out.done[row] = decided or ply == max_plies or rules.visits(history, ply, 0) >= 3
    out.payoff[row] = (-outcome if ply & 1 else outcome) if decided else 0
    out.own[row], out.other[row], out.ply[row] = own, other, ply


def step(state: Any, actions: Tensor, history: Tensor, max_plies: int) -> Any:
    """`history` is a copy of the state's, with room for the move."""
    games = len(history)
    own, other, ply = (state.ply.new_empty(games) for _ in range(3))
    done, payoff = state.done.new_empty(games), state.payoff.new_empty(games)
    out = state._make((own, other, ply, state.seed.contiguous(), done, payoff, history))
    make_moves(games, out, state, actions.long().expand(games), max_plies, cost=100)
    return out


@worker
def _perft(own: int, other: int, depth: int, scratch: Array) -> int:
    if rules.outcome(own, other) != rules.UNFINISHED:
        return 0
    moves = rules.list_moves(own, other, scratch[depth])
    if depth == 1:
        return moves
    total = 0
    for place in range(moves):
        next_own, next_other = rules.play(own, other, scratch[depth, place])
        total += _perft(next_own, next_other, depth - 1, scratch)
    return total


def perft(depth: int) -> int:
    return int(_perft(BLACK, WHITE, depth, np.empty((depth + 1, rules.MAX_MOVES + 1), np.int64)))


@worker
def _finish(own: int, other: int, ply: int, seed: int, history: Array, scratch: Array) -> tuple:
    """The outcome for Black, and the game's length."""
    since = 0  # No position from before a capture can return.
    while True:
        pieces = rules.count(other)
        action = rules.random_action(own, other, rules.mix(rules.mix(seed) ^ ply), scratch)
        (own, other), ply = rules.play(own, other, action), ply + 1
        since = ply if rules.count(own) < pieces else since
        history[ply] = rules.position_key(own, other)
        outcome = rules.outcome(own, other)
        if outcome != rules.UNFINISHED:
            return -outcome if ply & 1 else outcome, ply
        if rules.visits(history, ply, since) >= 3 or ply == len(history) - 1:
            return 0, ply


@threaded
def _finish_all(
    own: Array, other: Array, plies: Array, seeds: Array, done: Array, payoffs: Array, seen: Array
) -> None:
    for game in prange(len(done)):
        if not done[game]:
            scratch = np.empty(rules.MAX_MOVES + 1, np.int64)
            payoffs[game], plies[game] = _finish(
                own[game], other[game], plies[game], seeds[game], seen[game], scratch
            )


def finish_at_random(state: Any) -> tuple[Tensor, Tensor]:
    """The state's history must have its full width."""
    share_threads()
    state = state.select(torch.arange(len(state.done)))  # a copy, for the kernel to write in
    _finish_all(*(field.numpy() for field in state))
    return state.payoff, state.ply
