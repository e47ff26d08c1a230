import json
from pathlib import Path

import pytest

QUICK = (
    "progress=false",
    "batch.perturbations=4",
    "batch.evaluations=1",
    "batch.games=16",
    "evaluation.games=4",
    "evaluation.test_games=8",
    "executor.workers=1",
)


@pytest.fixture(autouse=True)
def own_games_in_a_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(Path(__file__).parent)
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def train(cli):
    """Trains briefly, unless the words say otherwise, and returns the result."""

    def run(words, out="run"):
        cli("train", *QUICK, "iterations=2", *words.split(), f"out={out}")
        return json.loads(Path(out, "result.json").read_text())

    return run


@pytest.fixture
def quick():
    return QUICK
