"""The best five of seven cards, and who wins which pot."""

from itertools import combinations
from typing import NamedTuple

import torch
from torch import Tensor

from spsa_torch.envs.backend import per_device
from spsa_torch.envs.cards.five_cards import five_card_tables
from spsa_torch.envs.cards.lookup_keys import rank_set, suit_bits
from spsa_torch.envs.cards.rank_tables import rank_tables
from spsa_torch.envs.poker import showdown


class SevenCardTables(NamedTuple):
    """Values as in `five_cards`: higher wins."""

    plain: Tensor  # [sets, 169]: best hand without a flush, by the board's rank set and the hole
    flush: Tensor  # [8192]: best flush among the rank bits of a suit; 0 for under five


@per_device
def seven_card_tables() -> SevenCardTables:
    cpu = torch.device("cpu")
    five = five_card_tables()
    full = five.ranks[:, 4] >= 0
    # Omaha's table plays both hole cards. Hold'em may also play one, or the board.
    one = five.plain[:, None].repeat(1, 13)
    for a, b, c, d in combinations(five.ranks[full].T, 4):
        four = five.add_rank[five.add_rank[five.add_rank[five.add_rank[0, a], b], c], d]
        one[full] = one[full].maximum(five.plain[five.add_rank[four]])
    plain = rank_tables(cpu).plain.maximum(one[:, :, None].maximum(one[:, None]).flatten(1))
    flush, masks = five.flush, torch.arange(8192, device=cpu)
    for rank in range(13):
        flush = flush.maximum(flush[masks & ~(1 << rank)])
    return SevenCardTables(plain, flush)


def rank_hands(holes: Tensor, board: Tensor) -> tuple[Tensor, Tensor]:
    """High and low values [..., N] of holes [..., N, 2 or 4] on boards [..., 5]. Higher wins.

    Two hole cards play hold'em, which has no low; four play Omaha Hi-Lo.
    """
    if holes.shape[-1] == 4:
        return showdown.rank_hands(holes, board)
    tables = seven_card_tables(holes.device)
    holes, board = holes.long(), board.long()
    plain = tables.plain[
        rank_set(board)[..., None], 13 * (holes[..., 0] >> 2) + (holes[..., 1] >> 2)
    ]
    flush = tables.flush[suit_bits(board)[..., None, :] | suit_bits(holes)].amax(-1)
    return plain.maximum(flush), torch.zeros_like(plain)


def side_pots(committed: Tensor, active: Tensor) -> tuple[Tensor, Tensor]:
    """The pots [B, N] that bets [B, N] make, main pot first, and who can win each, [B, N, N].

    There is a pot for each different amount that active seats have put in, and the rest are
    empty. The last also takes whatever folded seats put in beyond it.
    """
    stakes = committed * active
    top = stakes.amax(1, keepdim=True)
    levels = committed.where(active, top).sort(1).values
    filled = committed[:, None].minimum(levels[..., None]).sum(2)
    filled = filled.where(levels < top, committed.sum(1, keepdim=True))
    pots = filled.diff(dim=1, prepend=torch.zeros_like(top))
    return pots, active[:, None] & (stakes[:, None] >= levels[..., None])


def winnings(pots: Tensor, eligible: Tensor, high: Tensor, low: Tensor) -> Tensor:
    """[B, N]: what each seat takes from `side_pots`, split exactly, in the pots' float type."""
    shares = showdown.pot_shares(high[:, None] * eligible, low[:, None] * eligible)
    # Every share is a whole number of 5040ths, which restores what float32 rounded off.
    return ((shares * 5040).round().to(pots.dtype) * pots[..., None]).sum(1) / 5040
