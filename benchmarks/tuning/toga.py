"""RSPSA against the classic schedule on Debian's toga2 at depth 2, started at Material=20.

python -m benchmarks.tuning.toga [--seeds 3] [--workers N] [--engine /usr/games/toga2]
"""

import argparse
import tempfile
import time
from pathlib import Path

import numpy as np

from spsa_torch.cli._tables import markdown_table
from spsa_torch.experiment.tuning.job import Job, executor_node
from spsa_torch.experiment.tuning.tuner import Tuner
from spsa_torch.stats import elo

PARAMS = Path(__file__).parents[2] / "examples" / "toga2.txt"
RUNS = (("classic", 400), ("rspsa", 400), ("rspsa", 200))
VERIFY = 100


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--workers", type=int)
    parser.add_argument("--engine", default="/usr/games/toga2")
    args, rows = parser.parse_args(), []
    for method, games in RUNS:
        results, began = [], time.perf_counter()
        for seed in range(args.seeds):
            with tempfile.TemporaryDirectory() as out:
                job = Job(str(PARAMS), games + VERIFY + 2, engine=args.engine, depth=2)
                job.option, job.method, job.verify = ["Hash=4"], method, VERIFY
                job.seed, job.out = seed, out
                settings = job.settings(executor_node("local", args.workers, None), False)
                results.append(Tuner(settings).run())
        pooled = elo(np.sum([result["pentanomial"] for result in results], 0))
        materials = ", ".join(str(result["parameters"]["Material"]) for result in results)
        each = ", ".join(f"{result['elo']:+.0f}" for result in results)
        seconds = f"{(time.perf_counter() - began) / args.seeds:.0f}"
        rows.append(
            [method, str(games), materials, each, "{:+.0f} ± {:.0f}".format(*pooled), seconds]
        )
    print(markdown_table(["method", "games", "Material", "Elo by seed", "pooled", "seconds"], rows))


if __name__ == "__main__":
    main()
