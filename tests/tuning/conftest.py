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
