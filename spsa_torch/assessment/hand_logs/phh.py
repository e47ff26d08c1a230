"""The Poker Hand History format: TOML, one hand in a .phh file or many in a .phhs."""

import math
import re
import tomllib
from collections.abc import Iterator
from functools import cache, lru_cache
from typing import Any

from spsa_torch.assessment.hand_logs import toml_tables
from spsa_torch.assessment.hand_logs.records import (
    MAX_CHIPS,
    UNFINISHED,
    Action,
    BadHand,
    Record,
    Stakes,
    check_table,
    quoted,
    read_cards,
    read_chips,
    read_currency,
    with_shown,
)
from spsa_torch.envs.cards.betting import CALL, FOLD, RAISE
from spsa_torch.envs.cards.deck import BOARD_SIZES, HIDDEN

LOOKS_LIKE = re.compile(r"^[ \t]*[\"']?variant[\"']?\s*=", re.IGNORECASE | re.MULTILINE)
_ACTIONS_KEY = re.compile(r"^[ \t]*actions\s*=", re.IGNORECASE | re.MULTILINE)
_HOLE_CARDS = {"FT": 2, "NT": 2, "PO": 4, "FO/8": 4}


def _field(fields: dict[str, Any], key: str, seats: int | None = None) -> Any:
    if key not in fields:
        raise ValueError(f"{key} is missing")
    value = fields[key]
    if seats is not None and not (isinstance(value, list) and seats in (0, len(value))):
        raise ValueError(f"{key} must be a list" + (f" of {seats} values" if seats else ""))
    return value


def _amounts(fields: dict[str, Any], key: str, seats: int) -> tuple[float, ...]:
    values = _field(fields, key, seats)
    if set(map(type, values)) == {float} and sum(map(abs, values)) <= MAX_CHIPS:
        return tuple(values)
    unknown = (math.inf,) if key.endswith("stacks") else ()
    return tuple(v if v in unknown else read_chips(v, key) for v in values)


def _stakes(fields: dict[str, Any], variant: str) -> Stakes:
    stacks, limit = _amounts(fields, "starting_stacks", 0), variant[0] == "F"
    seats = len(stacks)
    antes, blinds = (_amounts(fields, key, seats) for key in ("antes", "blinds_or_straddles"))
    keys = ("small_bet", "big_bet") if limit else ("min_bet",) * 2
    small, big = (read_chips(_field(fields, key), key) for key in keys)
    if seats < 2 or min(*stacks, small, big) <= 0 or min(antes) < 0:
        raise ValueError("a hand needs two stacks or more, and positive stacks and bets")
    if seats == 2:
        antes, blinds = antes[::-1], blinds[::-1]
    # A negative blind is posted out of turn, and does not move the opener.
    opener = (max(zip(blinds, range(seats), strict=True))[1] + 1) % seats
    posted, sizes = tuple(map(abs, blinds)), (small, small, big, big)
    dead_antes = not fields.get("ante_trimming_status", False)
    rules: dict[str, Any] = {"pot_limit": variant[0] == "P", "big_blind": max(*blinds[:2], 0.0)}
    return Stakes(limit, stacks, posted, sizes, opener, antes, dead_antes, **rules)


@cache
def _players(seats: int) -> dict[str, int]:
    return {f"p{seat + 1}": seat for seat in range(seats)}


def _bet(seat: int, kind: int, amount: float = 0.0) -> tuple[str, int, dict[int, Action]]:
    return "bet", seat, {size: Action(seat, i, kind, amount) for i, size in enumerate(BOARD_SIZES)}


@lru_cache(maxsize=2**16)
def _meaning(text: str, seats: int) -> tuple[str, int, Any]:
    """An action's verb and seat; and its cards, or what it is on a board of each size."""
    players = _players(seats)
    match text.split("#")[0].lower().split():
        case []:
            return "nothing", 0, None
        case [player, "f" | "cc" as move] if player in players:
            return _bet(players[player], FOLD if move == "f" else CALL)
        case [player, "cbr", amount] if player in players and read_chips(amount, "bet") > 0:
            return _bet(players[player], RAISE, float(amount))
        case ["d", "dh", player, cards] if player in players:
            return "hole", players[player], read_cards(cards)
        case ["d", "db", cards]:
            return "board", 0, read_cards(cards)
        case [player, "sm"] if player in players:
            return "muck", players[player], None
        case [player, "sm", cards] if player in players:
            return "show", players[player], () if cards == "-" else read_cards(cards)
    raise ValueError("this is no action of hold'em or Omaha by one of these players")


