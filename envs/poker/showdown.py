"""Who wins how much of an Omaha Hi-Lo pot."""

import torch
from torch import Tensor

from spsa_torch.envs.backend import use_kernel
from spsa_torch.envs.cards.lookup_keys import (
    look_up,
    low_bits,
    pairs_of,
    rank_pairs,
    rank_set,
    suit_bits,
)
from spsa_torch.envs.cards.rank_tables import rank_tables
from spsa_torch.envs.poker.trial import OMAHA

MAX_PLAYERS = 10


def rank_hands(holes: Tensor, board: Tensor) -> tuple[Tensor, Tensor]:
    """High and low values [..., N] of holes [..., N, 4] on boards [..., 5]. Higher wins."""
    tables = rank_tables(holes.device)
    holes, board = holes.byte(), board.byte()
    pairs, suits = rank_pairs(holes), holes & 3
    first_suit, second_suit = pairs_of(suits)
    board_bits = suit_bits(board)[..., None, :].expand_as(holes).gather(-1, suits.long())
    flush = look_up(tables.flush, pairs_of(board_bits)[0] * (first_suit == second_suit), pairs)
    plain = look_up(tables.plain, rank_set(board)[..., None, None], pairs)
    low = look_up(tables.low, low_bits(board)[..., None], low_bits(holes))
    return torch.maximum(plain.amax(-1), flush.amax(-1)), low


def pot_shares(high: Tensor, low: Tensor) -> Tensor:
    """Each hand's share [..., N]: half to the best highs and half to the best lows, if any.

    A hand that is out of the pot has 0 for both values.
    """
    best_high = high == high.amax(-1, keepdim=True)
    best_low = (low == low.amax(-1, keepdim=True)) & (low > 0)
    lows = best_low.sum(-1, keepdim=True).float()
    high_share = best_high / best_high.sum(-1, keepdim=True).float()
    return torch.where(lows > 0, (high_share + best_low / lows) * 0.5, high_share)


def omaha_shares(holes: Tensor, board: Tensor) -> Tensor:
    """Pot shares, float32 [B, N], of holes [B, N, 4] shown down on boards [B, 5].

    A card is `4 * rank + suit`, with the deuce as rank 0. Cards that are out of range or dealt
    twice raise a ValueError on the CPU; other devices skip that check, which would stall them.

    >>> from spsa_torch.envs.poker import parse_cards
    >>> holes = torch.tensor([[parse_cards("As2sKdKh"), parse_cards("Ad2dQcJc")]])
    >>> omaha_shares(holes, torch.tensor([parse_cards("3c4h8sKc9d")]))
    tensor([[0.7500, 0.2500]])
    """
    holes = torch.as_tensor(holes)
    board = torch.as_tensor(board, device=holes.device)
    if holes.ndim != 3 or holes.shape[2] != 4 or board.shape != (len(holes), 5):
        shapes = f"{list(holes.shape)} and {list(board.shape)}"
        raise ValueError(f"holes must be [B, N, 4] and board [B, 5], got {shapes}")
    if not 1 <= holes.shape[1] <= MAX_PLAYERS:
        raise ValueError(f"a showdown has 1 to {MAX_PLAYERS} hands, got {holes.shape[1]}")
    if holes.is_floating_point() or board.is_floating_point():
        raise ValueError(f"cards must be integers, got {holes.dtype} and {board.dtype}")
    if not use_kernel(holes, OMAHA):
        return pot_shares(*rank_hands(holes, board))

    from spsa_torch.envs.poker.kernels import dealing

    shares, misdeals = dealing.showdown(holes, board)
    if holes.is_cpu and misdeals.any():
        row = int(misdeals.nonzero()[0])
        cards = f"holes {holes[row].tolist()}, board {board[row].tolist()}"
        raise ValueError(f"deal {row} has a card twice or outside 0 to 51: {cards}")
    return shares
