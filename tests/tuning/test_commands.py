import json
import os
import shlex
import signal
import subprocess
import sys
import threading
import time
from pathlib import Path

import numpy as np
import pytest
import torch
from tensorboard.backend.event_processing.event_accumulator import EventAccumulator

from spsa_torch.executors.local import LocalExecutor
from spsa_torch.tuning.commands import Command
from spsa_torch.tuning.learners import BanditTuner, ProbingTuner
from spsa_torch.tuning.parameter_lists import parse_parameters
from spsa_torch.tuning.paths import troubles
from spsa_torch.tuning.processes import ProgramFailure

PARAMS = "x, float, 0, -10, 10, 0.5, 0.002\nn, int, 5, 0, 60, 3, 0.002\n"
BOWL = "print seed % 7 - (x - 3) ^ 2 - (n - 40) ^ 2 / 100"


def awk(body):
    return (
        f"awk 'BEGIN {{ x = ARGV[1]; n = ARGV[2]; seed = ARGV[3]; {body} }}' {{x}} {{n}} {{seed}}"
    )


def outcome(result):
    return {key: value for key, value in result.items() if "second" not in key and key != "folder"}


def test_a_command_is_tuned_verified_and_written_back(tune, plots):
    result = tune(PARAMS, "--command", awk(f'print 1 >> "calls"; {BOWL}'), "--evaluations", 400)
    assert result["parameters"] == {"x": pytest.approx(3, abs=0.1), "n": pytest.approx(40, abs=1)}
    assert result["score"] == pytest.approx(21.25, abs=0.05) and result["games"] == 40
    assert 380 < len(Path("calls").read_text().split()) <= 400
    folder = Path(result["folder"])
    assert f"n, int, {result['parameters']['n']}, 0, 60" in (folder / "tuned.txt").read_text()
    assert (folder / "paths.png").read_bytes().startswith(b"\x89PNG")
    assert (
        len(EventAccumulator(str(folder)).Reload().Scalars("parameters/x")) == result["iterations"]
    )


@pytest.mark.parametrize("method", ["classic", "uniform", "ucb", "race"])
def test_every_method_minimizes_too(tune, method):
    command = awk("print (x - 4) ^ 2 + (n - 30) ^ 2 / 100")
    words = ["--minimize", "--method", method, "--evaluations", 90, "--arms", 25]
    assert tune(PARAMS.replace("0.002", "0.02"), "--command", command, *words)["score"] > 5


@pytest.mark.parametrize(("method", "learner"), [("rspsa", ProbingTuner), ("ucb", BanditTuner)])
def test_a_resumed_run_ends_the_same_with_any_workers(tune, cli, monkeypatch, method, learner):
    command = awk(f'if (seed % 9 == 4) exit 1; a = "${{HOME}} ???"; {BOWL}')
    words = ["--command", command, "--evaluations", 80, "--method", method, "--arms", 9]
    whole, step, steps = tune(PARAMS, *words, "--workers", 1), learner.step, iter(range(99))

    def interrupted(self):
        if next(steps) == 9:
            signal.raise_signal(signal.SIGINT)
        return step(self)

    monkeypatch.setattr(learner, "step", interrupted)
    with pytest.raises(AssertionError, match="continue with --resume run"):
        tune(PARAMS, *words, "--out", "run")
    resumed = json.loads(cli("tune", "--resume", "run", "--json", "--workers", 5))
    assert outcome(resumed) == outcome(whole) and whole["failures"]
    logs = [(Path(result["folder"]) / "failures.jsonl").read_text() for result in (whole, resumed)]
    assert logs[0] == logs[1]


def test_failures_are_logged_with_their_values_and_counted(tune, failures):
    body = 'if (seed % 9 == 3) exit 7; if (seed % 9 == 4) print "nan"; '
    body += f'else if (seed % 31 == 5) system("sleep 60"); else {BOWL}'
    result = tune(PARAMS, "--command", awk(body), "--evaluations", 200, "--timeout", 1)
    assert set(result["failures"]) == {"crash", "hang", "unreadable score"}
    assert len(failures(result)) == sum(result["failures"].values())
    crashes = [entry for entry in failures(result) if entry["kind"] == "crash"]
    assert all(entry["seed"] % 9 == 3 and set(entry["values"]) == {"x", "n"} for entry in crashes)
    assert result["parameters"]["x"] == pytest.approx(3, abs=0.5)


def test_a_bandit_drops_settings_that_always_fail(tune):
    words = ["--method", "ucb", "--arms", 9, "--evaluations", 120]
    result = tune(PARAMS, "--command", awk("if (x > 5) exit 1; print x + n"), *words)
    assert result["parameters"] == {"x": 0, "n": 60} and result["failures"]["crash"] <= 15


