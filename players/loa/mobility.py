"""Both sides' moves counted line by line, from a table of every way that a line can be filled."""

import numpy as np

from spsa_torch.envs.compiling import worker
from spsa_torch.envs.loa.board import LINES


def _moves_by_line() -> np.ndarray:
    """[256 * own + other]: own's moves less other's. A place that both hold is off the board."""
    own, other = np.divmod(np.arange(2**16), 256)
    off = own & other
    own, other = own & ~off, other & ~off
    length = sum((own | other) >> place & 1 for place in range(8))
    moves = np.zeros(2**16, np.int64)
    for origin in range(8):
        for landing in set(range(8)) - {origin}:
            crossed = (1 << max(origin, landing)) - (2 << min(origin, landing))
            fits = (length == abs(landing - origin)) & (off >> landing & 1 == 0)
            moves += fits * (own >> origin & ~own >> landing & 1) * (other & crossed == 0)
    return (moves - moves.reshape(256, 256).T.flatten()).astype(np.int8)


def _lines() -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each line's bitboard, the factor that packs it into the top byte, and its missing places."""
    files = {int(LINES[file, 1]): 0x0102040810204080 >> file for file in range(8)}
    masks = np.array([mask for mask in np.unique(LINES).tolist() if mask % 2**64 & (mask - 1)])
    factors = np.array([files.get(mask, 0x0101010101010101) for mask in masks.tolist()])
    missing = 257 * (~(masks * factors >> 56) & 255)
    return masks.view(np.uint64), factors.view(np.uint64), missing


_MOVES = _moves_by_line()
_MASKS, _FACTORS, _MISSING = _lines()


@worker
def mobility_lead(own: int, other: int) -> int:
    """How many more moves `own` has than `other`."""
    lead = 0
    for line in range(len(_MASKS)):
        mine = np.int64((np.uint64(own) & _MASKS[line]) * _FACTORS[line])
        theirs = np.int64((np.uint64(other) & _MASKS[line]) * _FACTORS[line])
        lead += _MOVES[(mine >> 48 & 0xFF00 | theirs >> 56 & 0xFF | _MISSING[line]) & 0xFFFF]
    return lead
