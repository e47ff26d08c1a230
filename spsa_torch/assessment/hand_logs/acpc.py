"""The logs of the Annual Computer Poker Competition's dealer."""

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

LOOKS_LIKE = re.compile(r"^\s*STATE\s*:", re.IGNORECASE | re.MULTILINE)
_HEADER = re.compile(r"#\s*name/game/hands/seed\s+\S+\s+(.+?)\s+\d+\s+\d+$", re.IGNORECASE)
_COMMENT = re.compile(r"\s+#(\s.*|[\d.:]*)$")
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


def _state(text: str) -> Line:
    fields = [field.strip() for field in text.split(":", 5)]
    if len(fields) != 6 or fields[0].upper() != "STATE" or not fields[1].isdigit():
        raise ValueError(f"expected STATE:number:betting:cards:payoffs:names, got {quoted(text)}")
    _, _, betting, cards, payoffs, players = fields
    dealt, *streets = cards.split("/")
    holes = [read_cards(hole) or (HIDDEN, HIDDEN) for hole in dealt.split("|")]
    board: tuple[int, ...] = ()
    for street, shown in enumerate(streets, 1):
        board += read_cards(shown)
        if street > 3 or len(board) != BOARD_SIZES[street]:
            raise ValueError(f"the board in {quoted(cards)} is not three cards, one and one")
    if any(len(hole) != 2 for hole in holes):
        raise ValueError(f"the holes in {quoted(cards)} are not two cards each")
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


def _read_match(
    lines: list[str], first: int, name: str, hints: GameHints
) -> Iterator[Record | BadHand]:
    header = _HEADER.match(lines[0])
    lines = [_COMMENT.sub("", text) if "#" in text[1:] else text for text in lines]
    # All-ins show the stack and may be rare, so they are looked for in the whole match.
    sample = lines[:_SAMPLE] + [text for text in lines[_SAMPLE:] if "/:" in text][:_SAMPLE]
    parsed = dict(_parsed(sample))
    games: dict[int, Stakes] = {}
    totals: dict[str, float] = defaultdict(float)
    for number, text in enumerate(lines, first):
        if not text or text.startswith("#"):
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
        for player, payoff in zip(line.names, line.payoffs, strict=True):
            totals[player] += payoff
        yield Record(f"{name}:{number}", games[seats], *line)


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
