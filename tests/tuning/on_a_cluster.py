"""Run by test_ray.py: local runs beside runs on two Ray nodes that meet with accidents."""

import json
import os
import signal
import sys
import warnings
from pathlib import Path

import torch

from benchmarks.tuning.loopback import isolate, two_nodes
from spsa_torch.executors.local import LocalExecutor
from spsa_torch.executors.ray import RayExecutor
from spsa_torch.training.composition import compose
from spsa_torch.training.trainer import Trainer
from spsa_torch.tuning.job import Job, executor_node
from spsa_torch.tuning.tuner import Tuner

POOL = (
    "progress=false device=cpu iterations=6 env.samples=8 opponent=pool opponent.past_selves=1 "
    "opponent.snapshot_every=2 optimizer.perturbations=8 optimizer.evaluations=8 "
    "executor.chunk_games=64 evaluation.games=40 evaluation.test_games=40"
)


class Freezes:
    """Stops the first worker that evaluates it."""

    unit, games_per_seed = "", 1

    def __init__(self, mark):
        self.mark = mark

    def __call__(self, population, seeds):
        if self.mark and seeds[0, 0] == 0 and not self.mark.exists():
            self.mark.write_text(str(os.getpid()))
            os.kill(os.getpid(), signal.SIGSTOP)
        return population[:, :1] * seeds


def timeless(result):
    return {key: value for key, value in result.items() if "second" not in key}


def trained(executor, accident=None):
    trainer = Trainer(compose(*POOL.split(), f"executor={executor}", f"out={executor}"))
    step = trainer.parts.learner.step

    def eventful_step():
        if accident and trainer.record.iteration == 4:
            accident()
        return step()

    trainer.parts.learner.step = eventful_step
    result = timeless(trainer.run())
    weights = torch.load(f"{executor}/checkpoint.pt", weights_only=True)["player"]
    return result, [tensor.tolist() for tensor in weights.values()]


def tuned(executor):
    Path("params.txt").write_text("x,0.0,-9,9,1,0.002")
    program = "awk 'BEGIN { if (ARGV[2] % 5 == 4) exit 1; print -(ARGV[1] - 3) ^ 2 }' {x} {seed}"
    job = Job("params.txt", 60, command=program, out=f"tuned_{executor}")
    return timeless(Tuner(job.settings(executor_node(executor, None, None), False)).run())


isolate()
torch.set_num_threads(1)
try:
    RayExecutor("127.0.0.1:1").slots()  # a closed port of our own namespace
except ConnectionError as error:
    refused = str(error)
with two_nodes() as (cluster, second), warnings.catch_warnings(record=True) as caught:
    found = {"refused": refused, "tuning": [tuned("local"), tuned("ray")]}
    found["training"] = [
        trained("local"),
        trained("ray", lambda: cluster.remove_node(second, False)),
    ]
    cluster.add_node(num_cpus=1, object_store_memory=10**8)
    batch, mark = (torch.rand(8, 1), torch.arange(16).view(8, 2)), Path("frozen").absolute()
    found["freezing"] = [
        LocalExecutor().bind(Freezes(None))(*batch).tolist(),
        RayExecutor(chunk_games=4, patience=0.5).bind(Freezes(mark))(*batch).tolist(),
    ]
    found["froze"] = mark.exists() and any("silent" in str(one.message) for one in caught)
    if Path(f"/proc/{mark.read_text()}").exists():
        os.kill(int(mark.read_text()), signal.SIGKILL)
json.dump(found, sys.stdout)
