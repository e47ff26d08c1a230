"""Run by slow_checks.py: each scenario needs a process of its own."""

import ctypes
import gc
import json
import os
import re
import shutil
import subprocess
import sys
import warnings
from contextlib import nullcontext, redirect_stdout
from io import StringIO
from pathlib import Path
from types import SimpleNamespace
from unittest.mock import patch

import numpy as np
import torch

from benchmarks import launches, stand_in
from spsa_torch.cli import main
from spsa_torch.envs import backend
from spsa_torch.games._catalogue import records
from spsa_torch.training.assembly import assemble
from spsa_torch.training.composition import compose

SMALL = (
    "env.samples=4 optimizer.perturbations=6 optimizer.evaluations=6 progress=false "
    "evaluation.games=16 evaluation.test_games=32"
)
STREAM = 77


def trials():
    return {trial.name: trial for one in records() for trial in one.trials}


def never_launched(launched):
    from spsa_torch.envs.kernels.launching import Kernel

    source = Path(backend.__file__).parent.parent
    paths = [*source.glob("envs/**/*.py"), *source.glob("players/**/*.py")]
    written = {
        name for path in paths for name in re.findall(r"@Kernel\ndef (\w+)", path.read_text())
    }
    loaded = {one.name for one in gc.get_objects() if type(one) is Kernel}
    return sorted((written | loaded) - launched)


def command(words):
    with redirect_stdout(StringIO()) as printed:
        assert main(words.split()) == 0, words
    return printed.getvalue()


def weights(folder):
    player = torch.load(f"{folder}/checkpoint.pt", weights_only=True)["player"]
    return torch.cat([tensor.flatten() for tensor in player.values()]).tolist()


def life_of_a_run(device, extra=""):
    """A run made in one go, and one made in two; then a match."""
    whole, parts = (f"{device}_{name}{len(extra)}" for name in ("whole", "parts"))
    command(f"train {SMALL} {extra} device={device} iterations=3 out={whole}")
    command(f"train {SMALL} {extra} device={device} iterations=2 out={parts}")
    command(f"train resume={parts} iterations=3")
    match = f"match {parts} mcraise --games 64 --samples 4 --json --device {device}"
    score = json.loads(command(f"{match} --trust examples.my_player.MyPlayer"))["score"]
    return {"whole": weights(whole), "resumed": weights(parts), "match": score}


def on_the_torch_path():
    """What an accelerator without kernels runs."""
    stand_in.install()
    return {device: life_of_a_run(device) for device in ("cpu", stand_in.NAME)}


def with_kernels():
    stand_in.install()
    backend.launchers[stand_in.NAME] = stand_in.launch
    warnings.filterwarnings("error", "the kernels for")
    found = {"doctor": json.loads(command("doctor --json --perturbations 2"))}
    for name, extra in {"default": "", "own": launches.MLP}.items():
        found[name] = {device: life_of_a_run(device, extra) for device in ("cpu", stand_in.NAME)}

    def totals(counts):
        return [stand_in.total(counts, what) for what in ("launches", "bytes", "syncs")]

    tenth = "optimizer.perturbations=50"
    jobs = "", launches.MLP, "player=mlp"
    found["tenths"] = [totals(launches.iteration(f"{job} {tenth}")) for job in jobs]
    with backend.tensor_path():
        found["torch tenth"] = totals(launches.iteration(tenth))
    found["trials"] = [totals(launches.trials(env, 10)) for env in ("mountain_car", "pursuit")]
    searches = "env=loa player.nodes=100 env.max_plies=12 optimizer.perturbations=2"
    found["searches"] = [
        assemble(
            compose(*searches.split(), "optimizer.evaluations=2", f"device={device}")
        ).learner.step()["probe_payoff"]
        for device in ("cpu", stand_in.NAME)
    ]
    return found


def in_the_simulator():
    """Our own launcher, over CUDA's simulator and a mock of what the two libraries ask a driver."""
    from numba import cuda

    from spsa_torch.envs.kernels import cuda as launcher

    device, launched, streams = stand_in.install(), set(), set()

    def interface(held):
        return held.values_held.numpy().__array_interface__

    def adopt(described, owner, sync=True):
        assert not sync and described["strides"] is None
        return np.asarray(SimpleNamespace(__array_interface__=described, owner=owner))

    def launch(kernel, *rest):
        launched.add(kernel.name)
        launcher.launch(kernel, *rest)

    stand_in.Held.__cuda_array_interface__ = property(interface)
    cuda.from_cuda_array_interface, cuda.external_stream = adopt, streams.add
    torch.cuda.device = lambda device: nullcontext()
    torch.cuda.current_stream = lambda device: SimpleNamespace(cuda_stream=STREAM)
    backend.launchers[stand_in.NAME] = launch
    warnings.filterwarnings("ignore", "overflow")  # Hashes wrap round.
    faults = {name: trial.fault(device) for name, trial in trials().items()}
    return {"faults": faults, "missed": never_launched(launched), "streams": list(streams)}


def through_ptxas():
    from numba import cuda
    from numba.cuda.cudadrv import devicearray, driver

    from spsa_torch.envs.kernels import cuda as launcher
    from spsa_torch.envs.kernels.launching import map_tensors

    device, calls, found = stand_in.install(), set(), []

    def on_device(held):
        array = held.values_held.numpy()
        assert array.size, "an empty array has no layout that CUDA and the CPU agree on"
        memory = driver.MemoryPointer(None, ctypes.c_void_p(array.ctypes.data), array.nbytes)
        strides = np.empty(array.shape, array.dtype).strides
        return devicearray.DeviceNDArray(array.shape, strides, array.dtype, gpu_data=memory)

    def launch(kernel, device, rows, arguments):
        kinds = map(
            launcher.for_cuda(kernel).typeof_pyval, (rows, map_tensors(on_device, arguments))
        )
        calls.add((kernel, tuple(kinds)))
        stand_in.launch(kernel, device, rows, arguments)

    backend.launchers[stand_in.NAME] = launch
    faults = {name: trial.fault(device) for name, trial in trials().items()}
    bundled = [*Path(torch.__file__).parent.parent.glob("nvidia/**/bin/ptxas")]
    # pip's matches the NVVM beside it, whose PTX may be too new for the system's.
    ptxas = bundled[0] if bundled else shutil.which("ptxas")
    card = SimpleNamespace(compute_capability=(7, 5))
    for kernel, kinds in calls:
        with patch("numba.cuda.dispatcher.get_current_device", lambda: card):
            ptx, _ = cuda.compile_ptx(launcher.for_cuda(kernel).py_func, kinds, cc=(7, 5))
        Path("kernel.ptx").write_text(ptx)
        for chip in ("sm_75", "sm_90"):
            words = [ptxas, "-v", f"-arch={chip}", "kernel.ptx", "-o", os.devnull]
            log = subprocess.run(words, capture_output=True, text=True).stderr
            assert "error" not in log, log
            found.append(
                {
                    "kernel": kernel.name,
                    "registers": int(re.search(r"(\d+) registers", log)[1]),
                    "stack": max(map(int, re.findall(r"(\d+) bytes stack", log))),
                    "spilled": sum(map(int, re.findall(r"(\d+) bytes spill", log))),
                    "outside": re.findall(r"\.extern \.func.*", ptx),
                }
            )
    missed = never_launched({kernel.name for kernel, _ in calls})
    return {"faults": faults, "missed": missed, "kernels": found}


def on_a_plain_processor():
    return {name: trial.fault(torch.device("cpu")) for name, trial in trials().items()}


torch.set_num_threads(1)
print(json.dumps(globals()[sys.argv[1]]()))
