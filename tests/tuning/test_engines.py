import shutil
from pathlib import Path

import pytest

pytest.importorskip("chess")

from spsa_torch.tuning.engines.books import Opening, random_opening, read_book
from spsa_torch.tuning.engines.games import Limit, SideFailure, play_game
from spsa_torch.tuning.objectives import EngineObjective
from spsa_torch.tuning.values import ParameterValues

FAKE = str(Path(__file__).with_name("fake_engine.sh"))
TOGA = shutil.which("toga2") or shutil.which("/usr/games/toga2")
# In each, Black can mate at once.
WAITING_MOVES = ["a3", "a4", "b3", "b4", "c3", "c4", "Na3", "Nc3"]
LINES = [f"1. f3 e5 2. {move} a6 3. g4" for move in WAITING_MOVES]
PGN = "".join(f'[Event "{n}"]\n[Result "*"]\n\n{line} *\n\n' for n, line in enumerate(LINES))
PARAMS = "skill,40,0,100,10,0.002"


@pytest.fixture
def book():
    Path("book.pgn").write_text(PGN)
    return read_book(Path("book.pgn"))


def test_books_read_alike_however_they_are_saved(book):
    positions = [opening.board().fen() for opening in book]
    assert len(positions) == 8 and book[0].moves == "f2f3 e7e5 a2a3 a7a6 g2g4"
    epd = "".join(f'{opening.board().epd()} id "a; b";\n\n' for opening in book)
    for text in (
        PGN + PGN,
        f"My book\n\n{PGN}",
        "\n\n".join(LINES),
        f"Title\n{epd}",
        "\n".join(positions),
    ):
        Path("any.txt").write_bytes(text.replace("\n", "\r\n").encode("utf-16"))
        found = [opening.board().epd() for opening in read_book(Path("any.txt"))]
        assert found == [opening.board().epd() for opening in book]


@pytest.mark.parametrize(
    ("text", "named"),
    [
        (PGN.replace("b3", "b6"), "game 3: illegal san"),
        (PGN.replace("g4 *", "g4 Qh4# 0-1"), "game 1: the game is already over"),
        ("8/8/8/8/8/8/8/8 w - -", "line 1: this is no legal position"),
        ("4k3/8/8/8/8/8/4P3/4K3 w - -\n4k3/8/8 w - -", "line 2"),
    ],
)
def test_a_bad_opening_is_named(text, named):
    Path("book").write_text(text)
    with pytest.raises(ValueError, match=named):
        read_book(Path("book"))


def test_the_verification_plays_other_openings(book):
    arguments = ParameterValues(PARAMS), [FAKE], {"depth": 1}, 10, {}, "book.pgn"
    tuning, judging = (
        EngineObjective(*arguments, training=flag).openings for flag in (True, False)
    )
    assert sorted(tuning + judging) == sorted(book) and judging
    assert random_opening(1) == random_opening(1) != random_opening(2)


@pytest.mark.parametrize("limit", [Limit(depth=1), Limit(nodes=10), Limit(clock="20+0.1")])
def test_games_end_in_mate_or_repetition(book, limit):
    weak, strong = {"Skill": "0"}, {"Skill": "99"}
    assert play_game([FAKE], [weak, strong], book[0], limit, 20) == -1
    assert play_game([FAKE], [weak, weak], Opening(book[0].fen, book[0].moves), limit, 20) == 0


@pytest.mark.parametrize(
    ("fault", "named"),
    [
        ("crash", "crash: exit status 3, after 'out of memory'"),
        ("hang", "hang: no bestmove"),
        ("illegal", "illegal move: 'a1a1'"),
        ("slow", "loss on time"),
    ],
)
def test_a_fault_is_no_result(book, fault, named):
    with pytest.raises(SideFailure, match=named) as raised:
        play_game([FAKE], [{}, {"Skill": "99", "Fault": fault}], book[0], Limit(clock="0.1"), 2)
    assert raised.value.side == 1


def test_an_engine_is_tuned_and_verified(tune, book):
    result = tune(PARAMS, "--engine", FAKE, "--book", "book.pgn", "--depth", 1, "--games", 80)
    assert result["parameters"]["skill"] > 50 and not result["failures"]
    assert result["pentanomial"] == [0, 0, 0, 2, 0]  # The book leaves two openings.
    assert result["elo"] == pytest.approx(191, abs=1)


def test_the_values_that_crashed_are_logged(tune, book, failures):
    words = ["--book", "book.pgn", "--depth", 1, "--games", 30, "--option", "Fault=crash"]
    logged = failures(tune(PARAMS, "--engine", FAKE, *words))
    assert logged and all(entry["values"]["skill"] > 50 for entry in logged)


@pytest.mark.parametrize(
    ("params", "words", "named"),
    [
        ("Skil,40,0,100,10,0.002", ["--depth", 1], "no option 'Skil'; it has Skill"),
        (PARAMS, ["--depth", 1, "--option", "Hash=1"], "no option 'Hash'"),
        (PARAMS, ["--depth", 1, "--option", "Fault=none\nquit"], "on one line"),
        ("Skill,40,0,200,10,0.002", ["--depth", 1], "the engine takes 0 to 100"),
        ("Fault,40,0,100,10,0.002", ["--depth", 1], "takes no number"),
        (PARAMS, [], "one of --depth"),
        (PARAMS, ["--tc", "fast"], "10+0.1"),
        (PARAMS, ["--depth", 1, "--book", "params.txt"], "line 1"),
        (PARAMS, ["--depth", 1, "--engine", "true"], "does not answer as a UCI engine"),
    ],
)
def test_what_the_engine_cannot_do_is_refused(refusal, params, words, named):
    Path("params.txt").write_text(params)
    assert named in refusal("tune", "params.txt", "--engine", FAKE, *words)


@pytest.mark.skipif(not TOGA, reason="needs toga2")
def test_a_real_engine_takes_its_options():
    sides = [{"Hash": "4", "Material": value} for value in ("100", "0")]
    results = [play_game([TOGA], sides, random_opening(n), Limit(depth=2), 30) for n in range(4)]
    assert sum(results) >= 3
