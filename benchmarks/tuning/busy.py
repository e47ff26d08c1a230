"""How busy `tune` keeps its workers when runs differ in length.

python -m benchmarks.tuning.busy [--evaluations 4000] [--ray] [--tiny]

The command sleeps for 0.1 to 0.5 s, by its seed. Busy is the time slept, as a share of all that the
workers had from the first step to the last.
"""

import argparse
import shlex
import tempfile
import time
import warnings
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from benchmarks.tuning.loopback import isolate, two_nodes
from spsa_torch.training.monitor import Monitor
from spsa_torch.tuning.job import Job, executor_node
from spsa_torch.tuning.tuner import Tuner

SLEEPER = 'ms=$((100 + $2 % 400)); sleep 0.$ms; echo $ms >> "$0"; echo $1'


class Timed(Tuner):
    def _iterate(self, monitor: Monitor) -> None:
        self.diary.write_text("")
        began = time.perf_counter()
        super()._iterate(monitor)
        self.seconds = time.perf_counter() - began
        self.slept = sum(map(int, self.diary.read_text().split())) / 1000

    diary: Path


def busy(executor: dict[str, Any], workers: int, evaluations: int, asynchronous: bool) -> float:
    with tempfile.TemporaryDirectory() as scratch, warnings.catch_warnings(action="ignore"):
        (params := Path(scratch, "params.txt")).write_text("x,0.0,-9,9,1,0.002")
        command = shlex.join(["sh", "-c", SLEEPER, f"{scratch}/slept"]) + " {x} {seed}"
        job = Job(str(params), evaluations, command, verify=4, out=f"{scratch}/run")
        tuner = Timed(job.settings(executor, progress=False), asynchronous)
        tuner.diary = Path(scratch, "slept")
        tuner.run()
    return tuner.slept / (workers * tuner.seconds)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--evaluations", type=int, default=4000)
    parser.add_argument("--workers", type=int, default=32)
    parser.add_argument("--ray", action="store_true", help="on a cluster on loopback")
    parser.add_argument("--tiny", action="store_true")
    args = parser.parse_args()
    evaluations, workers = 20 if args.tiny else args.evaluations, args.workers
    with ExitStack() as stack:
        executor = executor_node("local", workers, None)
        if args.ray:
            isolate()
            cluster, _ = stack.enter_context(two_nodes())
            cluster.add_node(num_cpus=workers - 2, object_store_memory=10**8)
            executor = executor_node("ray", None, None)
            busy(executor, workers, 8 * workers, True)  # Ray's workers take long to start.
        for asynchronous in (True, False):
            share = busy(executor, workers, evaluations, asynchronous)
            print(
                f"{workers} workers, {'--async' if asynchronous else 'in steps'}: {share:.1%} busy"
            )


if __name__ == "__main__":
    main()
