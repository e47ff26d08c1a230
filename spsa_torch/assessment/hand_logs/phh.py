"""The Poker Hand History format: TOML, one hand in a .phh file or many in a .phhs."""

import math
import re
import tomllib
from collections.abc import Iterator
from typing import Any

from spsa_torch.assessment.hand_logs.records import (
    Action,
    BadHand,
    Record,
    Stakes,
    check_table,
    quoted,
    read_cards,
    read_chips,
)
from spsa_torch.envs.cards.betting import CALL, FOLD, RAISE
from spsa_torch.envs.cards.deck import BOARD_SIZES, HIDDEN

LOOKS_LIKE = re.compile(r"^\s*variant\s*=", re.IGNORECASE | re.MULTILINE)
_SECTION = re.compile(r"^(?=[ \t]*\[[^\[\],\n]+\][ \t]*(?:#.*)?$)", re.MULTILINE)
_ACTIONS_KEY = re.compile(r"^[ \t]*actions\s*=", re.IGNORECASE | re.MULTILINE)
_HOLE_CARDS = {"FT": 2, "NT": 2, "FO/8": 4}


def _field(fields: dict[str, Any], key: str, seats: int | None = None) -> Any:
    if key not in fields:
        raise ValueError(f"{key} is missing")
    value = fields[key]
    if seats is not None and not (isinstance(value, list) and seats in (0, len(value))):
        raise ValueError(f"{key} must be a list" + (f" of {seats} values" if seats else ""))
    return value


def _amounts(fields: dict[str, Any], key: str, seats: int) -> tuple[float, ...]:
    unknown = (math.inf,) if key.endswith("stacks") else ()
    return tuple(v if v in unknown else read_chips(v, key) for v in _field(fields, key, seats))


def _stakes(fields: dict[str, Any], limit: bool) -> Stakes:
    stacks = _amounts(fields, "starting_stacks", 0)
    seats = len(stacks)
    antes, blinds = (_amounts(fields, key, seats) for key in ("antes", "blinds_or_straddles"))
    keys = ("small_bet", "small_bet", "big_bet", "big_bet") if limit else ("min_bet",) * 4
    sizes = tuple(read_chips(_field(fields, key), key) for key in keys)
    if seats < 2 or min(*stacks, *sizes) <= 0 or min(antes) < 0:
        raise ValueError("a hand needs two stacks or more, and positive stacks and bets")
    if seats == 2:
        antes, blinds = antes[::-1], blinds[::-1]
    # A negative blind is posted out of turn, and does not move the opener.
    opener = (max(range(seats), key=lambda seat: (blinds[seat], seat)) + 1) % seats
    dead_antes = not fields.get("ante_trimming_status", False)
    return Stakes(limit, stacks, tuple(map(abs, blinds)), sizes, opener, antes, dead_antes)


class _Play:
    """What a hand's list of actions has said so far."""

    def __init__(self, seats: int, cards: int) -> None:
        self.cards = cards
        self.holes: list[tuple[int, ...]] = [()] * seats
        self.board: tuple[int, ...] = ()
        self.actions: list[Action] = []
        self.mucked: set[int] = set()
        self.seats = {f"p{seat + 1}": seat for seat in range(seats)}

    def read(self, text: str) -> None:
        street, seats = BOARD_SIZES.index(len(self.board)), self.seats
        match text.split("#")[0].lower().split():
            case [player, "f" | "cc" as move] if player in seats:
                self.actions.append(Action(seats[player], street, FOLD if move == "f" else CALL, 0))
            case [player, "cbr", amount] if player in seats and read_chips(amount, "bet") > 0:
                self.actions.append(Action(seats[player], street, RAISE, float(amount)))
            case ["d", "dh", player, cards] if player in seats:
                self.holes[seats[player]] += read_cards(cards)
            case ["d", "db", cards]:
                self.board += read_cards(cards)
                if BOARD_SIZES[street + 1 : street + 2] != (len(self.board),):
                    raise ValueError("the board comes as three cards, one and one")
            case [player, "sm"] if player in seats:
                self.mucked.add(seats[player])
            case [player, "sm", cards] if player in seats:
                self._show(seats[player], () if cards == "-" else read_cards(cards))
            case [_, *_]:
                raise ValueError("this is no action of hold'em or Omaha by one of these players")

    def _show(self, seat: int, shown: tuple[int, ...]) -> None:
        known = {*self.holes[seat], *shown} - {HIDDEN}
        if len(known) > self.cards:
            raise ValueError("these are not the cards that were dealt")
        self.holes[seat] = (*sorted(known), *[HIDDEN] * (self.cards - len(known)))


def _record(fields: dict[str, Any], source: str) -> Record:
    variant = str(_field(fields, "variant")).strip().upper()
    if variant not in _HOLE_CARDS:
        raise ValueError(f"the variant {quoted(variant)} is none of {', '.join(_HOLE_CARDS)}")
    stakes = _stakes(fields, limit=variant != "NT")
    seats = len(stakes.stacks)
    play = _Play(seats, _HOLE_CARDS[variant])
    for number, action in enumerate(_field(fields, "actions", 0), 1):
        try:
            play.read(str(action))
        except ValueError as error:
            raise ValueError(f"action {number}, {quoted(action)}: {error}") from None
    if any(len(hole) != play.cards for hole in play.holes):
        raise ValueError(f"every player must be dealt {play.cards} cards")
    players = _field(fields, "players", seats) if "players" in fields else play.seats
    names = [str(player).strip() for player in players]
    check_table(names, play.holes, play.board)
    payoffs = None
    if "finishing_stacks" in fields:
        ends = _amounts(fields, "finishing_stacks", seats)
        if math.inf not in (*ends, *stakes.stacks):
            payoffs = [end - start for end, start in zip(ends, stakes.stacks, strict=True)]
    hand = (names, play.holes, play.board, play.actions, payoffs)
    return Record(source, stakes, *hand, live=True, mucked=frozenset(play.mucked))


def read_phh(text: str, name: str) -> Iterator[Record | BadHand]:
    """The hands of a file. Each is named by the line where its actions start."""
    sections = _SECTION.split(text) if not LOOKS_LIKE.search(_SECTION.split(text, 1)[0]) else [text]
    first = 1
    for section in sections:
        start, first = first, first + section.count("\n")
        found = _ACTIONS_KEY.search(section)
        line = start + section.count("\n", 0, found.start() if found else 0)
        try:
            fields = tomllib.loads(section)
            if _SECTION.match(section):
                (fields,) = fields.values()
            if fields or len(sections) == 1:
                yield _record(
                    {key.lower(): value for key, value in fields.items()}, f"{name}:{line}"
                )
        except tomllib.TOMLDecodeError as error:
            reason, _, place = str(error).partition(" (at ")
            within = re.match(r"line (\d+)", place)
            line = start + int(within[1]) - 1 if within else first
            yield BadHand(f"{name}:{line}", f"not TOML: {reason.lower()}")
        except ValueError as error:
            yield BadHand(f"{name}:{line}", str(error))
