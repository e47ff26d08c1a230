"""All that can be proved of the CUDA kernels without a GPU: pytest tests/devices/slow_checks.py

They take minutes, so a plain `pytest` leaves them out. They need the `cuda` extra and `ptxas`.
"""

import json
import os
import subprocess
import sys
from pathlib import Path

import pytest


@pytest.fixture
def scenario(root, tmp_path):
    """Runs a function of without_a_gpu.py in a new process, and returns its result."""

    def run(name, **variables):
        script = Path(__file__).with_name("without_a_gpu.py")
        environment = {**os.environ, "PYTHONPATH": str(root), "OMP_NUM_THREADS": "1", **variables}
        done = subprocess.run(
            [sys.executable, script, name], cwd=tmp_path, env=environment, capture_output=True
        )
        assert done.returncode == 0, done.stderr.decode()[-4000:]
        return json.loads(done.stdout.splitlines()[-1])

    return run


def no_faults(faults):
    return len(faults) >= 5 and not any(faults.values())


def test_every_kernel_equals_the_torch_rules_in_cudas_simulator(scenario):
    found = scenario("in_the_simulator", NUMBA_ENABLE_CUDASIM="1")
    assert no_faults(found["faults"]), found["faults"]
    assert found["missed"] == []
    assert found["streams"] == [77], "torch's current stream, and no other"


def test_every_kernel_assembles_without_spills(scenario):
    found = scenario("through_ptxas")
    assert no_faults(found["faults"]) and found["missed"] == []
    for kernel in found["kernels"]:
        print(kernel)
        assert not kernel["spilled"] and not kernel["outside"], kernel
        assert kernel["stack"] <= 2048, kernel  # The driver sets this aside for every thread.


def test_runs_on_a_device_with_kernels_and_what_they_ask_of_it(scenario):
    found = scenario("with_kernels")
    assert no_faults(found["doctor"]["faults"])
    assert all(speeds["standin"] > 0 for speeds in found["doctor"]["speeds"].values())
    for runs in (found["default"], found["own"]):
        cpu, device = runs["cpu"], runs["standin"]
        assert device["resumed"] == device["whole"] == pytest.approx(cpu["whole"], abs=1e-6)
        assert device["match"] == cpu["match"]
    assert found["searches"][0] == found["searches"][1]
    for launches, written, syncs in found["tenths"]:
        assert launches <= 2000 and 10 * written <= 2e9 and syncs <= 5, found["tenths"]
    assert 10 * found["torch tenth"][1] <= 53e9 / 5
    assert all(launches < 20 and not syncs for launches, _, syncs in found["trials"])


def test_lanes_work_without_a_wide_vector_unit(scenario):
    faults = scenario("on_a_plain_processor", NUMBA_CPU_NAME="generic")
    assert no_faults(faults), faults


def test_runs_on_a_device_without_kernels(scenario):
    found = scenario("on_the_torch_path")
    cpu, device = found["cpu"], found["standin"]
    assert device["resumed"] == device["whole"] == pytest.approx(cpu["whole"], abs=1e-6)
    assert device["match"] == cpu["match"]
