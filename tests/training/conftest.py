import pytest

SMALL = (
    "progress=false",
    "device=cpu",
    "env.samples=8",
    "evaluation.every=2",
    "evaluation.games=40",
    "evaluation.test_games=60",
)


@pytest.fixture
def small():
    return SMALL


@pytest.fixture
def tiny():
    """Overrides for an RSPSA run whose iterations take a moment."""
    return (*SMALL, "optimizer.perturbations=4", "optimizer.evaluations=4", "deck_sharing=2")


@pytest.fixture(autouse=True)
def in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
