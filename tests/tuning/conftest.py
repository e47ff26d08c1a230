import json
from pathlib import Path

import pytest


@pytest.fixture(autouse=True)
def in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def tune(cli):
    """Tunes a parameter list, given as text, and returns the JSON result."""

    def run(text, *words):
        Path("params.txt").write_text(text)
        return json.loads(cli("tune", "params.txt", "--json", "--no-progress", *words))

    return run


@pytest.fixture
def failures():
    def read(result):
        lines = (Path(result["folder"]) / "failures.jsonl").read_text().splitlines()
        return list(map(json.loads, lines))

    return read


@pytest.fixture
def fake():
    pytest.importorskip("chess")
    return str(Path(__file__).with_name("fake_engine.sh"))


@pytest.fixture
def lines():
    """Openings in which Black can mate at once."""
    white = ["a3", "a4", "b3", "b4", "c3", "c4", "Na3", "Nc3"]
    black = ["a6", "a5", "b6", "b5", "Na6"]
    return [f"1. f3 e5 2. {first} {second} 3. g4" for second in black for first in white]


@pytest.fixture
def playing(fake, lines):
    """The words for games of the fake engine from these openings."""
    Path("book.pgn").write_text("\n".join(lines))
    return ["--engine", fake, "--book", "book.pgn", "--depth", 1, "--workers", 2]


@pytest.fixture(autouse=True)
def without_plots(request, monkeypatch):
    """A plot takes longer than most of these runs."""
    if "plots" not in request.fixturenames:
        monkeypatch.setattr("spsa_torch.tuning.tuner.plot_paths", lambda *_: b"")


@pytest.fixture
def plots():
    pass
