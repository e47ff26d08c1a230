import json
import signal
from pathlib import Path

import pytest

from spsa_torch.cli import main
from spsa_torch.tuning.learners import ProbingTuner

PARAMS = "skill,40,0,100,10,0.002"


@pytest.mark.parametrize("mode", [[], ["--async"]])
def test_an_engine_is_tuned_and_verified(tune, playing, mode):
    result = tune(PARAMS, *playing, "--games", 62, "--verify", 20, "--pgn", "games.pgn", *mode)
    assert result["parameters"]["skill"] > 50 and not result["failures"]
    assert result["pentanomial"] == [0, 0, 0, 10, 0] and result["verdict"] == "better"
    assert result["elo"] == pytest.approx(191, abs=1) and 100 < result["elo_ci95"] < 190
    assert Path("games.pgn").read_text().count("[Result") == 62


def test_two_won_pairs_prove_nothing(cli, playing):
    Path("params.txt").write_text(PARAMS)
    said = cli("tune", "params.txt", *playing, "--games", 40, "--verify", 4, "--no-progress")
    assert "+190.8 ± 539" in said and "no clear difference" in said


@pytest.mark.parametrize("fault", ["crash", "illegal"])
def test_forfeits_push_the_tuner_away_and_are_logged(tune, playing, failures, fault):
    result = tune(PARAMS, *playing, "--games", 40, "--option", f"Fault={fault}")
    assert result["parameters"]["skill"] < 40 and result["verdict"] == "unclear"
    logged = failures(result)
    assert len(logged) == sum(result["failures"].values()) > 0
    assert all(one["values"]["skill"] > 50 >= one["opponent_values"]["skill"] for one in logged)


def test_forfeits_count_in_the_verification(tune, playing, monkeypatch):
    def spoil(self):
        self.player.values.detach().fill_(90)
        return {"games": 4}

    monkeypatch.setattr(ProbingTuner, "step", spoil)
    result = tune(PARAMS, *playing, "--games", 30, "--verify", 16, "--option", "Fault=crash")
    assert result["pentanomial"] == [8, 0, 0, 0, 0] and result["verdict"] == "worse"
    assert result["verification_failures"] == {"tuned": 16, "start": 0}


def test_a_short_book_is_named_before_any_game(capsys, playing, monkeypatch):
    monkeypatch.setattr("spsa_torch.tuning.tuner.Tuner.run", lambda _: 1 / 0)
    Path("params.txt").write_text(PARAMS)
    main(list(map(str, ["tune", "params.txt", *playing, "--games", 1000])))
    assert "40 openings leave 20 to verify on: 40 games, not 100" in capsys.readouterr().err


@pytest.mark.parametrize(("lazy", "restart"), [("True", True), ("false", False)])
def test_an_engine_that_keeps_its_first_values_is_restarted(playing, fake, lazy, restart, recwarn):
    from spsa_torch.tuning.job import Job

    Path("params.txt").write_text(PARAMS)
    job = Job("params.txt", engine=fake, depth=1, option=[f"lazy={lazy}", "Score=5"])
    objective = job.settings({}).objective
    assert objective["rules"]["restart"] == restart == bool(recwarn)
    assert objective["options"] == {"Lazy": lazy.lower(), "Score": "5"}


def test_ctrl_c_leaves_the_values_and_the_run_can_be_extended(tune, cli, playing, monkeypatch):
    words, step = [*playing, "--games", 46, "--pgn", "games.pgn"], ProbingTuner.step

    def interrupted(self):
        if self.steps == 4:
            signal.raise_signal(signal.SIGINT)
        return step(self)

    whole = tune(PARAMS, *playing, "--games", 46, "--workers", 1)
    with monkeypatch.context() as patch, pytest.raises(AssertionError, match=r"in run/tuned\.txt"):
        patch.setattr(ProbingTuner, "step", interrupted)
        tune(PARAMS, *words, "--out", "run")
    assert int(Path("run/tuned.txt").read_text().split(",")[1]) > 40
    resumed = json.loads(cli("tune", "--resume", "run", "--json"))
    assert all(resumed[key] == whole[key] for key in ("parameters", "sureness", "pentanomial"))
    assert Path("games.pgn").read_text().count("[Result") == 46
    longer = json.loads(cli("tune", "--resume", "run", "--json", "--games", 70, "--verify", 16))
    assert (longer["training_games"], longer["games"]) == (52, 16)
    assert json.loads(cli("tune", "--resume", "run", "--json"))["games"] == 16


@pytest.mark.parametrize(
    ("params", "words", "named"),
    [
        ("Skil,40,0,100,10,0.002", [], "no option 'Skil'; it has Skill"),
        (PARAMS, ["--option", "Hash=1"], "no option 'Hash'"),
        (PARAMS, ["--option", "Fault=none\nquit"], "on one line"),
        (PARAMS, ["--option", "Fault=Not At"], "or Not At All, not 'Not At'"),
        (PARAMS, ["--option", "Lazy=1"], "takes true or false"),
        (PARAMS, ["--option", "Score=1.5"], "takes a whole number"),
        (PARAMS, ["--option", "SKILL=5"], "set twice"),
        ("Score,4,0,9,1,0.002", ["--option", "Skill=101"], "the engine takes 0 to 100"),
        ("Skill,40,0,200,10,0.002", [], "the engine takes 0 to 100"),
        ("Skill,float,2.5,0,9,1,0.002", [], "a spin option"),
        ("Skill,2.0,0,9,0.1,0.002", [], "a spin option"),
        ("Fault,40,0,100,10,0.002", [], "takes no number"),
        (PARAMS, ["--tc", "fast"], "10+0.1"),
        (PARAMS, ["--tc", "1", "--movetime", "1"], "not both"),
        (PARAMS, ["--timemargin", "5"], "needs --tc"),
        (PARAMS, ["--resign", "moves=3"], "takes movecount="),
        (PARAMS, ["--draw", "score=-3"], "not negative"),
        (PARAMS, ["--chess960"], "cannot play Chess960"),
        (PARAMS, ["--pgn", "book.pgn"], "would write into"),
        (PARAMS, ["--book", "params.txt"], "line 1"),
        (PARAMS, ["--engine", "true"], "does not answer as a UCI engine"),
        (PARAMS, ["--games", 40, "--method", "ucb", "--async"], "--async is for"),
    ],
)
def test_what_the_engine_cannot_do_is_refused(refusal, playing, params, words, named):
    Path("params.txt").write_text(params)
    assert named in refusal("tune", "params.txt", *playing, *words)
