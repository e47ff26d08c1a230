"""The rules for one position, compiled, for kernels and searches to build on.

Signed overflow is undefined in Numba, so bitboards meet only shifts and logic here.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from numba import int64, uint64
from numba.core import cgutils
from numba.extending import intrinsic, register_jitable

from spsa_torch.envs.compiling import worker
from spsa_torch.envs.loa.board import CROSSINGS, LANDINGS, LINES, MAX_PIECES, PASS, spread
from spsa_torch.envs.randomness import MIX_1, MIX_2

MAX_MOVES = 8 * MAX_PIECES
UNFINISHED = 2  # an outcome, beside 1, 0 and -1

register_jitable(spread)


def _one_instruction(emit: Callable[[Any, Any], Any]) -> Any:
    def typed(context: Any, board: Any) -> Any:
        return int64(int64), lambda _, builder, __, arguments: emit(builder, arguments[0])

    return intrinsic(typed)


count = _one_instruction(lambda builder, board: builder.ctpop(board))
_trailing_zeros = _one_instruction(lambda builder, board: builder.cttz(board, cgutils.false_bit))


@worker
def lowest(board: int) -> int:
    return _trailing_zeros(board) & 63


@worker
def mix(word: int) -> int:
    """`randomness.mix` for one word."""
    bits = (uint64(word) ^ uint64(word) >> uint64(30)) * uint64(MIX_1)
    bits = (bits ^ bits >> uint64(27)) * uint64(MIX_2)
    return int64(bits ^ bits >> uint64(31))


@worker
def position_key(own: int, other: int) -> int:
    return mix(mix(own) ^ other)


@worker
def visits(history: np.ndarray, ply: int, since: int) -> int:
    """How often the position at `ply` has stood, with the same player on turn, from `since` on."""
    found = 0
    for earlier in range(ply, since - 1, -2):
        found += history[earlier] == history[ply]
    return found


@worker
def is_connected(board: int) -> bool:
    if board & ~spread(board):  # a lone piece: by far the most common case
        return count(board) == 1
    group, before = 1 << lowest(board), 0
    while group != before:
        group, before = group | (spread(group) & board), group
    return group == board


@worker
def outcome(own: int, other: int) -> int:
    """For `own`: 1, 0 or -1, or `UNFINISHED`."""
    first, second = is_connected(own), is_connected(other)
    return int(first) - int(second) if first or second else UNFINISHED


@worker
def list_moves(own: int, other: int, actions: np.ndarray) -> int:
    """Write the legal actions in rising order into `MAX_MOVES + 1` places; return how many."""
    found, left = 0, own
    while left:
        square = lowest(left)
        left ^= 1 << square
        for line in range(4):
            length = count((own | other) & LINES[square, line])
            for side in range(2):
                actions[found] = action = 8 * square + 2 * line + side
                lands = LANDINGS[action, length] & ~own != 0
                found += lands & (CROSSINGS[action, length] & other == 0)
    if not found:
        actions[0] = PASS
    return max(found, 1)


@worker
def landing_of(own: int, other: int, action: int) -> int:
    """The bitboard of the square where a move ends."""
    return LANDINGS[action, count((own | other) & LINES[action >> 3, (action >> 1) & 3])]


@worker
def play(own: int, other: int, action: int) -> tuple[int, int]:
    """The next position, as the next player sees it."""
    if action == PASS:
        return other, own
    landing = landing_of(own, other, action)
    return other & ~landing, own ^ (1 << (action >> 3)) ^ landing


@worker
def random_action(own: int, other: int, noise: int, scratch: np.ndarray) -> int:
    """The legal action that `LinesOfAction.random_actions` takes for these random bits."""
    return scratch[(noise & (2**31 - 1)) * list_moves(own, other, scratch) >> 31]
