"""A tuning run and a sequential test of format 2, both stopped part of the way."""

import hashlib
import json
import shutil
from pathlib import Path

import pytest

STORED = Path(__file__).with_name("format_2")


def test_a_stopped_tuning_run_goes_on(cli, tmp_path):
    folder = shutil.copytree(STORED / "tune", tmp_path / "tune")
    result = json.loads(cli("tune", "--resume", folder, "--json"))
    assert result["iterations"] == 21 and not result["sureness"]["x"]["chance"]
    assert result["parameters"]["x"] == pytest.approx(3, abs=0.3)


def test_a_stopped_sequential_test_goes_on(cli, tmp_path):
    pytest.importorskip("chess")
    engine = STORED.parents[1] / "tuning" / "fake_engine.sh"
    text = (STORED / "sprt" / "sprt.json").read_text().replace("ENGINE", str(engine))
    digest = hashlib.sha256(engine.read_bytes()).hexdigest()
    (tmp_path / "sprt.json").write_text(text.replace("DIGEST", digest))
    before = json.loads(text)["result"]["pentanomial"]
    after = json.loads(cli("sprt", "--resume", tmp_path, "--games", 8, "--json"))["pentanomial"]
    assert (sum(before), sum(after)) == (2, 4) and all(map(int.__le__, before, after))
