"""The board's geometry. A bitboard is an int64 whose bit `8 * rank + file` is a square, a1 first.

An action is `8 * square + direction`, or `PASS`.
"""

from collections.abc import Iterable
from typing import Any

import numpy as np

# (files, ranks). Directions 2k and 2k + 1 run along line k.
DIRECTIONS = ((1, 0), (-1, 0), (0, 1), (0, -1), (1, 1), (-1, -1), (-1, 1), (1, -1))
PASS = 512
ACTIONS = PASS + 1
MAX_PIECES = 12  # of one side


def bitboard(squares: Iterable[int]) -> int:
    return (sum(1 << square for square in set(squares)) + 2**63) % 2**64 - 2**63


def parse_board(names: str) -> int:
    """The bitboard of squares such as "b1 c1 h4"."""
    known = {f"{'abcdefgh'[square % 8]}{square // 8 + 1}": square for square in range(64)}
    if unknown := [name for name in names.split() if name.lower() not in known]:
        raise ValueError(f"{unknown[0]!r} is not a square from a1 to h8")
    return bitboard(known[name] for name in names.lower().split())


BLACK = parse_board("b1 c1 d1 e1 f1 g1 b8 c8 d8 e8 f8 g8")
WHITE = parse_board("a2 a3 a4 a5 a6 a7 h2 h3 h4 h5 h6 h7")
NOT_A = bitboard(square for square in range(64) if square % 8 != 0)
NOT_H = bitboard(square for square in range(64) if square % 8 != 7)


def spread(board: Any) -> Any:
    """The squares that touch a square of the bitboard, for torch and Numba alike."""
    beside = ((board << 1) & NOT_A) | ((board >> 1) & NOT_H)
    wide = beside | board
    return beside | (wide << 8) | ((wide >> 8) & (2**56 - 1))


def _ray(square: int, direction: int) -> list[int]:
    (files, ranks), (rank, file) = DIRECTIONS[direction], divmod(square, 8)
    places = [(file + step * files, rank + step * ranks) for step in range(1, 8)]
    return [8 * y + x for x, y in places if 0 <= x < 8 and 0 <= y < 8]


def _tables() -> tuple[np.ndarray, np.ndarray]:
    lines, paths = np.zeros((64, 4), np.int64), np.zeros((PASS, 10), np.int64)
    for action in range(PASS):
        square, direction = divmod(action, 8)
        ray = _ray(square, direction)
        lines[square, direction // 2] |= bitboard([square, *ray])
        paths[action, 1:] = [bitboard(ray[:length]) for length in range(9)]
    return lines, paths


# Bitboards: LINES [square, line] through a square; CROSSINGS [action, length] what a move passes
# over; LANDINGS [action, length] where it ends, or 0 off the board. Kernels work the last out as
# they go, since CUDA has room for only 64 KB of constants.
LINES, CROSSINGS = _tables()
LANDINGS = CROSSINGS[:, 1:] ^ CROSSINGS[:, :-1]
