"""CPU kernels over batches, each equal to the torch rules."""

from typing import Any

import numpy as np
import torch
from numba import prange
from torch import Tensor

from spsa_torch.envs.backend import share_threads
from spsa_torch.envs.compiling import compiled, threaded, worker
from spsa_torch.envs.loa import bitboards as rules
from spsa_torch.envs.loa.board import ACTIONS, BLACK, WHITE

Array = np.ndarray


@compiled
def _legal_moves(own: Array, other: Array) -> Array:
    legal, actions = (
        np.zeros((len(own), ACTIONS), np.bool_),
        np.empty(rules.MAX_MOVES + 1, np.int64),
    )
    for game in range(len(own)):
        for place in range(rules.list_moves(own[game], other[game], actions)):
            legal[game, actions[place]] = True
    return legal


def legal_moves(own: Tensor, other: Tensor) -> Tensor:
    return torch.from_numpy(_legal_moves(own.contiguous().numpy(), other.contiguous().numpy()))


@compiled
def _connected(boards: Array, answers: Array) -> None:
    for game in range(len(boards)):
        answers[game] = rules.is_connected(boards[game])


def connected(boards: Tensor) -> Tensor:
    answers = torch.empty(boards.shape, dtype=torch.bool)
    _connected(boards.contiguous().numpy(), answers.numpy())
    return answers


@compiled
def _random_actions(own: Array, other: Array, noise: Array) -> Array:
    actions, scratch = np.empty_like(own), np.empty(rules.MAX_MOVES + 1, np.int64)
    for game in range(len(own)):
        actions[game] = rules.random_action(own[game], other[game], noise[game], scratch)
    return actions


def random_actions(*boards_and_noise: Tensor) -> Tensor:
    arrays = (tensor.contiguous().numpy() for tensor in boards_and_noise)
    return torch.from_numpy(_random_actions(*arrays))


@compiled
def _visits(history: Array, plies: Array) -> Array:
    found = np.empty_like(plies)
    for game in range(len(plies)):
        found[game] = rules.visits(history[game], plies[game], 0)
    return found


def visits(history: Tensor, plies: Tensor) -> Tensor:
    return torch.from_numpy(_visits(history.contiguous().numpy(), plies.contiguous().numpy()))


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
    share_threads()
    state = state.select(torch.arange(len(state.done)))  # a copy, for the kernel to write in
    _finish_all(*(field.numpy() for field in state))
    return state.payoff, state.ply
