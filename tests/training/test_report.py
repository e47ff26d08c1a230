import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from matplotlib.image import imread
from scipy import stats

from spsa_torch.training.report import group_runs
from spsa_torch.training.run_folder import RunFolder
from spsa_torch.training.settings import Settings


def write_run(path, name, seed, score, **changes):
    folder = RunFolder(path)
    folder.path.mkdir(parents=True)
    folder.write_settings(replace(Settings(name=name, seed=seed), **changes))
    curve = [{"games": 100 * step, "score": score * step / 2, "ci95": 0.1} for step in range(3)]
    result = {"seed": seed, "score": score, "ci95": 0.02, "unit": "sb/h", "training_games": 200}
    folder.write_result({**result, "curve": curve})


def test_runs_are_grouped_across_seeds(cli):
    scores = [0.2, 0.5, 0.6]
    for seed, score in enumerate(scores):
        write_run(f"all/{seed}", "net", seed, score)
    write_run("all/other", "net", 0, 0.1, antithetic=False)
    first, second = json.loads(cli("report", "all", "all/0", "--target", 0.25, "--json"))["runs"]
    low, high = stats.ttest_1samp(scores, 0).confidence_interval()
    assert (first["score"], first["ci95"]) == pytest.approx(((low + high) / 2, (high - low) / 2))
    assert (first["name"], first["seeds"], first["games_to_target"]) == (
        "net antithetic=True",
        3,
        100,
    )
    assert (second["ci95"], second["games_to_target"]) == (0.02, None)
    assert Path("report.png").read_bytes().startswith(b"\x89PNG")
    _, means, widths = group_runs(["all"])[0].curve()
    assert (means[-1], widths[-1]) == pytest.approx((first["score"], first["ci95"]))


def test_a_name_stays_text(cli):
    write_run("run", r"_a|b $\nope$ <i>", 0, 0.1)
    assert r"_a\|b $\\nope$ \<i>" in cli("report", "run")


def test_long_labels_leave_the_curves_their_room(cli):
    def coloured_width(name):
        for number in range(6):
            write_run(f"{len(name)}/{number}", f"{number}{name}", 0, 0.1 * number)
        cli("report", len(name))
        picture = imread("report.png")[..., :3]
        return (np.ptp(picture, axis=2) > 0.05).any(0).sum()

    assert coloured_width(" optimizer.key=value" * 12) == pytest.approx(coloured_width("a"), abs=40)


def test_runs_of_two_releases_are_seeds_of_one_group():
    for seed, module in enumerate(["experiment.table", "arena.table"]):
        node = {"_target_": f"spsa_torch.{module}.TableObjective"}
        write_run(f"all/{seed}", "net", seed, 0.1, objective=node)
    assert [len(group.results) for group in group_runs(["all"])] == [2]


def test_a_copied_run_is_not_a_second_seed():
    write_run("all/a", "net", 0, 0.1)
    write_run("all/b", "net", 0, 0.1)
    with pytest.warns(UserWarning, match="repeats"):
        assert len(group_runs(["all"])[0].results) == 1


def test_what_a_report_refuses(refusal):
    assert "no finished run" in refusal("report", "nowhere")
    write_run("run", "net", 0, 0.1)
    Path("run/result.json").write_text('{"format": 1, "score"')
    assert "result.json is damaged" in refusal("report", "run")
    Path("run/result.json").write_text('{"format": 1, "seed": 0, "score": null}')
    assert "score is None" in refusal("report", "run")
