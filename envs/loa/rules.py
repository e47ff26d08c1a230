"""Moves and connections over a batch of bitboards, in torch."""

from typing import NamedTuple

import torch
from torch import Tensor

from spsa_torch.envs.backend import per_device
from spsa_torch.envs.loa.board import CROSSINGS, LANDINGS, LINES, MAX_PIECES, PASS, spread


class _Tables(NamedTuple):
    on_line: Tensor  # float [square, action]: whether the square counts towards the move's length
    landings: Tensor
    crossings: Tensor


def squares(boards: Tensor) -> Tensor:
    """Bitboards [...] as bool [..., 64]."""
    return (boards[..., None] >> torch.arange(64, device=boards.device)) & 1 == 1


@per_device
def _tables() -> _Tables:
    lines = torch.tensor(LINES).flatten().repeat_interleave(2)
    return _Tables(squares(lines).T.float(), torch.tensor(LANDINGS), torch.tensor(CROSSINGS))


def legal_moves(own: Tensor, other: Tensor) -> Tensor:
    """bool [B, ACTIONS]. A player may pass only if it has no move."""
    tables = _tables(own.device)
    lengths = (squares(own | other).float() @ tables.on_line).long()
    actions = torch.arange(PASS, device=own.device)
    lands = tables.landings[actions, lengths] & ~own[:, None] != 0
    clear = tables.crossings[actions, lengths] & other[:, None] == 0
    moves = squares(own).repeat_interleave(8, 1) & lands & clear
    return torch.cat([moves, ~moves.any(1, keepdim=True)], 1)


def after_move(own: Tensor, other: Tensor, actions: Tensor) -> tuple[Tensor, Tensor]:
    """Both bitboards after a legal action by `own`."""
    tables, moving, actions = _tables(own.device), actions != PASS, actions % PASS
    lengths = (squares(own | other) * tables.on_line.T[actions]).sum(1).long()
    landing = tables.landings[actions, lengths] * moving
    return own ^ (moving.long() << (actions // 8)) ^ landing, other & ~landing


def connected(boards: Tensor) -> Tensor:
    """Whether each bitboard is one group. Diagonal neighbours touch."""
    group = boards & -boards
    for _ in range(MAX_PIECES - 1):
        group = group | (spread(group) & boards)
    return group == boards


def visits(history: Tensor, ply: Tensor) -> Tensor:
    """How often the position at `ply` has stood with the same player on turn."""
    same_turn = torch.arange(history.shape[1], device=ply.device) % 2 == (ply % 2)[:, None]
    return ((history == history.gather(1, ply[:, None])) & same_turn).sum(1)
