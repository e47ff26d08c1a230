import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest
import torch
from tensorboard.backend.event_processing.event_accumulator import EventAccumulator

from spsa_torch.cli import main
from spsa_torch.core import storage
from spsa_torch.learners.probe_learner import ProbeLearner
from spsa_torch.training.run_folder import RunFolder


def test_a_longer_resume_equals_an_unbroken_run(cli, tiny, assert_same_run):
    cli("train", *tiny, "iterations=6", "out=whole")
    cli("train", *tiny, "iterations=3", "out=parts")
    Path("parts").rename("moved")
    cli("train", "resume=moved", "iterations=6")
    assert_same_run("whole", "moved")
    cli("train", "resume=moved")
    assert_same_run("whole", "moved")


@pytest.mark.parametrize("presses", [1, 2])
def test_ctrl_c_saves_and_resumes(cli, tiny, assert_same_run, monkeypatch, capsys, presses):
    cli("train", *tiny, "iterations=5", "out=whole")
    step, calls = ProbeLearner.step, []

    def interrupted(learner):
        calls.append(1)
        for _ in range(presses * (len(calls) == 3)):
            signal.raise_signal(signal.SIGINT)
        return step(learner)

    monkeypatch.setattr(ProbeLearner, "step", interrupted)
    assert main(["train", *tiny, "iterations=5", "out=parts"]) == 130
    assert "resume=parts" in capsys.readouterr().err
    if presses == 1:
        assert torch.load("parts/checkpoint.pt")["record"]["iteration"] == 3
    cli("train", "resume=parts")
    assert_same_run("whole", "parts")


def test_tensorboard_shows_each_step_once_after_resumes(cli, tiny):
    cli("train", *tiny, "iterations=2", "out=run")
    early = Path("run/checkpoint.pt").read_bytes()
    for attempt in range(3):  # each is as if killed after step 5, with its checkpoint at step 2
        Path("run/checkpoint.pt").write_bytes(early)
        cli("train", "resume=run", "iterations=5")
        events = EventAccumulator("run", size_guidance={"histograms": 0}).Reload()
        assert [event.step for event in events.Scalars("train/games")] == [1, 2, 3, 4, 5], attempt
    weights = events.Histograms("weights/head.hidden.weight")
    assert [(event.step, event.histogram_value.num) for event in weights[:2]] == [
        (0, 120),
        (2, 120),
    ]


def test_kill_9_resumes(cli, tiny, assert_same_run, root):
    words = [*tiny, "iterations=12", "checkpoint_seconds=0"]
    cli("train", *words, "out=whole")
    command = [sys.executable, root / "train.py", *words, "out=parts"]
    with subprocess.Popen(command, env={**os.environ, "OMP_NUM_THREADS": "1"}) as process:
        while not Path("parts/checkpoint.pt").exists() and process.poll() is None:
            time.sleep(0.01)
        process.kill()
    assert not Path("parts/result.json").exists()
    cli("train", "resume=parts")
    assert_same_run("whole", "parts")


# After the config: a checkpoint in the loop, the last one, the player and the result.
@pytest.mark.parametrize("fatal_write", range(2, 6))
def test_dying_inside_any_write_loses_nothing(cli, tiny, assert_same_run, monkeypatch, fatal_write):
    words = ["train", *tiny, "iterations=1", "checkpoint_seconds=0"]
    cli(*words, "out=whole")
    writes = []

    def fsync(descriptor):
        writes.append(descriptor)
        if len(writes) == fatal_write:
            os.ftruncate(descriptor, 10)
            raise SystemExit

    monkeypatch.setattr(storage.os, "fsync", fsync)
    with pytest.raises(SystemExit):
        main([*words, "out=parts"])
    cli("train", "resume=parts")
    assert_same_run("whole", "parts")


def flip_a_weight(content):
    weight = torch.load("run/checkpoint.pt")["player"]["head.hidden.weight"].numpy().tobytes()
    at = content.index(weight)
    return content[:at] + bytes([content[at] ^ 1]) + content[at + 1 :]


@pytest.mark.parametrize("damage", [lambda content: content[:999], lambda _: b"", flip_a_weight])
def test_a_damaged_checkpoint_is_refused_and_kept(cli, refusal, tiny, damage):
    cli("train", *tiny, "iterations=1", "out=run")
    path = Path("run/checkpoint.pt")
    path.write_bytes(damaged := damage(path.read_bytes()))
    assert "checkpoint.pt is damaged" in refusal("train", "resume=run")
    assert path.read_bytes() == damaged


def test_what_a_resume_refuses(cli, refusal, tiny):
    cli("train", *tiny, "iterations=2", "out=run")
    assert "keeps its seed" in refusal("train", "resume=run", "seed=1")
    assert "already done 2" in refusal("train", "resume=run", "iterations=1")
    with RunFolder("run").locked():
        assert "another process" in refusal("train", "resume=run")
    config = Path("run/config.yaml")
    text = config.read_text()
    config.write_text(text.replace("seed: 0", "seed: 7"))
    assert "seed=7" in refusal("train", "resume=run")
    config.write_text(text.replace("format: 2", "format: 99"))
    assert "upgrade" in refusal("train", "resume=run")
    config.write_text(text, encoding="utf-16", newline="\r\n")
    cli("train", "resume=run")


def test_a_player_file_runs_no_code(cli, refusal, tiny):
    class Payload:
        def __reduce__(self):
            return Path("ran").touch, ()

    torch.save({"kind": "player", "format": 1, "state_dict": Payload()}, "pickled.pt")
    assert "damaged" in refusal("match", "pickled.pt", "mcraise")
    assert not Path("ran").exists()
    cli("train", *tiny, "iterations=0", "out=run")
    saved = torch.load("run/player.pt")
    for target in ("torch.nn.Identity", "spsa_torch.players.poker.networks.nn.Identity"):
        torch.save({**saved, "player": {"_target_": target}}, "named.pt")
        assert "--trust" in refusal("match", "named.pt", "mcraise")
