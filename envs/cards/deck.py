"""Cards as integers, `4 * rank + suit` with the deuce as rank 0, and how they are drawn."""

from collections.abc import Iterable

import torch
from torch import Tensor

from spsa_torch.envs.randomness import random_bits

RANKS = "23456789TJQKA"
SUITS = "cdhs"
HIDDEN = -1
BOARD_SIZES = (0, 3, 4, 5)  # cards face up on each street


def parse_cards(text: str) -> list[int]:
    """Read cards written as in "AsKd 2c"."""
    letters = "".join(text.split())
    names = [letters[i : i + 2] for i in range(0, len(letters), 2)]
    for name in names:
        if len(name) < 2 or name[0].upper() not in RANKS or name[1].lower() not in SUITS:
            raise ValueError(f"{name!r} in {text!r} is not a card; write cards like As, Td or 2c")
    return [4 * RANKS.index(name[0].upper()) + SUITS.index(name[1].lower()) for name in names]


def format_cards(cards: Iterable[int], separator: str = "") -> str:
    """Write cards as `parse_cards` reads them, leaving out hidden ones."""
    return separator.join(RANKS[card // 4] + SUITS[card % 4] for card in cards if card != HIDDEN)


def unseen_cards(seen: Tensor) -> Tensor:
    """The rest of the deck [..., 52 - k], in order, for k distinct cards [..., k]."""
    gone = torch.zeros((*seen.shape[:-1], 52), dtype=torch.uint8, device=seen.device)
    order = gone.scatter(-1, seen.long(), 1).argsort(dim=-1, stable=True)
    return order[..., : 52 - seen.shape[-1]].to(torch.int8)


def draw(deck: Tensor, fractions: Tensor, bits: int) -> Tensor:
    """Draw k cards from each deck [..., n] without replacement.

    `fractions` [..., k] holds uniform integers below `2 ** bits`, one for each card, in a type
    that has room for n times that.
    """
    size, count = deck.shape[-1], fractions.shape[-1]
    left = torch.arange(size, size - count, -1, dtype=fractions.dtype, device=deck.device)
    places = (fractions * left >> bits).to(torch.uint8 if size <= 256 else torch.int64)
    # Each draw moves the deck's last card into its place. Tracing that back spares copies of decks.
    origins = places.clone()
    for drawn in reversed(range(count - 1)):
        later = origins[..., drawn + 1 :]
        later.masked_fill_(later == places[..., drawn, None], size - 1 - drawn)
    return deck.expand(*fractions.shape[:-1], size).gather(-1, origins.long())


def deal_cards(seeds: Tensor, stream: int, count: int) -> Tensor:
    """The top `count` cards, int8 [B, count], of the deck that each seed shuffles."""
    words = random_bits(seeds[:, None], stream, torch.arange(count, device=seeds.device))
    deck = torch.arange(52, dtype=torch.int8, device=seeds.device)
    return draw(deck, words & (2**48 - 1), bits=48)
