import json

import pytest
import torch
from torch.utils._pytree import tree_flatten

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


@pytest.fixture
def assert_same_run():
    """Checks that two folders hold the same bits, the timings aside."""

    def contents(folder):
        checkpoint, player = (
            torch.load(f"{folder}/{name}.pt", weights_only=True)
            for name in ("checkpoint", "player")
        )
        with open(f"{folder}/result.json") as file:  # noqa: PTH123
            result = json.load(file)
        del checkpoint["record"]["seconds"], checkpoint["config"]
        del result["games_per_second"], result["training_seconds"]
        leaves, _ = tree_flatten([checkpoint, player, result])
        return [leaf.tolist() if torch.is_tensor(leaf) else leaf for leaf in leaves]

    def check(first, second):
        assert contents(first) == contents(second)

    return check
