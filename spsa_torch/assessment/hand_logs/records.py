"""One hand as a reader understands it, before the rules have checked it. Amounts are in chips."""

from functools import lru_cache
from typing import NamedTuple

from spsa_torch.envs.cards.deck import HIDDEN, format_cards, parse_cards

MAX_SEATS = 10
MAX_CHIPS = 1e11
ANY_SEAT = -1  # where a log leaves the order of play to the rules
BY_THE_LIMIT = -1.0  # where it leaves a raise's size to them


class Stakes(NamedTuple):
    """The rules of a hand. Seats run from the first to act after the flop."""

    limit: bool
    stacks: tuple[float, ...]  # infinite where unknown
    blinds: tuple[float, ...]
    bet_sizes: tuple[float, ...]  # of each round: the fixed bet, or the smallest
    opener: int
    antes: tuple[float, ...]
    dead_antes: bool = False  # all go to the main pot, matched or not
    caps: tuple[int, ...] = (2**31,) * 4  # the most bets in each round, with the big blind


class Action(NamedTuple):
    seat: int
    street: int
    kind: int  # FOLD, CALL or RAISE
    amount: float


class Record(NamedTuple):
    source: str  # "file:line"
    stakes: Stakes
    names: list[str]
    holes: list[tuple[int, ...]]
    board: tuple[int, ...]
    actions: list[Action]
    payoffs: list[float] | None
    # At a live table amounts count one street, and pots lose odd chips and the rake.
    live: bool = False
    mucked: frozenset[int] = frozenset()


class BadHand(NamedTuple):
    source: str
    reason: str

    def __str__(self) -> str:
        return f"{self.source}: {self.reason}"


def quoted(text: object) -> str:
    """A user's text, made short and safe enough for a message."""
    text = str(text)
    return repr(text if len(text) <= 40 else text[:37] + "...")


@lru_cache(maxsize=4096)
def read_cards(text: str) -> tuple[int, ...]:
    """Cards as in "AsKd", with "??" for one that is unknown."""
    pairs = [text[i : i + 2] for i in range(0, len(text), 2)]
    try:
        return tuple(HIDDEN if len(p) == 2 and "?" in p else parse_cards(p)[0] for p in pairs)
    except (ValueError, IndexError):
        raise ValueError(f"{quoted(text)} are not cards; write them like AsTd2c") from None


def read_chips(value: object, what: str) -> float:
    try:
        chips = float(value)  # type: ignore[arg-type]
    except (TypeError, ValueError, OverflowError):
        raise ValueError(f"{what} {quoted(value)} is not a number") from None
    if not abs(chips) <= MAX_CHIPS:
        raise ValueError(f"{what} {quoted(value)} is not an amount up to {MAX_CHIPS:g}")
    return chips


def check_table(names: list[str], holes: list[tuple[int, ...]], board: tuple[int, ...]) -> None:
    """Raise a ValueError unless these could be the players and cards of one hand."""
    if not 2 <= len(names) <= MAX_SEATS:
        raise ValueError(f"a hand has 2 to {MAX_SEATS} players, not {len(names)}")
    if len(holes) != len(names) or not all(names):
        raise ValueError(f"{len(holes)} hands are dealt to {sum(map(bool, names))} named players")
    if HIDDEN in board:
        raise ValueError("a board card is unknown")
    cards = [card for hole in (*holes, board) for card in hole if card != HIDDEN]
    if len(set(cards)) < len(cards):
        twice = next(card for card in cards if cards.count(card) > 1)
        raise ValueError(f"{format_cards([twice])} is dealt twice")
