"""`match`, `crosstable` and `play` on any game."""

import io
import json

import numpy as np
import pytest
import torch

from spsa_torch import load_player
from spsa_torch.cli import main
from spsa_torch.games import Game, game_for
from spsa_torch.stats import AsymptoticSequence

NIM = "env=python env.game=own_games.Nim"
AT_NIM = "--env", "python", "--env", "game=own_games.Nim"
TRUST = "--trust", "own_games.Nim"


def test_a_saved_player_brings_its_game_but_imports_nothing_untrusted(cli, refusal, train):
    train(NIM)
    for command in ("match", "crosstable"):
        assert "--trust own_games.Nim" in refusal(command, "random", "run")
    one, other = (
        json.loads(cli("match", *pair, *TRUST, "--games", 400, "--json"))
        for pair in (("run", "random"), ("random", "run"))
    )
    assert one["score"] == -other["score"] and one["games"] == 400
    assert "mcraise plays OmahaHiLo" in refusal("match", "run", "mcraise", *TRUST)
    assert "has 2 seats, not 3" in refusal("match", "run", "random", *TRUST, "--players", 3)
    train("env=gym", "cart")
    assert "plays CartPole-v1, not own_games.Nim" in refusal("match", "run", "cart", *TRUST)


@pytest.mark.parametrize(
    ("node", "needed"),
    [
        ({"_target_": "spsa_torch.envs.adapters.GymGame", "id": "this:X-v0"}, "this:X-v0"),
        ({"_target_": "spsa_torch.envs.adapters.PettingZooGame", "name": "this"}, "this"),
        ({"_target_": "this.Env"}, "this.Env"),
    ],
)
def test_a_file_cannot_choose_what_is_imported(refusal, train, node, needed):
    train(NIM)
    torch.save({**torch.load("run/player.pt"), "env": node}, "other.pt")
    assert f"--trust {needed}" in refusal("match", "other.pt", "random")


def test_a_player_gets_its_env_and_seed_back(train):
    train(f"{NIM} player=custom player._target_=own_games.SizedByItsGame seed=4")
    player = load_player("run", ["own_games.Nim", "own_games.SizedByItsGame"])
    assert (player.shift, player.net.out_features) == (4, 3)


def test_a_pool_takes_classes_of_your_own(train):
    members = "[own_games.TakesOne,{_target_:own_games.Perfect,sign:-1.0},random]"
    train(f"{NIM} opponent=pool opponent.members={members} opponent.weights=[1,2,3]")
    assert torch.load("run/checkpoint.pt")["opponent"]["weights"].tolist() == [1, 2, 3]


def test_a_game_without_chance_says_so_and_offers_openings(cli, capsys, train):
    words = ["match", "own_games.Perfect", "own_games.TakesOne", *AT_NIM, "--games", "50", "--json"]
    assert main([*words, "--env", "stones=9"]) == 0
    printed = capsys.readouterr()
    assert json.loads(printed.out)["distinct_games"] == 2 and "--opening-plies" in printed.err
    assert "distinct_games" not in cli(*words)
    assert "distinct_games" not in cli(*words, "--env", "stones=9", "--opening-plies", 2)

    fixed = f"{NIM} env.stones=9 opponent=custom opponent._target_=own_games.TakesOne"
    assert train(fixed)["distinct_games"] == 2
    assert "distinct_games" not in train(f"{fixed} objective.opening_plies=2", "opened")


def test_in_a_game_for_one_a_match_is_a_paired_difference(cli, refusal, train):
    train("env=gym")
    own, random, gap = (
        json.loads(cli("match", *sides, "--games", 6, "--json"))["score"]
        for sides in (["run"], ["random", "--env", "gym"], ["run", "random"])
    )
    assert gap == pytest.approx(own - random) and random > 8
    table = json.loads(cli("crosstable", "run", "random", "--games", 6, "--json"))["scores"]
    assert table["random"]["run"]["score"] == pytest.approx(-gap)
    assert "one seat" in refusal("play", "run")


def test_a_crosstable_mirrors_only_where_gains_are_losses(cli):
    dilemma = "--env", "openspiel", "--env", "name=matrix_pd", "--games", 400, "--json"
    scores = json.loads(cli("crosstable", "own_games.TakesOne", "random", *dilemma))["scores"]
    assert scores["own_games.TakesOne"]["random"]["score"] == pytest.approx(2.5, abs=0.5)
    assert scores["random"]["own_games.TakesOne"]["score"] == pytest.approx(7.5, abs=0.5)


@pytest.mark.parametrize(
    "words",
    [
        ("own_games.Perfect", "random", *AT_NIM),
        ("always_raise", "always_fold", "--env", "no_limit_holdem", "--env", "stacks=5"),
    ],
)
def test_until_sure(cli, words):
    result = json.loads(cli("match", *words, "--until-sure", "--json"))
    assert result["sign"] == 1 and result["low"] > 0 and result["games"] < 1000


def test_the_sequence_without_bounds_seldom_errs_however_often_it_is_asked():
    rng, wrong = np.random.default_rng(0), 0
    for _ in range(300):
        sequence, batches = AsymptoticSequence(), rng.exponential(size=(40, 128)) - 1
        wrong += any(sequence.update(batch) or sequence.sign() for batch in batches)
    assert wrong <= 15
    assert sequence.mean == pytest.approx(batches[: sequence.count // 128].mean())


@pytest.mark.parametrize(
    ("words", "typed", "shown"),
    [
        (("own_games.TakesOne", *AT_NIM, "--env", "stones=5"), "7\n2\n0\n", "This game +1.00"),
        (("mcts",), "b1-b3\n", "Opponent: "),
        (("always_call", "--env", "holdem"), "c\n" * 4, "Showdown: "),
        (("--env", "no_limit_holdem"), "all\n", "in 1 finished hand"),
        (("--env", "openspiel"), "b\n" * 2, "in 1 finished game"),
        (("--env", "pettingzoo"), "4\n", "Opponent: "),
        (("--env", "gym", "--env", "id=FrozenLake-v1"), "0\n", "FHFH"),
    ],
)
def test_a_person_can_play(cli, monkeypatch, words, typed, shown):
    monkeypatch.setattr("sys.stdin", io.StringIO(typed))
    assert shown in cli("play", *words, "--seed", 1, "--games", 1)


@pytest.mark.parametrize("game", ["pursuit", "mountain_car", "encoder"])
def test_what_a_person_cannot_play_says_why(refusal, game):
    assert game.replace("_", "") in refusal("play", "--env", game).lower()


def test_a_record_of_your_own_is_found():
    class Rules:
        players = 1

    class Record(Game):
        rules = (Rules,)

    assert type(game_for(type("Variant", (Rules,), {})())) is Record
    assert type(game_for(object())) is Game
