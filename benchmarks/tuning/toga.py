"""RSPSA against the classic schedule on Debian's toga2 at depth 2, started at Material=20.

python -m benchmarks.tuning.toga [--seeds 3] [--workers 2] [--engine /usr/games/toga2]

The start is so weak that all results against it look alike, so each also plays toga2's own values.
"""

import argparse
import tempfile
import time
from pathlib import Path
from typing import Any

import numpy as np

from spsa_torch.cli._tables import markdown_table
from spsa_torch.executors.local import Chunked
from spsa_torch.stats import elo
from spsa_torch.tuning.job import Job, executor_node
from spsa_torch.tuning.tuner import Tuner
from spsa_torch.tuning.values import ParameterValues
from spsa_torch.tuning.verification import verify

PARAMS = Path(__file__).parents[2] / "examples" / "toga2.txt"
RUNS = (("classic", 400), ("rspsa", 400), ("rspsa", 200))
VERIFY, AGAINST_OWN = 100, 200  # games


def against_own_values(tuner: Tuner, workers: int) -> dict[str, Any]:
    objective = tuner.judge.objective
    objective.player = ParameterValues(PARAMS.read_text().replace("Material,20", "Material,100"))
    judge = Chunked(objective, 2, workers)
    return verify(judge, tuner.player, AGAINST_OWN, tuner.settings.seed, progress=False)


def pooled(results: list[dict[str, Any]]) -> str:
    return "{:+.0f} ± {:.0f}".format(*elo(np.sum([one["pentanomial"] for one in results], 0)))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--workers", type=int, default=2)
    parser.add_argument("--engine", default="/usr/games/toga2")
    args, rows = parser.parse_args(), []
    for method, games in RUNS:
        results, rematches, seconds = [], [], 0.0
        for seed in range(args.seeds):
            with tempfile.TemporaryDirectory() as out:
                job = Job(str(PARAMS), games + VERIFY + 2, engine=args.engine, depth=2)
                job.option, job.method, job.verify = ["Hash=4"], method, VERIFY
                job.seed, job.out = seed, out
                settings = job.settings(executor_node("local", args.workers, None), False)
                tuner, began = Tuner(settings), time.perf_counter()
                results.append(tuner.run())
                seconds += (time.perf_counter() - began) / args.seeds
                rematches.append(against_own_values(tuner, args.workers))
        materials = ", ".join(str(result["parameters"]["Material"]) for result in results)
        each = ", ".join(f"{result['elo']:+.0f}" for result in results)
        figures = pooled(results), pooled(rematches), f"{seconds:.0f}"
        rows.append([method, str(games), materials, each, *figures])
    header = ["method", "games", "Material", "Elo by seed", "pooled", "against its own", "seconds"]
    print(markdown_table(header, rows))


if __name__ == "__main__":
    main()
