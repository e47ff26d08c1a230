"""Text hand histories of cash tables, in the form that PokerStars and GGPoker write."""

import re
from collections.abc import Iterator
from functools import lru_cache
from itertools import chain, pairwise
from typing import NamedTuple

from spsa_torch.assessment.hand_logs.history_lines import AMOUNT, Dealing, read_amount
from spsa_torch.assessment.hand_logs.records import (
    CANCELLED,
    OTHER_GAME,
    UNFINISHED,
    Action,
    BadHand,
    Record,
    Stakes,
    check_table,
    quoted,
    read_cards,
    read_currency,
)

LOOKS_LIKE = re.compile(
    r"^[ \t]*(?:GG)?Poker(?:Stars[\w.]*)?(?: Zoom| Home Game)? (?:Hand|Game) #(\w+): *(.*)",
    re.MULTILINE,
)
_GAME = re.compile(
    r"(?:\{.*\} *)?(?:[\w -]+ \()?(Hold'em|Omaha Hi/Lo|Omaha|PLO)"
    r"(?: (No |Pot |Fixed |)Limit)?,? +\(?"
    rf"([^\w\s(]*){AMOUNT}/{AMOUNT}(?: *\({AMOUNT}\))?(?: - {AMOUNT} Cap -)? *([A-Z]{{3}})?\)"
)
_OTHER_GAMES = re.compile(
    r"Tournament|Stud|Razz|Draw|Badugi|Courchevel|\d Card|6\+|Short ?Deck|PLO-?[56]|Fusion|Swap"
    r"|Split|Showtime"
)
_TIME = re.compile(r"(\d{4})/(\d\d)/(\d\d)[ -]+(\d\d?):(\d\d:\d\d)")
_BUTTON = re.compile(r"Seat #(\d+) is the button$")
_SEAT = re.compile(
    rf"Seat (\d+): (.+) \({AMOUNT}(?: in chips[^()]*)?\)(?: is sitting out| out of hand.*)?$"
)
_TOTAL = re.compile(rf"Total pot {AMOUNT}[^|]*((?:\|.*)?)")
_WON = re.compile(rf"(?:won|collected) \({AMOUNT}\)")
_CARDS = re.compile(r"(?:showed|mucked) \[([^]]*)\]")
_BOARD = re.compile(r"(?:FIRST )?Board \[([^]]*)\]")
_CENT = 1e-3  # less than any amount, and more than any rounding


class _Game(NamedTuple):
    cards: int
    low: bool
    limit: bool
    pot_limit: bool
    bet_sizes: tuple[float, ...]  # the first is the big blind
    cap: float
    currency: str


@lru_cache(maxsize=256)
def _game(title: str) -> _Game | None:
    """Or None for a game that is not read."""
    if not (found := _GAME.match(title)):
        if _OTHER_GAMES.search(re.sub(r"\{.*\}", "", title)):
            return None
        raise ValueError(f"{quoted(title)} names no game and stakes of hold'em or Omaha")
    name, betting, symbol, first, second, _, cap, code = found.groups()
    limit, small, big = betting in ("", "Fixed "), read_amount(first), read_amount(second)
    if not (small if limit else big):
        raise ValueError(f"{quoted(title)} has no big blind")
    return _Game(
        2 if name == "Hold'em" else 4,
        name not in ("Omaha", "PLO"),
        limit,
        betting == "Pot " or name == "PLO",
        (small, small, big, big) if limit else (big,) * 4,
        read_amount(cap) if cap else float("inf"),
        read_currency(code or symbol),
    )


def _agree(what: str, summary: float, *counted: float) -> None:
    if all(abs(summary - amount) > _CENT for amount in counted):
        found = f"{summary:.10g} in the summary, but {counted[0]:.10g} by the lines above"
        raise ValueError(f"{what} is {found}")


def _summary(lines: list[str], hand: Dealing) -> tuple[dict[str, float], float]:
    """What each player won from the pots, and the house's cut, checked against the play."""
    won, total = {}, None
    for line in lines:
        if line.startswith("Seat "):
            if line.endswith(("(didn't bet)", "before Flop")):
                continue
            number, _, rest = line[5:].partition(": ")
            name = hand.names.get(number, "")
            rest = rest.lstrip()[len(name) :]
            if name and "[" in rest and (cards := _CARDS.search(rest)):
                hand.show(name, cards[1])
            if name and (amounts := _WON.findall(rest)):
                won[name] = sum(map(read_amount, amounts))
        elif line == "*** HOLE CARDS ***":
            raise ValueError("the hand after this one has no first line that can be read")
        elif line.startswith("Total pot"):
            total = _TOTAL.match(line)
        elif (board := _BOARD.match(line)) and read_cards(board[1].replace(" ", "")) != hand.board:
            raise ValueError("the summary has another board than was dealt")
    if not total:
        raise ValueError("the summary gives no total pot")
    pot, cut = sum(hand.paid.values()), sum(map(read_amount, re.findall(AMOUNT, total[2])))
    _agree("the pot", read_amount(total[1]), pot, pot + hand.bonus)
    for name, amount in won.items():
        if name not in hand.cashed_out:
            _agree(f"what {quoted(name)} won", amount, hand.collected.get(name, 0))
    # A pot that was cashed out is not awarded, but the cards still had a winner.
    won = hand.collected | {name: won[name] for name in hand.cashed_out if name in won}
    if len(hand.cashed_out) == 1 and (name := min(hand.cashed_out)) not in won:
        won[name] = max(pot + hand.bonus - cut - sum(won.values()), 0)
    if total[2]:  # an unstated rake is left to the rules to judge
        _agree("the rake", cut, pot + hand.bonus - sum(won.values()))
    return won, cut


