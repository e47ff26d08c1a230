"""Openings from EPD and PGN books, or at random."""

import io
import random
import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple, TypeVar

import chess
import chess.pgn

from spsa_torch.core.text import read_text

MAX_OPENINGS = 10_000  # A larger book is sampled evenly.
_RANDOM_PLIES = 6
_PLACEMENT = re.compile(r"(\w+/){3}")
T = TypeVar("T")


class Opening(NamedTuple):
    fen: str
    moves: str = ""  # in UCI's notation

    def board(self) -> chess.Board:
        board = chess.Board(self.fen)
        for move in self.moves.split():
            board.push_uci(move)
        return board


def random_opening(seed: int) -> Opening:
    """A few random moves, which leave the game open."""
    generator = random.Random(seed)
    while True:
        board = chess.Board()
        while board.ply() < _RANDOM_PLIES and not board.is_game_over():
            board.push(generator.choice(sorted(board.legal_moves, key=chess.Move.uci)))
        if not board.is_game_over():
            return _opening_of(board)


def _opening_of(board: chess.Board) -> Opening:
    if not board.is_valid() or board.chess960 or board.uci_variant != "chess":
        raise ValueError("this is no legal position of standard chess")
    if board.is_game_over():
        raise ValueError("the game is already over; a book holds openings")
    return Opening(board.root().fen(), " ".join(move.uci() for move in board.move_stack))


def _sample(items: Sequence[T]) -> Sequence[T]:
    kept = min(len(items), MAX_OPENINGS)
    return [items[number * len(items) // kept] for number in range(kept)]


def _from_epd(text: str) -> Iterator[tuple[str, str]]:
    """Each position's place and FEN. A title may stand above the first."""
    lines = [(number, line.strip().strip('"')) for number, line in enumerate(text.split("\n"), 1)]
    lines = [(number, line) for number, line in lines if line and line[0] not in "#%"]
    first = next((place for place, (_, line) in enumerate(lines) if _PLACEMENT.match(line)), 0)
    for number, line in _sample(lines[first:]):
        fields = line.partition(";")[0].split()
        counters = fields[4:6] if "".join(fields[4:6]).isdigit() else []
        yield f"line {number}", " ".join([*fields[:4], *counters])


def _from_pgn(text: str) -> Iterator[tuple[str, str]]:
    """Each game's place and text."""
    stream, ends = io.StringIO(text), [0]
    while chess.pgn.skip_game(stream):
        ends.append(stream.tell())
    for number in _sample(range(1, len(ends))):
        yield f"game {number}", text[ends[number - 1] : ends[number]]


def _last_position(game: str) -> chess.Board | None:
    board = chess.pgn.read_game(io.StringIO(game), Visitor=chess.pgn.BoardBuilder)
    return board if board and board.fen() != chess.STARTING_FEN else None  # or else a title


def read_book(path: Path) -> list[Opening]:
    """The book's distinct openings, in its order. The text tells its format."""
    text = read_text(path, errors="replace")  # Only names and comments can be in a code page.
    is_pgn = re.search(r'^\s*(\[\w+\s+"|1\.\s*[a-hN])', text[: 2**16], re.MULTILINE)
    openings: dict[str, Opening] = {}
    for place, entry in _from_pgn(text) if is_pgn else _from_epd(text):
        try:
            if board := _last_position(entry) if is_pgn else chess.Board(entry):
                openings.setdefault(board.epd(), _opening_of(board))
        except ValueError as error:
            raise ValueError(f"{path}, {place}: {error}") from None
    return list(openings.values())
