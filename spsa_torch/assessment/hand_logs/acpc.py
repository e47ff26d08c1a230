"""The logs of the Annual Computer Poker Competition: its dealer's, and a player's own."""

import re
import warnings
from collections import defaultdict
from collections.abc import Iterator
from functools import lru_cache
from itertools import pairwise

from spsa_torch.assessment.hand_logs.acpc_games import GameHints, Line, stakes_for
from spsa_torch.assessment.hand_logs.records import (
    ANY_SEAT,
    BY_THE_LIMIT,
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

LOOKS_LIKE = re.compile(r"^[ \t]*STATE\s*:", re.IGNORECASE | re.MULTILINE)
LOOKS_LIKE_A_VIEW = re.compile(r"MATCHSTATE:", re.IGNORECASE)
_VIEW = re.compile(r"MATCHSTATE:(\d+):(\d+):([^:]*):([\w|/?]*)", re.IGNORECASE)
_HEADER = re.compile(r"#\s*name/game/hands/seed\s+\S+\s+(.+?)\s+\d+\s+\d+$", re.IGNORECASE)
_COMMENT = re.compile(r"\s+#(\s.*|(?=.{6})\d+[.:][\d.:]+|\d{9,}|)$")  # words, or a time
_BETTING = re.compile(r"(?:[fck/]|[rb]\d*)*")
_MOVE = re.compile(r"([fckrb])(\d*)")
_KINDS = {"f": FOLD, "c": CALL, "k": CALL, "r": RAISE, "b": RAISE}
_SAMPLE = 20_000  # lines that the game is worked out from


@lru_cache(maxsize=4096)
def _actions(betting: str) -> list[Action]:
    if not _BETTING.fullmatch(betting) or betting.count("/") > 3:
        raise ValueError(f"the betting {quoted(betting)} is not up to four rounds of f, c and r")
    return [
        Action(ANY_SEAT, street, _KINDS[move], read_chips(size, "raise") if size else BY_THE_LIMIT)
        for street, moves in enumerate(betting.split("/"))
        for move, size in _MOVE.findall(moves)
    ]


def _cards(cards: str) -> tuple[list[tuple[int, ...]], tuple[int, ...]]:
    dealt, *streets = cards.split("/")
    holes = [read_cards(hole) or (HIDDEN, HIDDEN) for hole in dealt.split("|")]
    board: tuple[int, ...] = ()
    for street, shown in enumerate(streets, 1):
        board += read_cards(shown)
        if street > 3 or len(board) != BOARD_SIZES[street]:
            raise ValueError(f"the board in {quoted(cards)} is not three cards, one and one")
    if any(len(hole) != 2 for hole in holes):
        raise ValueError(f"the holes in {quoted(cards)} are not two cards each")
    return holes, board


def _state(text: str) -> Line:
    fields = [field.strip() for field in text.split(":", 5)]
    if len(fields) != 6 or fields[0].upper() != "STATE" or not fields[1].isdigit():
        raise ValueError(f"expected STATE:number:betting:cards:payoffs:names, got {quoted(text)}")
    _, _, betting, cards, payoffs, players = fields
    holes, board = _cards(cards)
    names = [name.strip() for name in players.split("|")]
    check_table(names, holes, board)
    paid = [read_chips(payoff, "payoff") for payoff in payoffs.split("|")]
    if len(paid) != len(names):
        raise ValueError(f"there are {len(paid)} payoffs for {len(names)} players")
    return Line(names, holes, board, _actions(betting.lower()), paid)


def _check_score(text: str, totals: dict[str, float], source: str) -> None:
    fields = text.split(":", 2)
    if len(fields) != 3 or fields[1].count("|") != fields[2].count("|"):
        raise ValueError(f"expected SCORE:totals:names, got {quoted(text)}")
    for total, name in zip(fields[1].split("|"), fields[2].split("|"), strict=True):
        if abs(read_chips(total, "total") - (found := totals[name.strip()])) > 0.5:
            mismatch = f"{quoted(name)} scores {total}, but the hands above add up to {found:.10g}"
            warnings.warn(f"{source}: {mismatch}", stacklevel=2)
            return


def _parsed(lines: list[str]) -> Iterator[tuple[str, Line]]:
    for text in lines:
        try:
            yield text, _state(text)
        except ValueError:
            continue  # it is reported when its turn comes


def _without_comments(lines: list[str]) -> list[str]:
    """A "#" may be part of the last name too, as the lines that have that name earlier show."""
    if not any("#" in text[1:] for text in lines):
        return lines
    states = (text.split(":", 5) for text in lines if text.count(":") >= 5)
    earlier = (name for *_, paid, names in states for name in names.split("|")[: paid.count("|")])
    names = {name.strip() for name in earlier if "#" in name}

    def bare(text: str) -> str:
        ends = [text.rfind(name) + len(name) for name in names if name in text]
        comment = _COMMENT.search(text, max(ends, default=0))
        return text[: comment.start()] if comment else text

    return [bare(text) if "#" in text[1:] else text for text in lines]


def _read_match(
    lines: list[str], first: int, name: str, hints: GameHints
) -> Iterator[Record | BadHand]:
    header = _HEADER.match(lines[0])
    lines = _without_comments(lines)
    # All-ins show the stack and may be rare, so they are looked for in the whole match.
    sample = lines[:_SAMPLE] + [text for text in lines[_SAMPLE:] if "/:" in text][:_SAMPLE]
    parsed = dict(_parsed(sample))
    games: dict[int, Stakes] = {}
    totals: dict[str, float] = defaultdict(float)
    for number, text in enumerate(lines, first):
        if not text or text.startswith(("#", "MATCHSTATE:")):
            continue
        try:
            if text[:5].upper() == "SCORE":
                _check_score(text, totals, f"{name}:{number}")
                totals.clear()
                continue
            line = parsed.get(text) or _state(text)
        except ValueError as error:
            yield BadHand(f"{name}:{number}", str(error))
            continue
        if (seats := len(line.names)) not in games:
            alike = [other for other in parsed.values() if len(other.names) == seats] or [line]
            games[seats] = stakes_for(alike, header[1] if header else "", name, hints)
        if len(games[seats].stacks) != seats:
            yield BadHand(f"{name}:{number}", f"{seats} players, in a game for another number")
            continue
        for player, payoff in zip(line.names, line.payoffs or (), strict=True):
            totals[player] += payoff
        yield Record(f"{name}:{number}", games[seats], *line, number=text.split(":")[1].strip())


def read_acpc(text: str, name: str, hints: GameHints) -> Iterator[Record | BadHand]:
    """The hands of a log, which may be several matches one after another."""
    lines = [line.strip() for line in text.split("\n")]
    starts = [
        i
        for i, line in enumerate(lines)
        if i == 0 or _HEADER.match(line) or lines[i - 1][:5].upper() == "SCORE"
    ]
    for start, end in pairwise([*starts, len(lines)]):
        yield from _read_match(lines[start:end], start + 1, name, hints)


def _view(position: int, betting: str, cards: str) -> Line:
    holes, board = _cards(cards)
    if position >= len(holes):
        raise ValueError(f"there is no position {position} among {len(holes)} players")
    rivals = [f"Opponent {turn}" for turn in range(1, len(holes))]
    names = ["Hero", *(rivals if len(rivals) > 1 else ["Opponent"])]
    names = names[-position:] + names[:-position]
    check_table(names, holes, board)
    return Line(names, holes, board, _actions(betting.lower()), None)


def read_views(text: str, name: str, hints: GameHints) -> Iterator[Record | BadHand]:
    """The hands in what the dealer told one player, of which the last line for each counts."""
    ends: list[tuple[str, str, int, str, str]] = []
    for row, line in enumerate(text.split("\n"), 1):
        if found := _VIEW.search(line):
            position, number, betting, cards = int(found[1]), *found.group(2, 3, 4)
            if ends and ends[-1][1] == number and ends[-1][2] != position:
                raise ValueError(
                    f"{name}:{row}: hand {number} is seen from two seats; give the "
                    "dealer's log, or one player's lines"
                )
            if ends and ends[-1][1] == number and betting.startswith(ends[-1][3]):
                ends.pop()
            ends.append((f"{name}:{row}", number, position, betting, cards))
        elif LOOKS_LIKE_A_VIEW.search(line):
            yield BadHand(f"{name}:{row}", "expected MATCHSTATE:position:number:betting:cards")
    views = []
    for source, number, position, betting, cards in ends:
        try:
            views.append((source, number, _view(position, betting, cards)))
        except ValueError as error:
            yield BadHand(source, str(error))
    games: dict[int, Stakes] = {}
    for source, number, view in views:
        if (seats := len(view.names)) not in games:
            alike = [other for _, _, other in views if len(other.names) == seats]
            games[seats] = stakes_for(alike, "", name, hints)
        if len(games[seats].stacks) != seats:
            yield BadHand(source, f"{seats} players, in a game for another number")
        else:
            yield Record(source, games[seats], *view, may_be_unfinished=True, number=number)
