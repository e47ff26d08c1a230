"""One hand as a reader understands it, before the rules have checked it. Amounts are in chips."""

from collections.abc import Mapping
from functools import lru_cache
from typing import NamedTuple

from spsa_torch.assessment.hands import CHIPS
from spsa_torch.envs.cards.deck import HIDDEN, RANKS, SUITS, format_cards

MAX_SEATS = 10
MAX_CHIPS = 1e11
ANY_SEAT = -1  # where a log leaves the order of play to the rules
BY_THE_LIMIT = -1.0  # where it leaves a raise's size to them
_CARDS = {
    rank + suit: HIDDEN if "?" in (rank, suit) else 4 * i + j
    for i, rank in enumerate(RANKS.lower() + "?")
    for j, suit in enumerate(SUITS + "?")
}
_CURRENCIES = {"$": "USD", "€": "EUR", "£": "GBP", "₹": "INR", "": CHIPS}

# Why a sound hand is left out.
UNFINISHED = "are unfinished"
CANCELLED = "were cancelled"
OTHER_GAME = "are of tournaments, or of games other than hold'em and Omaha"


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
    pot_limit: bool = False
    big_blind: float = 0.0  # where it is not the first of the bet sizes
    entry: float = 0.0  # the price of a call, where it stands though the big blind is short


class Action(NamedTuple):
    seat: int
    street: int
    kind: int  # FOLD, CALL or RAISE
    amount: float
    all_in: bool = False  # said only of a stack that is unknown


class Record(NamedTuple):
    source: str  # "file:line"
    stakes: Stakes
    names: list[str]
    holes: list[tuple[int, ...]]
    board: tuple[int, ...]
    actions: list[Action]
    payoffs: list[float] | None  # NaN for a seat whose result is not given
    # At a live table amounts count one street, and pots lose odd chips and the rake.
    live: bool = False
    late: tuple[int, ...] = ()  # seats beyond the blinds that posted one
    mucked: tuple[int, ...] = ()  # in turn
    shown: Mapping[int, int] = {}  # the size of the board when a seat turned its cards up
    winnings: list[float] | None = None  # what each seat took from the pots
    reruns: tuple[tuple[int, ...], ...] = ()  # whole boards, where it is run more than once
    low: bool = True  # in Omaha, half the pot goes to the best low hand
    rake: float = 0.0  # where the log states it
    bonus: float = 0.0  # what the house adds to the pot
    # Money beside the pot: the last street whose luck the seat bore, and what it gained.
    cash_outs: Mapping[int, tuple[int, float]] = {}
    may_be_unfinished: bool = False
    currency: str = CHIPS
    number: str = ""
    time: str = ""  # as in "2024-01-31 23:59:00"


class BadHand(NamedTuple):
    source: str
    reason: str
    sound: bool = False  # it breaks no rule, and is left out with a note

    def __str__(self) -> str:
        return f"{self.source}: {self.reason}"


def quoted(text: object) -> str:
    """A user's text, made short and safe enough for a message."""
    text = str(text)
    return repr(text if len(text) <= 40 else text[:37] + "...")


@lru_cache(maxsize=4096)
def read_cards(text: str) -> tuple[int, ...]:
    """Cards as in "AsKd", with "??" for one that is unknown."""
    try:
        return tuple([_CARDS[text[i : i + 2].lower()] for i in range(0, len(text), 2)])
    except KeyError:
        raise ValueError(f"{quoted(text)} are not cards; write them like AsTd2c") from None


def read_chips(value: object, what: str) -> float:
    try:
        chips = float(value)  # type: ignore[arg-type]
    except (TypeError, ValueError, OverflowError):
        raise ValueError(f"{what} {quoted(value)} is not a number") from None
    if not abs(chips) <= MAX_CHIPS:
        raise ValueError(f"{what} {quoted(value)} is not an amount up to {MAX_CHIPS:g}")
    return chips


def read_currency(code_or_symbol: str) -> str:
    text = code_or_symbol.strip().upper()
    return _CURRENCIES.get(text, text)


def with_shown(hole: tuple[int, ...], shown: tuple[int, ...], size: int) -> tuple[int, ...]:
    """A hole of `size` cards, once these have been seen too."""
    known = {*hole, *shown} - {HIDDEN}
    if len(known) > size:
        raise ValueError("these are not the cards that were dealt")
    return (*sorted(known), *[HIDDEN] * (size - len(known)))


def check_table(names: list[str], holes: list[tuple[int, ...]], *boards: tuple[int, ...]) -> None:
    """Raise a ValueError unless these could be the players and cards of one hand."""
    if not 2 <= len(names) <= MAX_SEATS:
        raise ValueError(f"a hand has 2 to {MAX_SEATS} players, not {len(names)}")
    if len(holes) != len(names) or not all(names):
        raise ValueError(f"{len(holes)} hands are dealt to {sum(map(bool, names))} named players")
    cards = [card for part in (*holes, *boards) for card in part if card != HIDDEN]
    if len(set(cards)) < len(cards):
        twice = next(card for card in cards if cards.count(card) > 1)
        raise ValueError(f"{format_cards([twice])} is dealt twice")