def test_warnings_name_what_is_stuck(tune):
    params = "x, float, 9, -10, 10, 0.5, 0.1\nn, int, 25, 0, 60, 3, 1e-9\n"
    result = tune(params, "--command", awk("print x"), "--evaluations", 80, "--method", "classic")
    assert sorted(text[:21] for text in result["warnings"]) == [
        "n does not move: no e",
        "n moved no more than ",
        "x sits at its maximum",
    ]


def test_a_value_near_its_bound_is_named():
    path = np.array([[0, 30], [9.3, 7]])
    found = [sentence for _, sentence in troubles(parse_parameters(PARAMS), path)]
    assert found == ["x is 9.3, near its maximum, 10: widen its range?"]


@pytest.mark.parametrize(
    ("words", "named"),
    [
        ([], "--command or --engine"),
        (["--command", "no-such-program {*}"], "no such program"),
        (["--command", "echo {x} {seed}"], "never gets n"),
        (["--command", "echo {x} {n} {m}"], "{m}"),
        (["--command", "echo '{x}"], "cannot split"),
        (["--command", "false {*} {seed}", "--out", "run"], "exit status 1"),
        (["--command", "echo {*} {seed}"], "one finite number"),
        (["--command", "echo {*}", "--depth", 2], "--depth is for an engine"),
        (["--command", "echo {*}", "--evaluations", 10**12], "--evaluations"),
        (["--command", "echo {*}", "--method", "adam"], "--method"),
        (["--command", awk("if (x != 0) exit 1; print 1")], "keeps failing"),
        (["--resume", "run"], "keeps its params"),
    ],
)
def test_bad_requests_get_one_line(capsys, words, named):
    from spsa_torch.cli import main

    Path("params.txt").write_text(PARAMS)
    assert main(["tune", "params.txt", "--no-progress", *map(str, words)]) == 1
    *warned, line = capsys.readouterr().err.splitlines()
    assert line.startswith("error: ") and named in line
    assert all(one.startswith("warning: ") for one in warned)
    assert not Path("run/config.yaml").exists()


def test_names_and_values_stay_text():
    names = ["a b", "$(touch hacked); 'q'"]
    command = Command("run --a={a b} '{other} {seed}' {*}", names, 1)
    assert command.arguments(dict(zip(names, ["1", "-2.5"], strict=True)), 7) == [
        *("run", "--a=1", "{other} 7"),
        *("a b=1", "$(touch hacked); 'q'=-2.5"),
    ]


@pytest.mark.parametrize(
    ("printed", "score"),
    [("1e-3", 0.001), ("log 1\\nscore: -2.5\\r\\n\\n", -2.5), ("a=1000000000.25", 1000000000.25)]
    + [(text, None) for text in ("", "1,5", "3 of 4", "inf", "1e999", "run 3 score 2")],
)
def test_the_score_is_the_one_number_on_the_last_line(printed, score):
    command = Command(f"printf '{printed}'", [], 10)
    if score is None:
        with pytest.raises(ProgramFailure, match="unreadable"):
            command.score({}, 0)
    else:
        assert command.score({}, 0) == score


def test_a_free_worker_takes_the_next_piece():
    """The first piece ends only after all the others, which one worker must do by itself."""
    last_done = threading.Event()

    class Uneven:
        unit, games_per_seed, max_games, waits = "", 1, 2, True

        def __call__(self, population, seeds):
            if seeds[0] == 18:
                last_done.set()
            return seeds.double() * (seeds[0] != 0 or last_done.wait(20))

    seeds = torch.arange(20)[:, None]
    assert torch.equal(LocalExecutor(workers=2).bind(Uneven())(seeds, seeds), seeds.double())


def test_no_child_outlives_a_killed_run(root):
    def wait_for(condition):
        deadline = time.monotonic() + 60
        while not condition():
            assert time.monotonic() < deadline
            time.sleep(0.02)

    def alive(pid):
        state = subprocess.run(["ps", "-o", "stat=", "-p", pid], capture_output=True).stdout
        return state.strip()[:1] not in (b"", b"Z")

    sleeper = shlex.join(["sh", "-c", "sleep 600 & sleep 0.2; echo $$ $! > new; mv new pids; wait"])
    script = "from spsa_torch.tuning.commands import Command\n"
    script += f"Command({sleeper!r}, [], 600).score({{}}, 0)"
    environment = {**os.environ, "PYTHONPATH": str(root)}
    with subprocess.Popen([sys.executable, "-c", script], env=environment) as parent:
        wait_for(Path("pids").exists)
        pids = Path("pids").read_text().split()
        assert all(map(alive, pids))
        parent.kill()
    wait_for(lambda: not any(map(alive, pids)))
