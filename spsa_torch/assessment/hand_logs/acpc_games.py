"""Which game an ACPC log is of. Its lines do not say, so that is looked up or worked out."""

import math
import re
import warnings
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path, PureWindowsPath
from typing import NamedTuple

from spsa_torch.assessment.hand_logs.records import MAX_CHIPS, Action, Stakes, read_chips
from spsa_torch.core.text import read_text
from spsa_torch.envs.cards.betting import FOLD, MAX_BETS, RAISE, RIVER

_STANDARD = re.compile(r"holdem\.(no)?limit\.(2p\.reverse_blinds|[3-9]p)\.game")
_STANDARD_BLINDS = {True: (5.0, 10.0), False: (50.0, 100.0)}  # limit, and no-limit
_STANDARD_STACK = 200  # big blinds
_HOLDEM = {
    "numrounds": [4],
    "numsuits": [4],
    "numranks": [13],
    "numholecards": [2],
    "numboardcards": [0, 3, 1, 1],
}


@dataclass(frozen=True)
class GameHints:
    """What a user says of the game in ACPC logs. It overrides the header and the hands."""

    game: Path | None = None  # a game definition
    blinds: tuple[float, float] | None = None
    stack: float | None = None

    def __post_init__(self) -> None:
        if self.blinds and not 0 < self.blinds[0] <= self.blinds[1] <= MAX_CHIPS:
            raise ValueError(f"blinds must be positive, the small one first; got {self.blinds}")
        if self.stack is not None and not 0 < self.stack <= MAX_CHIPS:
            raise ValueError(f"the stack must be from 0 to {MAX_CHIPS:g} chips, got {self.stack}")
        if self.game and (self.blinds or self.stack):
            raise ValueError(
                "a game definition sets the blinds and the stack: give one or the other"
            )


class Line(NamedTuple):
    """A STATE or MATCHSTATE line: the fields of a Record that do not depend on the game."""

    names: list[str]
    holes: list[tuple[int, ...]]
    board: tuple[int, ...]
    actions: list[Action]
    payoffs: list[float] | None  # a player's own log has none


def read_game(path: Path) -> Stakes:
    """A GAMEDEF file of hold'em."""
    values: dict[str, list[float]] = {}
    for number, line in enumerate(read_text(path).lower().split("\n"), 1):
        words = line.split("#")[0].replace("=", " ").split()
        if words and words[0] not in ("gamedef", "end"):
            values[words[0]] = [read_chips(word, f"{path}:{number}:") for word in words[1:]]
    for key, wanted in _HOLDEM.items():
        if values.get(key, wanted) != wanted:
            raise ValueError(f"{path} is not Texas hold'em, which has {key} = {wanted}")

    def need(key: str, count: int) -> tuple[float, ...]:
        if len(values.get(key, ())) != count or min(values[key], default=-1) < 0:
            raise ValueError(f"{path}: {key} needs {count} number(s), none of them negative")
        return tuple(values[key])

    seats, limit = int(need("numplayers", 1)[0]), "nolimit" not in values
    blinds, first = need("blind", seats), need("firstplayer", 4)
    if first[1:] != (1, 1, 1) or not 1 <= first[0] <= seats or not max(blinds):
        raise ValueError(f"{path}: hold'em has a blind, and firstplayer is 1 after the flop")
    stakes = Stakes(
        limit,
        need("stack", seats) if "stack" in values else (math.inf,) * seats,
        blinds,
        need("raisesize", 4) if limit else (max(blinds),) * 4,
        int(first[0]) - 1,
        (0.0,) * seats,
    )
    if "maxraises" not in values:
        return stakes
    before_flop, *later = map(int, need("maxraises", 4))
    return stakes._replace(caps=(before_flop + 1, *later))


def _commonest(values: Iterable[float]) -> float:
    """Or 0 if there are none. One corrupt line must not set the game for all the others."""
    return max(Counter(value for value in values if value > 0).most_common(1), default=(0,))[0]


def _blinds(lines: list[Line], limit: bool) -> tuple[float, float]:
    """A blind who folds at its first turn loses just that. So does any loser of an unraised pot."""
    seats = len(lines[0].names)
    small_seat, big_seat = (1, 0) if seats == 2 else (0, 1)

    def lost_by_folding(seat: int, turn: int) -> list[float]:
        folded = (line for line in lines if [a.kind for a in line.actions[turn:][:1]] == [FOLD])
        return [-line.payoffs[seat] for line in folded if line.payoffs]

    unraised = (line for line in lines if all(action.kind != RAISE for action in line.actions))
    checked_down = [-min(line.payoffs) for line in unraised if line.board and line.payoffs]
    small = _commonest(lost_by_folding(small_seat, seats - 2))
    big = _commonest(lost_by_folding(big_seat, seats - 1)) or _commonest(checked_down)
    return (small or big / 2, big or 2 * small) if small or big else _STANDARD_BLINDS[limit]


def _stack(lines: list[Line], big_blind: float) -> float:
    """Betting that stops before the board does, or a raise that is too small, was all-in."""
    all_ins, most = [], 0.0
    for line in lines:
        level, least, street = big_blind, big_blind, 0
        for action in (action for action in line.actions if action.kind == RAISE):
            least, street = least if action.street == street else big_blind, action.street
            if action.amount < level + least:
                all_ins.append(action.amount)
            level, least = action.amount, max(least, action.amount - level)
        if len(line.board) == 5 and line.actions and line.actions[-1].street < RIVER:
            all_ins += [level] * 2  # the surer sign
        most = max(most, level)
    stack = _commonest(all_ins)
    if stack and sum(a.amount > stack for line in lines for a in line.actions) < all_ins.count(
        stack
    ):
        return stack
    return _STANDARD_STACK * big_blind if most <= _STANDARD_STACK * big_blind else math.inf


def stakes_for(lines: list[Line], header_game: str, log: str, hints: GameHints) -> Stakes:
    """From the user's hints, a definition beside the log, a standard game's name, or the hands."""
    seats, game = len(lines[0].names), PureWindowsPath(header_game).name
    beside = Path(log).parent / game
    if hints.game or (game and beside.is_file() and not (hints.blinds or hints.stack)):
        return read_game(hints.game or beside)
    sized = [a.amount >= 0 for line in lines for a in line.actions if a.kind == RAISE]
    standard = _STANDARD.fullmatch(game)
    limit = not standard[1] if standard else 2 * sum(sized) <= len(sized)
    small, big = hints.blinds or _blinds(lines, limit)
    if small > big:
        raise ValueError(
            f"{log}: the hands do not tell what the blinds are; give --blinds or --game"
        )
    if not hints.blinds and not lines[0].payoffs:
        guess = f"the log shows no blinds, so they are taken to be {small:g}/{big:g}"
        warnings.warn(f"{log}: {guess}; --blinds or --game gives others", stacklevel=2)
    stack = hints.stack or (math.inf if limit else _stack(lines, big))
    stakes = Stakes(
        limit,
        (stack,) * seats,
        (big, small) if seats == 2 else (small, big, *[0.0] * (seats - 2)),
        (big, big, 2 * big, 2 * big) if limit else (big,) * 4,
        1 if seats == 2 else 2,
        (0.0,) * seats,
    )
    return stakes._replace(caps=(MAX_BETS,) * 4) if limit else stakes
