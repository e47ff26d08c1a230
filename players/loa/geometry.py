"""Regions, distances, and the categories of moves that they define."""

import numpy as np

from spsa_torch.envs.loa.board import bitboard

REGIONS = ("corner", "edge", "second ring", "third ring", "centre")
MAX_APPROACH = 3  # longer moves towards the centre of mass, or away from it, count as this

_ranks, _files = np.divmod(np.arange(64), 8)
_from_edge = np.minimum(_ranks, 7 - _ranks), np.minimum(_files, 7 - _files)
REGION = np.minimum(*_from_edge) + (np.maximum(*_from_edge) > 0)
_down, _across = abs(_ranks[:, None] - _ranks), abs(_files[:, None] - _files)
DISTANCE = np.maximum(_down, _across)  # in king's steps


def _boards(masks: np.ndarray) -> np.ndarray:
    flat = [bitboard(np.flatnonzero(mask).tolist()) for mask in masks.reshape(-1, 64)]
    return np.array(flat).reshape(masks.shape[:-1])


# Bitboards, by region; by bit of the file and rank; and of all that is further than 0 to 6 steps.
IN_REGION = _boards(np.arange(len(REGIONS))[:, None] == REGION)
WITH_BIT = _boards(np.arange(64) >> np.arange(6)[:, None] & 1)
BEYOND = _boards(DISTANCE[:, None] > np.arange(7)[:, None])


def _categories() -> np.ndarray:
    in_line = (DISTANCE > 0) & ((_down == _across) | (_down * _across == 0))
    origins, landings = in_line.nonzero()
    approaches = (DISTANCE[origins] - DISTANCE[landings]).clip(-MAX_APPROACH, MAX_APPROACH)
    parts = np.broadcast_arrays(
        np.arange(2)[:, None, None],
        REGION[origins, None],
        REGION[landings, None],
        approaches + MAX_APPROACH,
    )
    shape = (2, len(REGIONS), len(REGIONS), 2 * MAX_APPROACH + 1)
    possible = np.zeros(shape, bool)
    possible[tuple(parts)] = True
    return possible


_possible = _categories()
# [category, 4]: capture, region from, region to, MAX_APPROACH + steps nearer the centre of mass.
CATEGORIES = np.argwhere(_possible)
CATEGORY = (_possible.cumsum() - 1).reshape(_possible.shape)  # the inverse
