"""The rules for one position, compiled, for kernels and searches to build on.

Signed overflow is undefined in Numba, so bitboards meet only shifts and logic here.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from numba import int64
from numba.core import cgutils
from numba.extending import intrinsic, overload, register_jitable

from spsa_torch.envs.kernels import maths
from spsa_torch.envs.loa.board import CROSSINGS, LINES, MAX_PIECES, PASS, spread

MAX_MOVES = 8 * MAX_PIECES
UNFINISHED = 2  # an outcome, beside 1, 0 and -1

register_jitable(spread)


def _one_instruction(emit: Callable[[Any, Any], Any], plain: Callable[[int], int]) -> Any:
    """`plain` is for CUDA's simulator, which runs kernels as Python."""

    @intrinsic
    def instruction(context: Any, board: Any) -> Any:
        return int64(int64), lambda _, builder, __, arguments: emit(builder, arguments[0])

    def function(board: int) -> Any:
        return np.int64(plain(int(board) % 2**64))

    overload(function, strict=False)(lambda board: lambda board: instruction(board))  # type: ignore[call-arg]
    return function


count = _one_instruction(lambda builder, board: builder.ctpop(board), int.bit_count)
_trailing_zeros = _one_instruction(
    lambda builder, board: builder.cttz(board, cgutils.false_bit),
    lambda board: (board & -board).bit_length() - 1,
)


@register_jitable
def lowest(board: int) -> int:
    return _trailing_zeros(board) & 63


@register_jitable
def mix(word: int) -> Any:
    """`randomness.mix` for one word."""
    return np.int64(maths.mix(np.uint64(word)))


@register_jitable
def position_key(own: int, other: int) -> int:
    return mix(mix(own) ^ other)


@register_jitable
def visits(history: np.ndarray, ply: int, since: int) -> int:
    """How often the position at `ply` has stood, with the same player on turn, from `since` on."""
    found = 0
    for earlier in range(ply, since - 1, -2):
        found += history[earlier] == history[ply]
    return found


@register_jitable
def is_connected(board: int) -> bool:
    if board & ~spread(board):  # a lone piece: by far the most common case
        return count(board) == 1
    group, before = 1 << lowest(board), 0
    while group != before:
        group, before = group | (spread(group) & board), group
    return group == board


@register_jitable
def outcome(own: int, other: int) -> int:
    """For `own`: 1, 0 or -1, or `UNFINISHED`."""
    first, second = is_connected(own), is_connected(other)
    return int(first) - int(second) if first or second else UNFINISHED


@register_jitable
def list_moves(own: int, other: int, actions: Any) -> int:
    """Write the legal actions in rising order into `MAX_MOVES + 1` places; return how many."""
    found, left, crossings = 0, own, CROSSINGS  # CUDA copies a table each time that it is named.
    while left:
        square = lowest(left)
        left ^= 1 << square
        for line in range(4):
            length = count((own | other) & LINES[square, line])
            for side in range(2):
                actions[found] = action = 8 * square + 2 * line + side
                crossed = crossings[action, length]
                lands = (crossings[action, length + 1] ^ crossed) & ~own != 0
                found += lands & (crossed & other == 0)
    if not found:
        actions[0] = PASS
    return max(found, 1)


@register_jitable
def landing_of(own: int, other: int, action: int) -> int:
    """The bitboard of the square where a move ends."""
    length = count((own | other) & LINES[action >> 3, (action >> 1) & 3])
    crossings = CROSSINGS[action]
    return crossings[length + 1] ^ crossings[length]


@register_jitable
def play(own: int, other: int, action: int) -> tuple[int, int]:
    """The next position, as the next player sees it."""
    if action == PASS:
        return other, own
    landing = landing_of(own, other, action)
    return other & ~landing, own ^ (1 << (action >> 3)) ^ landing


@register_jitable
def random_action(own: int, other: int, noise: int, scratch: Any) -> int:
    """The legal action that `LinesOfAction.random_actions` takes for these random bits."""
    return scratch[(noise & (2**31 - 1)) * list_moves(own, other, scratch) >> 31]
