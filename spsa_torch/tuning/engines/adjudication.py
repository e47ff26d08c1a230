"""Ending a game on the engines' own scores, with fastchess's meanings."""

import re

import chess

_RESIGN = {"movecount": 1, "score": 0, "twosided": 0}
_DRAW = {"movenumber": 0, "movecount": 1, "score": 0}


def _settings(flag: str, text: str | None, defaults: dict[str, int]) -> dict[str, int] | None:
    if text is None:
        return None
    found = dict(defaults)
    for word in text.lower().replace(",", " ").split() or [""]:
        key, _, value = word.partition("=")
        if key not in defaults:
            raise ValueError(f"{flag} takes {' '.join(f'{k}=' for k in defaults)}; got {word!r}")
        wanted = "true or false" if key == "twosided" else "a whole number, not negative"
        if not re.fullmatch("true|false" if key == "twosided" else "[0-9]{1,5}", value):
            raise ValueError(f"{flag}: {key} must be {wanted}; got {value!r}")
        found[key] = value == "true" if key == "twosided" else int(value)
    if not found["movecount"]:
        raise ValueError(f"{flag}: movecount must be at least 1")
    return found


class Adjudicator:
    """`resign` and `draw` are words such as "movecount=3 score=400"."""

    def __init__(self, resign: str | None, draw: str | None, max_moves: int) -> None:
        if max_moves < 1:
            raise ValueError("--maxmoves must be at least 1")
        self.resign = _settings("--resign", resign, _RESIGN)
        self.draw = _settings("--draw", draw, _DRAW)
        self.max_moves = max_moves

    def result(self, board: chess.Board, scores: list[int | None]) -> int | None:
        """For White. `scores` has one for each ply since the opening, as its mover saw it."""
        if self._resigns(scores):
            return 1 if board.turn == chess.WHITE else -1
        return 0 if self._is_drawn(board, scores) or len(scores) >= 2 * self.max_moves else None

    def _resigns(self, scores: list[int | None]) -> bool:
        """Whether the side that has just moved does. If `twosided`, both sides' scores count."""
        if self.resign is None or not scores or (scores[-1] or 0) >= 0:
            return False
        count, limit = self.resign["movecount"], self.resign["score"]
        if self.resign["twosided"]:
            gaps = [abs(score) for score in scores[-2 * count :] if score is not None]
            return len(gaps) == 2 * count and min(gaps) >= limit
        gaps = [-score for score in scores[::-2][:count] if score is not None]
        return len(gaps) == count and min(gaps) >= limit

    def _is_drawn(self, board: chess.Board, scores: list[int | None]) -> bool:
        """A capture or a pawn's move starts the count again, as its first ply."""
        if self.draw is None or board.fullmove_number <= self.draw["movenumber"]:
            return False
        plies, limit = 2 * self.draw["movecount"], self.draw["score"]
        level = [score for score in scores[-plies:] if score is not None and abs(score) <= limit]
        return len(level) == plies <= board.halfmove_clock + 1
