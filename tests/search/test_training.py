import json

import pytest
import torch

from spsa_torch.cli import main
from spsa_torch.learners.bandit_learner import grid
from spsa_torch.training.composition import compose
from spsa_torch.training.trainer import Trainer

SEARCHES = ["random_search", "simplex", "differential_evolution"]
BANDITS = ["uniform", "ucb", "ucb_v", "race"]
QUICK = ["evaluation.games=64", "evaluation.test_games=64", "progress=false", "device=cpu"]
GRID = ["optimizer.axes=[0,4]", "optimizer.values=[[-1,0,1],[-1,1]]"]


def train(*words):
    return Trainer(compose(*words)).run()


def learner_state(folder):
    return torch.load(folder / "checkpoint.pt", weights_only=True)["learner"]


def assert_same(first, second):
    if isinstance(first, dict):
        assert first.keys() == second.keys()
        for key in first:
            assert_same(first[key], second[key])
    else:
        assert torch.equal(first, second) if torch.is_tensor(first) else first == second


@pytest.mark.parametrize("optimizer", SEARCHES + BANDITS)
def test_learns_and_resumes_exactly(optimizer, tmp_path):
    words = [f"optimizer={optimizer}", "env=mountain_car", "optimizer.batch=256", *QUICK]
    whole = train(*words, "iterations=3", f"out={tmp_path / 'whole'}")
    train(*words, "iterations=1", f"out={tmp_path / 'parts'}")
    parts = train(f"resume={tmp_path / 'parts'}", "iterations=3")
    assert parts["curve"] == whole["curve"]
    assert whole["validation_score"] > whole["curve"][0]["score"] + 0.1
    assert_same(learner_state(tmp_path / "whole"), learner_state(tmp_path / "parts"))


@pytest.mark.parametrize(
    ("env", "optimizer"),
    [("omaha", "differential_evolution"), ("omaha", "ucb"), ("pursuit", "simplex")],
)
def test_other_games(env, optimizer, tmp_path):
    words = [f"optimizer={optimizer}", f"env={env}", "optimizer.batch=128", "iterations=1"]
    assert train(*words, *QUICK, f"out={tmp_path}")["training_games"] >= 128


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("optimizer=simplex optimizer.pairing=starts", "cannot share start states"),
        ("optimizer=simplex env=pursuit optimizer.radiu=1", "takes radius"),
        ("optimizer=simplex env=pursuit optimizer.radius=0", "^optimizer: radius must"),
        ("optimizer=ucb env=pursuit optimizer.axes=[12] optimizer.values=[[1]]", "0 to 11"),
        ("optimizer=ucb env=pursuit optimizer.axes=[1]", "one list"),
    ],
)
def test_bad_configs_are_named(words, message):
    with pytest.raises(ValueError, match=message):
        Trainer(compose(*words.split()))


def test_grid():
    settings = grid(torch.full((3,), 9.0), [2, 0], [[1, 2], [3, 4]])
    assert settings.tolist() == [[3, 9, 1], [4, 9, 1], [3, 9, 2], [4, 9, 2]]
    assert grid(torch.zeros(2), [1], [[5, 6]]).tolist() == [[0, 5], [0, 6]]
    with pytest.raises(ValueError, match="limit"):
        grid(torch.zeros(3), [0, 1, 2], [range(1000)] * 3)


def test_a_grid_is_validated_and_drawn(tmp_path, capsys):
    words = ["optimizer=uniform", "env=mountain_car", "optimizer.batch=700", "iterations=1"]
    train(*words, *GRID, *QUICK, f"out={tmp_path}")
    assert main(["validate", str(tmp_path), "--top", "6", "--games", "200", "--json"]) == 0
    rows = json.loads(capsys.readouterr().out)["settings"]
    assert rows[0]["values"][0] >= 0 and rows[0]["better"]
    # These always push left, as the baseline does.
    assert [(row["gain"], row["better"]) for row in rows if row["values"][0] == -1] == [
        (0, False)
    ] * 2

    assert main(["heatmap", str(tmp_path), "--out", str(tmp_path / "map.svg")]) == 0
    picture = (tmp_path / "map.svg").read_text()
    assert f"{rows[0]['tuning_mean']:.3f}" in picture and "100 pulls" in picture
    assert main(["heatmap", str(tmp_path / "nowhere")]) == 1
    assert "no run in" in capsys.readouterr().err


def test_plan(capsys):
    words = "plan --arms 49 --delta 0.02 --risk 0.1 --budget 88200"
    assert main(words.split()) == 0
    text = capsys.readouterr().out
    assert "5,946 games an arm" in text and "will not do" in text
    assert main(["plan", "--delta", "0.05", "--sigma", "6", "--bound", "24", "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["bernstein"] == 107_421


def test_a_match_stops_when_sure(capsys):
    def match(*words):
        assert main(["match", *words, "--samples", "4", "--device", "cpu", "--json"]) == 0
        return json.loads(capsys.readouterr().out)

    lost = match("always_fold", "always_raise", "--until-sure")
    assert lost["sign"] == -1 and lost["low"] < -0.75 < lost["high"] < 0 and lost["games"] < 1000
    even = match("random", "always_call", "--until-sure", "--games", "20")
    assert even["sign"] == 0 and even["games"] == 20
    assert even["score"] == pytest.approx(match("random", "always_call", "--games", "20")["score"])