def _seated(lines: list[str], game: _Game) -> tuple[Dealing, dict[str, float], int]:
    """The table before any chip is posted, stacks from the button's left, and the lines used."""
    button, seats, used = None, {}, 0
    for line in lines:
        if seat := _SEAT.match(line):
            seats[seat[1]] = seat[2].strip(), min(read_amount(seat[3]), game.cap)
        elif seats and line and not re.match(r"Seat \d+: ", line):
            break
        elif found := _BUTTON.search(line):
            button = int(found[1])
        used += 1
    if button is None or not seats:
        raise ValueError("the seats or the button are not given")
    order = sorted(seats, key=lambda number: (int(number) <= button, int(number)))
    stacks = dict(seats[number] for number in order)
    if len(stacks) < len(seats):
        raise ValueError("two seats have the same name")
    names = {number: name for number, (name, _) in seats.items()}
    return Dealing(names, game.cards, game.bet_sizes[0]), stacks, used


def _record(number: str, title: str, text: str, source: str) -> Record | BadHand:
    lines = [line.strip() for line in text.split("\n")]
    times = _TIME.findall(title)  # the last is in the house's own zone
    if "*** SUMMARY ***" not in lines and not _OTHER_GAMES.search(title):
        if lines.count("*** HOLE CARDS ***") > 1 or any(map(_TOTAL.match, lines)):
            raise ValueError("the line *** SUMMARY *** is missing")
        return BadHand(source, UNFINISHED, sound=True)
    if not (game := _game(_TIME.split(title, 1)[0])):
        return BadHand(source, OTHER_GAME, sound=True)
    if "Hand cancelled" in lines:
        return BadHand(source, CANCELLED, sound=True)
    end = lines.index("*** SUMMARY ***")
    if not any(line.startswith(("Total", "Seat")) for line in lines[end:]):
        return BadHand(source, UNFINISHED, sound=True)
    hand, stacks, used = _seated(lines[:end], game)
    hand.read(lines[used:end])
    won, cut = _summary(lines[end:], hand)

    names = [name for name in stacks if name in hand.paid]  # the others sit out
    seat = {name: place for place, name in enumerate(names)}
    holes = [hand.holes.get(name, hand.no_cards) for name in names]
    check_table(names, holes, hand.board, *hand.runs.values())
    if strangers := {*won, *hand.side_money} - {*names}:
        raise ValueError(f"{quoted(min(strangers))} is paid, but was not dealt in")
    actions = [Action(seat[name], *move) for name, move in hand.moves]
    dead = tuple(hand.dead.get(name, 0.0) for name in names)
    stakes = Stakes(
        game.limit,
        tuple(stacks[name] for name in names),
        tuple(hand.blinds.get(name, 0.0) for name in names),
        game.bet_sizes,
        actions[0].seat if actions else 0,
        dead,
        dead_antes=all(stacks[name] > ante for name, ante in zip(names, dead, strict=True)),
        pot_limit=game.pot_limit,
        entry=hand.entry,
    )
    unpaid = {name: won.get(name, 0) - hand.collected.get(name, 0) for name in hand.side_money}
    return Record(
        *(source, stakes, names, holes, hand.board, actions),
        [won.get(name, 0.0) - hand.paid[name] for name in names],
        live=True,
        mucked=tuple(seat[name] for name in hand.mucked if name in seat),
        shown={seat[name]: size for name, size in hand.shown.items() if name in seat},
        reruns=hand.reruns(),
        low=game.low,
        rake=cut,
        bonus=hand.bonus,
        cash_outs={
            seat[name]: (hand.insured.get(name, 0), gain - unpaid[name])
            for name, gain in hand.side_money.items()
        },
        currency=game.currency,
        number=number,
        time="{}-{}-{} {:0>2}:{}".format(*times[-1]) if times else "",
    )


def read_histories(text: str, name: str) -> Iterator[Record | BadHand]:
    """The hands of a file. Each is named by its first line."""
    line = 1
    for this, following in pairwise(chain([None], LOOKS_LIKE.finditer(text), [None])):
        body = text[this.end() if this else 0 : following.start() if following else None]
        try:
            if this:
                yield _record(this[1], this[2], body, f"{name}:{line}")
            elif "*** HOLE CARDS ***" in body:
                raise ValueError("this hand has no first line that can be read")
        except ValueError as error:
            yield BadHand(f"{name}:{line}", str(error))
        line += body.count("\n")
