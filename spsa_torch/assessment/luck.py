"""From poker hands to MIVAT's advantages: card features times betting features, seat by seat.

All seats share one set of weights, each seeing the features from its own side. That needs far
fewer hands than a fit for each seat, and carries over between sizes of table.
"""

from dataclasses import dataclass
from typing import NamedTuple

import torch
from torch import Tensor

from spsa_torch.assessment.card_features import outcomes, own_outcomes
from spsa_torch.assessment.divat import divat_value
from spsa_torch.assessment.hands import Hands
from spsa_torch.assessment.situations import SPLITS, situations
from spsa_torch.stats.mivat import products

_POWERS = (2, 6, 24)


@dataclass(frozen=True)
class Features:
    """Which features a linear value function gets."""

    degree: int = 3  # products of up to this many card features
    splits: tuple[str, ...] = ()  # of the betting: see situations.py
    divat: bool = True  # in heads-up limit hold'em, DIVAT's value is a feature too: MIVAT+
    steep: bool = True  # in no-limit hold'em, `degree` high powers of strength replace products
    exact_all_ins: bool = True  # also where all cards are known, and sampling would do

    def __post_init__(self) -> None:
        if self.degree not in (1, 2, 3):
            raise ValueError(f"degree must be 1, 2 or 3, got {self.degree}")
        if not set(self.splits) <= set(SPLITS):
            raise ValueError(f"splits must be among {', '.join(SPLITS)}; got {self.splits}")


class Luck(NamedTuple):
    """A batch's luck in big blinds, in factors: their product takes ten times the memory."""

    showdown: Tensor  # [B, N]: by the hand-made value that a fit starts from
    cards: Tensor  # [B, 4, N, M]: how far each card feature beat its expectation
    betting: Tensor  # [B, 4, N, C]
    dealt: Tensor  # [B, 4, N, F]: the plain card features as they came
    constant_sum: bool

    def advantages(self, seats: Tensor | None = None) -> Tensor:
        """[B, N, 4 * C * M], or a row for each seat in a mask. With `constant_sum` they add up to
        zero over the seats (eq. 4.9)."""
        betting, cards = self.betting.transpose(1, 2), self.cards.transpose(1, 2)
        if seats is not None and not self.constant_sum:
            return (betting[seats][..., None] * cards[seats][..., None, :]).flatten(1)
        product = (betting.contiguous()[..., None] * cards.contiguous()[..., None, :]).flatten(3)
        if self.constant_sum:
            playing = betting[..., :1] > 0
            mean = product.sum(1, keepdim=True) / playing.sum(1, keepdim=True).clamp(min=1)
            product.addcmul_(mean, playing, value=-1)
        return product.flatten(2) if seats is None else product.flatten(2)[seats]


def _surprise(values: Tensor) -> Tensor:
    """The first of equally likely outcomes [E, K, ...] is the one that came."""
    return values[:, 0] - values.mean(1)


def _terms(cards: Tensor, degree: int) -> Tensor:
    # Centred on an average hand, the products overlap less, and a ridge shrinks them better.
    return _surprise(products(cards - 0.5, degree))


def _steep_terms(cards: Tensor, degree: int) -> Tensor:
    """Stacks go in when both hands are near the best, and low powers cannot tell that apart."""
    equity, own, square, rival, _ = cards.movedim(-1, 0).contiguous()
    owns, rivals = ([x**power for power in (0, *_POWERS[:degree])] for x in (own, rival))
    ahead = [(equity - 0.5) * a * b for a in owns for b in rivals]
    strong = [a * b for i, a in enumerate(owns) for b in rivals[:i]]
    drawing = [(square - own**2) * b for b in rivals[:degree]]
    return torch.stack([_surprise(term) for term in (*ahead, *strong, *drawing)], dim=-1)


def table_luck(hands: Hands, features: Features, with_deal: bool = True) -> Luck:
    """The luck that is seen with every contender's cards."""
    streets, (count, seats, size) = hands.streets, hands.holes.shape
    divat = features.divat and hands.limit and seats == size == 2
    steep = features.steep and not hands.limit and size == 2
    expand = _steep_terms if steep else _terms
    terms = expand(torch.zeros(1, 1, 5), features.degree).numel() + divat
    showdown = streets.committed.new_zeros(count, seats)
    cards, dealt = (showdown.new_zeros(count, 4, seats, width) for width in (terms, 5))
    for street in range(0 if with_deal else 1, 4):
        rows, seen, winnings = outcomes(hands, street)
        showdown[rows] += _surprise(winnings)
        dealt[rows, street] = seen[:, 0]
        row, seat = streets.active[rows, street].nonzero().T
        cards[rows[row], street, seat, : terms - divat] = expand(
            seen[row, :, seat], features.degree
        )
        if divat:
            committed = streets.committed[rows, street]
            beyond = _surprise(divat_value(seen, committed, street) - winnings)
            cards[rows, street, :, -1] = beyond
    betting = situations(streets, hands.limit, features.splits, deep=steep)
    return Luck(showdown, cards, betting, dealt, True)


def own_luck(hands: Hands, features: Features, seats: Tensor) -> Luck:
    """The luck that each seat in the mask [B, N] can see from its own cards. Others have none."""
    streets, degree = hands.streets, features.degree
    splits = tuple(dict.fromkeys(("raiser", *features.splits)))  # all that hints at others' cards
    showdown = streets.committed.new_zeros(seats.shape)
    terms = products(torch.zeros(2), degree).numel()
    cards, dealt = (showdown.new_zeros(len(seats), 4, seats.shape[1], n) for n in (terms, 2))
    for street in range(4):
        rows, seat, seen = own_outcomes(hands, street, seats)
        pot, left = streets.committed[rows, street].sum(1), streets.active[rows, street].sum(1)
        showdown[rows, seat] += _surprise(seen[..., 0]) * pot * 2 / left
        cards[rows, street, seat], dealt[rows, street, seat] = _terms(seen, degree), seen[:, 0]
    return Luck(showdown, cards, situations(streets, hands.limit, splits), dealt, False)
