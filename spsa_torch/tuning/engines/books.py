"""Openings from EPD and PGN books, or at random."""

import hashlib
import random
import warnings
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

import chess
import chess.pgn

from spsa_torch.tuning.engines.book_files import Entry, book_text, entries

CHECKED = 10_000  # openings. The rest of a larger book are checked as they are played.
_RANDOM_PLIES = 6


class Opening(NamedTuple):
    fen: str
    moves: str = ""  # in UCI's notation
    chess960: bool = False

    def board(self) -> chess.Board:
        board = chess.Board(self.fen, chess960=self.chess960)
        for move in self.moves.split():
            board.push_uci(move)
        return board

    def position(self) -> str:
        """The words after `position`."""
        root = "startpos" if self.fen == chess.STARTING_FEN else f"fen {self.fen}"
        return f"{root} moves {self.moves}" if self.moves else root


def random_opening(seed: int, chess960: bool = False) -> Opening:
    """A few random moves, which leave the game open."""
    generator = random.Random(seed)
    while True:
        board = (
            chess.Board.from_chess960_pos(generator.randrange(960)) if chess960 else chess.Board()
        )
        while board.ply() < _RANDOM_PLIES and not board.is_game_over():
            board.push(generator.choice(sorted(board.legal_moves, key=chess.Move.uci)))
        if not board.is_game_over():
            return _opening_of(board)


def _opening_of(board: chess.Board) -> Opening:
    fen = board.root().shredder_fen() if board.chess960 else board.root().fen()
    return Opening(fen, " ".join(move.uci() for move in board.move_stack), board.chess960)


def _board(entry: str, chess960: bool) -> chess.Board:
    """Chess960 if we or the book say so, or if the castling rights make sense only there."""
    variant, fen, moves = entry.split(";", 2)
    chess960 |= chess.pgn.Headers(Variant=variant).is_chess960()
    if not chess960 and variant.lower() not in ("", "standard", "chess", "normal", "from position"):
        raise ValueError(f"{variant} is neither standard chess nor Chess960")
    board = chess.Board(fen or chess.STARTING_FEN, chess960=chess960)
    if not board.is_valid():
        board = chess.Board(fen, chess960=True)
        if not board.is_valid():
            raise ValueError("this is no legal position of standard chess or Chess960")
    for word in moves.split():
        if not board.push_san(word):
            raise ValueError(f"{word} is a null move, which no engine can be given")
    if board.is_game_over():
        raise ValueError("the game is already over; a book holds openings (see --book-plies)")
    return board


def _without_counters(entry: str) -> str:
    variant, fen, moves = entry.split(";", 2)
    return f"{variant};{' '.join(fen.split()[:4])};{moves}"


class Book:
    """A book's distinct openings, in its order. `plies` cuts the games of a PGN short."""

    def __init__(self, path: Path, plies: int | None = None, chess960: bool = False) -> None:
        self.path, self._chess960 = path, chess960
        self._unit, found = entries(book_text(path), plies)
        kept = min(len(found), CHECKED)
        boards = (self._board(found[number * len(found) // kept]) for number in range(kept))
        distinct: dict[str, Opening] = {}
        for board in boards:
            distinct.setdefault(board.epd(), _opening_of(board))
        if not distinct:
            raise ValueError(f"{path} holds no openings")
        self.checked = list(distinct.values())
        self.digest = hashlib.sha256(repr([one[:2] for one in self.checked]).encode()).hexdigest()
        large = found if len(found) > CHECKED else []
        self._entries = list({_without_counters(entry[1]): entry for entry in large}.values())

    def __len__(self) -> int:
        return len(self._entries or self.checked)

    def __getitem__(self, place: int) -> Opening:
        if not self._entries:
            return self.checked[place]
        try:
            return _opening_of(self._board(self._entries[place]))
        except ValueError as error:  # To stop now would lose the run, whose book may not change.
            warnings.warn(f"{error}; another opening stands in for it", stacklevel=2)
            return self.checked[place % len(self.checked)]

    def _board(self, entry: Entry) -> chess.Board:
        try:
            return _board(entry[1], self._chess960)
        except ValueError as error:
            raise ValueError(f"{self.path}, {self._unit} {entry[0]}: {error!s:.200}") from None


def read_book(path: Path, plies: int | None = None, chess960: bool = False) -> Book:
    """The last book is kept, since a run asks for it several times."""
    return _kept_book(path.resolve(), path.stat().st_mtime_ns, plies, chess960)


@lru_cache(maxsize=1)
def _kept_book(path: Path, modified: int, plies: int | None, chess960: bool) -> Book:
    return Book(path, plies, chess960)
