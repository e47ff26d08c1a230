"""Two Ray nodes on loopback: the overhead of an iteration, and a run that loses one of them.

python -m benchmarks.tuning.cluster [--iterations 20]
"""

import argparse
import statistics
import tempfile
import threading
import time
from functools import partial
from pathlib import Path

import torch
from torch import Tensor

from benchmarks.tuning.loopback import isolate, two_nodes
from spsa_torch.core.objective import Objective
from spsa_torch.executors.ray import RayExecutor
from spsa_torch.training.composition import compose
from spsa_torch.training.trainer import Trainer


class Idle(Objective):
    """Costs nothing, so that all the time is the executor's."""

    unit, games_per_seed, max_games = "", 1, 400

    def __call__(self, population: Tensor, seeds: Tensor) -> Tensor:
        return torch.zeros(seeds.shape)


def overhead(pieces: int) -> float:
    objective, seconds = RayExecutor().bind(Idle()), []
    population, seeds = torch.zeros(20 * pieces, 141), torch.zeros(20 * pieces, 20).long()
    for _ in range(30):
        began = time.perf_counter()
        objective(population, seeds)
        seconds.append(time.perf_counter() - began)
    return statistics.median(seconds)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--iterations", type=int, default=20)
    shared = [f"iterations={parser.parse_args().iterations}", "executor.chunk_games=10000"]
    shared += ["progress=false", "device=cpu", "evaluation.test_games=20000"]
    isolate()
    torch.set_num_threads(1)
    with two_nodes() as (cluster, second), tempfile.TemporaryDirectory() as scratch:
        for pieces in (1, 2, 16, 128):
            print(f"{pieces:3} pieces: {1000 * overhead(pieces):.1f} ms an iteration")
        players: list[dict[str, Tensor]] = []
        for name in ("local", "ray", "ray, one node killed"):
            out = Path(scratch) / str(len(players))
            trainer = Trainer(compose(*shared, f"executor={name.split(',')[0]}", f"out={out}"))
            if "killed" in name:
                threading.Timer(2, partial(cluster.remove_node, second, False)).start()
            result = trainer.run()
            players.append(torch.load(out / "checkpoint.pt", weights_only=True)["player"])
            same = all(map(torch.equal, players[0].values(), players[-1].values()))
            seconds = result["training_seconds"] / result["iterations"]
            print(
                f"{name}: {seconds:.3f} s an iteration, {result['score']:+.6f}, same bits: {same}"
            )


if __name__ == "__main__":
    main()
