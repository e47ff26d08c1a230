"""Spoils several of Glaurung's options, tunes them, and confirms the result with `sprt`.

python -m benchmarks.tuning.spoilt [--seeds 3] [--games 600] [--workers 2] [--out DIR] [--tiny]
"""

import argparse
import shutil
import tempfile
import warnings
from pathlib import Path
from typing import Any

from spsa_torch.cli._tables import markdown_table
from spsa_torch.tuning.job import Job, executor_node
from spsa_torch.tuning.sprt import Sprt
from spsa_torch.tuning.sprt_plan import Request
from spsa_torch.tuning.tuner import Tuner

PARAMS = str(Path(__file__).parents[2] / "examples" / "glaurung.txt")
GAMES: dict[str, Any] = {
    "engine": shutil.which("glaurung") or "/usr/games/glaurung",
    "depth": 1,
    "option": ["Threads=1", "Hash=4"],
    "resign": "movecount=3 score=600",
    "draw": "movenumber=40 movecount=8 score=10",
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--games", type=int, default=600)
    parser.add_argument("--workers", type=int, default=2)
    parser.add_argument("--out", help="keep the runs in this folder")
    parser.add_argument("--tiny", action="store_true")
    args, rows = parser.parse_args(), []
    executor = executor_node("local", args.workers, None)
    seeds, games, most = (1, 20, 2) if args.tiny else (args.seeds, args.games, 4000)
    for seed in range(seeds):
        with tempfile.TemporaryDirectory() as scratch, warnings.catch_warnings(action="ignore"):
            out = f"{args.out or scratch}/{seed}"
            job = Job(PARAMS, games, seed=seed, out=f"{out}/tune", **GAMES)
            tuned = Tuner(job.settings(executor, progress=False)).run()
            lists: dict[str, Any] = {
                "engine_params": f"{out}/tune/tuned.txt",
                "against_params": PARAMS,
            }
            request = Request(elo0=0, elo1=20, games=most, seed=seed, **lists, **GAMES)
            test = Sprt(request.plan(), f"{out}/sprt").run(executor, progress=False)
        values = ", ".join(map(str, tuned["parameters"].values()))
        gains = ["{elo:+.0f} ± {elo_ci95:.0f}".format(**result) for result in (tuned, test)]
        rows.append([str(seed), values, gains[0], "{verdict} in {games}".format(**test), gains[1]])
    print(markdown_table(["seed", "tuned values", "verification", "sprt, games", "its Elo"], rows))


if __name__ == "__main__":
    main()
