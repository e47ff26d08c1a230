import bz2
import gzip
import lzma
import zipfile
from pathlib import Path

import pytest

chess = pytest.importorskip("chess")

from spsa_torch.tuning.engines import books  # noqa: E402
from spsa_torch.tuning.engines.books import Book, random_opening  # noqa: E402
from spsa_torch.tuning.objectives import EngineObjective  # noqa: E402
from spsa_torch.tuning.values import ParameterValues  # noqa: E402


def read(content, **options):
    Path("book").write_bytes(content if isinstance(content, bytes) else content.encode())
    return Book(Path("book"), **options)


def positions(book):
    return [opening.board().epd() for opening in book]


@pytest.fixture
def pgn(lines):
    return "".join(
        f'[Event "{n}"]\n[Result "*"]\n\n{line} *\n\n' for n, line in enumerate(lines[:8])
    )


def test_books_read_alike_however_they_are_saved(pgn, lines):
    book, lines = read(pgn), lines[:8]
    assert len(book) == 8 and book[0].moves == "f2f3 e7e5 a2a3 a7a6 g2g4"
    noted = pgn.replace("e5", "e5!? {a 1-0\n\n1. d4} $2 (1... d5 (1... c5) 2. e4) ; 0-1\n\n")
    for text in (
        pgn + pgn,
        f"My book\n\n{pgn}",
        pgn.replace("\n\n", "\n"),
        noted,
        *(between.join(lines) for between in ("\n\n", "\n", " *\n", " 1/2-1/2 ")),
        "\n".join(lines).replace(". ", "."),
        "Title\n" + "".join(f'{position} id "a; b";\n\n' for position in positions(book)),
        "\n".join(opening.board().fen() for opening in book),
    ):
        assert positions(read(text.replace("\n", "\r\n").encode("utf-16"))) == positions(book), text


def test_a_packed_book_opens(pgn):
    with zipfile.ZipFile("packed", "w", zipfile.ZIP_DEFLATED) as archive:
        for name in ("README", "__MACOSX/._a.pgn", "books/a.pgn"):
            archive.writestr(name, pgn if name.startswith("books") else "?")
    zipped = Path("packed").read_bytes()
    for packed in (zipped, *(module.compress(pgn.encode()) for module in (gzip, bz2, lzma))):
        assert read(packed).digest == read(pgn).digest
        with pytest.raises(ValueError, match="damaged archive"):
            read(packed[:-30])


@pytest.mark.parametrize(
    ("text", "named"),
    [
        ("1. e4 *\n1. d4 *\n1. b6 *", "game 3: illegal san"),
        ("1. e4 e5 2. Nf3 oops *", "game 1: invalid san"),
        ("1. e4 *\n1. d4 {unclosed\n1. c4", "game 2"),
        ("1. e4 (1. d4\n1. c4", "game 1"),
        ("1. f3 e5 2. g4 Qh4# 0-1", "game 1: the game is already over"),
        ("1. e4 e5 *\n1. a3 -- 2. a4 *", "game 2: -- is a null move"),
        ('[Variant "Atomic"]\n1. e4', "Atomic is neither"),
        ("8/8/8/8/8/8/8/8 w - -", "line 1: this is no legal position"),
        ("4k3/8/8/8/8/8/4P3/4K3 w - -\n4k3/8/8 w - -", "line 2"),
        ("\n", "no openings"),
        (bytes(range(1, 255)), "not EPD or PGN"),
    ],
)
def test_a_bad_opening_is_named(text, named):
    with pytest.raises(ValueError, match=named):
        read(text)


def test_book_plies_cut_games_short(pgn):
    assert [opening.moves for opening in read(pgn.replace("g4", "g4 Qh4#"), plies=2)] == [
        "f2f3 e7e5"
    ]


def test_chess960_is_told_by_the_book_or_the_flag():
    start = "rkr3bn/pppppppp/8/8/8/8/PPPPPPPP/RKR3BN w {} - 0 1"
    for rights in ("KQkq", "CAca"):
        assert list(read(start.format(rights))) == [(start.format("CAca"), "", True)]
    castled = "1. e4 e5 2. Nf3 Nf6 3. Bc4 Bc5 4. O-O"
    assert read(castled)[0].moves.endswith("e1g1")
    assert read(castled, chess960=True)[0].moves.endswith("e1h1")
    assert len({random_opening(seed, True).fen for seed in range(5)}) > 3


def test_a_large_book_is_used_whole(monkeypatch, lines):
    whole = positions(read("\n".join(lines)))
    monkeypatch.setattr(books, "CHECKED", 4)
    assert positions(read("\n".join(lines + lines))) == whole
    with pytest.warns(UserWarning, match="game 2: illegal san.*stands in"):
        assert len(positions(read("\n".join([lines[0], "1. e5", *lines[1:]])))) == 41


@pytest.mark.parametrize("held_out", [2, 3, 5])
def test_the_verification_plays_other_openings(playing, held_out):
    arguments = ParameterValues("a,1,0,9,1,1"), [], {"depth": 1}, 10, {}, "book.pgn"
    places = [
        [objective.place(seed) for seed in range(objective.openings)]
        for flag in (True, False)
        for objective in [EngineObjective(*arguments, training=flag, held_out=held_out)]
    ]
    assert sorted(places[0] + places[1]) == list(range(40)) and len(places[1]) >= 40 // held_out
    assert random_opening(1) == random_opening(1) != random_opening(2)