class _Play:
    """What a hand's list of actions has said so far."""

    def __init__(self, seats: int, cards: int) -> None:
        self.cards = cards
        self.holes: list[tuple[int, ...]] = [()] * seats
        self.dealt: tuple[int, ...] = ()  # the board, and then any further runs of it
        self.actions: list[Action] = []
        self.mucked: tuple[int, ...] = ()
        self.shown: dict[int, int] = {}

    def read(self, text: str) -> None:
        verb, seat, value = _meaning(text, len(self.holes))
        if verb == "bet":
            if len(self.dealt) not in value:
                raise ValueError(f"there is no betting on a board of {len(self.dealt)} cards")
            self.actions.append(value[len(self.dealt)])
        elif verb == "hole":
            self.holes[seat] += value
        elif verb == "board":
            self.dealt += value
        elif verb == "muck":
            self.mucked += (seat,)
        elif verb == "show":
            self.holes[seat] = with_shown(self.holes[seat], value, self.cards)
            if HIDDEN not in value and len(value) in (0, self.cards):
                self.shown.setdefault(seat, len(self.dealt))

    def reruns(self) -> tuple[tuple[int, ...], ...]:
        """Each deals again the cards that came after the last bet."""
        if len(self.dealt) <= 5:
            return ()
        shared = BOARD_SIZES[max((a.street for a in self.actions if a.kind == RAISE), default=0)]
        if shared == 5 or (len(self.dealt) - 5) % (5 - shared):
            raise ValueError(f"{len(self.dealt)} board cards make no whole number of runs")
        starts = range(5, len(self.dealt), 5 - shared)
        return tuple(self.dealt[:shared] + self.dealt[i : i + 5 - shared] for i in starts)

    def mark_all_ins(self, stacks: tuple[float, ...]) -> None:
        """A seat with an unknown stack was all-in, if it stays in the hand but acts no more."""
        for turn in {action.seat: turn for turn, action in enumerate(self.actions)}.values():
            seat, street, kind, *_ = action = self.actions[turn]
            stops = kind == RAISE or (kind == CALL and BOARD_SIZES[street] < len(self.dealt) >= 5)
            if stops and stacks[seat] == math.inf:
                self.actions[turn] = action._replace(all_in=True)


def _results(fields: dict[str, Any], stacks: tuple[float, ...]) -> tuple[Any, Any]:
    """Payoffs and winnings, as far as they are given. Winnings that are all zero are not."""
    payoffs = winnings = None
    if "finishing_stacks" in fields:
        pairs = zip(_amounts(fields, "finishing_stacks", len(stacks)), stacks, strict=True)
        payoffs = [math.nan if math.inf in pair else pair[0] - pair[1] for pair in pairs]
    if "winnings" in fields:
        winnings = list(_amounts(fields, "winnings", len(stacks)))
    return payoffs, winnings if any(winnings or ()) else None


def _time(fields: dict[str, Any]) -> str:
    if not all(key in fields for key in ("year", "month", "day")):
        return ""
    date = f"{fields['year']!s:0>4}-{fields['month']!s:0>2}-{fields['day']!s:0>2}"
    return f"{date} {fields.get('time', '')}".strip()


def _record(fields: dict[str, Any], source: str) -> Record | BadHand:
    variant = str(_field(fields, "variant")).strip().upper()
    if variant not in _HOLE_CARDS:
        raise ValueError(f"the variant {quoted(variant)} is none of {', '.join(_HOLE_CARDS)}")
    stakes = _stakes(fields, variant)
    seats = len(stakes.stacks)
    play = _Play(seats, _HOLE_CARDS[variant])
    for number, action in enumerate(_field(fields, "actions", 0), 1):
        try:
            play.read(str(action))
        except ValueError as error:
            raise ValueError(f"action {number}, {quoted(action)}: {error}") from None
    if any(len(hole) != play.cards for hole in play.holes):
        if not play.actions and not play.dealt and max(map(len, play.holes)) <= play.cards:
            return BadHand(source, UNFINISHED, sound=True)
        raise ValueError(f"every player must be dealt {play.cards} cards")
    players = _field(fields, "players", seats) if "players" in fields else _players(seats)
    names = [str(player).strip() or f"p{seat}" for seat, player in enumerate(players, 1)]
    check_table(names, play.holes, play.dealt)
    if math.inf in stakes.stacks:
        play.mark_all_ins(stakes.stacks)
    payoffs, winnings = _results(fields, stakes.stacks)
    return Record(
        *(source, stakes, names, play.holes, play.dealt[:5], play.actions, payoffs),
        live=True,
        late=tuple(i for i, blind in enumerate(stakes.blinds) if blind and i > 1),
        mucked=play.mucked,
        shown=play.shown,
        winnings=winnings,
        reruns=play.reruns(),
        low=variant != "PO",
        may_be_unfinished=not winnings and not any(payoff > 0 for payoff in payoffs or ()),
        currency=read_currency(str(fields.get("currency") or fields.get("currency_symbol", ""))),
        number=str(fields.get("hand", "")),
        time=_time(fields),
    )


def read_phh(text: str, name: str) -> Iterator[Record | BadHand]:
    """The hands of a file. Each is named by the line where its actions start."""
    single = False  # the fields stand above all headers, and any tables are the user's own
    for start, header, body in toml_tables.tables(text):
        found = _ACTIONS_KEY.search(body)
        is_hand = found or LOOKS_LIKE.search(body)
        single |= bool(is_hand) and not header
        if not is_hand and (single or "." in header or header[:1] in ("", "_")) and body != text:
            continue
        line = start + body.count("\n", 0, found.start() if found else 0)
        try:
            fields = {key.lower(): value for key, value in toml_tables.parse(body).items()}
            yield _record(fields, f"{name}:{line}")
        except tomllib.TOMLDecodeError as error:
            reason, _, place = str(error).partition(" (at ")
            within = re.match(r"line (\d+)", place)
            line = start + (int(within[1]) - 1 if within else body.count("\n"))
            yield BadHand(f"{name}:{line}", f"not TOML: {reason.lower()}")
        except ValueError as error:
            yield BadHand(f"{name}:{line}", str(error))
