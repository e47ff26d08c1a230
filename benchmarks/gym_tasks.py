"""`env=gym` at its defaults, beside what RL Baselines3 Zoo reports for ARS tuned to each task.

python -m benchmarks.gym_tasks [--only TASK ...] [--seeds 0 1 2] [--workers N] [--peer]

`--peer` also runs sb3-contrib's ARS with the Zoo's settings. Seconds are those of training alone.
"""

import argparse
import tempfile
import time
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from spsa_torch.executors.processes import usable_cores
from spsa_torch.training.composition import compose
from spsa_torch.training.trainer import Trainer


class Task(NamedTuple):
    steps: int
    zoo: float | None = None
    ars: dict[str, Any] | None = None  # the Zoo's settings, where the peer is run


TASKS = {
    "CartPole-v1": Task(50_000, 500, {"policy": "LinearPolicy", "n_delta": 2}),
    "Acrobot-v1": Task(500_000, -83),
    "MountainCar-v0": Task(500_000, -122),
    "MountainCarContinuous-v0": Task(500_000, 96.7),
    "Pendulum-v1": Task(
        2_000_000,
        -213,
        {
            "policy": "MlpPolicy",
            "normalize": True,
            "learning_rate": 0.018,
            "n_delta": 4,
            "n_top": 1,
            "delta_std": 0.1,
            "policy_kwargs": {"net_arch": [16]},
            "zero_policy": False,
        },
    ),
    "Swimmer-v5": Task(
        2_000_000,
        355,
        {"policy": "LinearPolicy", "learning_rate": 0.02, "delta_std": 0.01, "n_delta": 1},
    ),
    # These had no part in choosing the defaults.
    "InvertedPendulum-v5": Task(200_000),
    "Reacher-v5": Task(500_000),
    "Hopper-v5": Task(500_000),
    "FrozenLake-v1": Task(500_000),
}


def ours(name: str, steps: int, seed: int, workers: int, tests: int) -> tuple[float, float]:
    """The test return, and the seconds until the test began, validation included."""
    with tempfile.TemporaryDirectory() as folder:
        sizes = f"steps={steps}", f"executor.workers={workers}", f"evaluation.test_games={tests}"
        words = f"env.id={name}", f"seed={seed}", f"out={folder}/run", "progress=false"
        settings, began = compose("env=gym", *words, *sizes), time.perf_counter()
        trainer = _Timed(settings)
        return trainer.run()["score"], trainer.trained_at - began


class _Timed(Trainer):
    def _finish(self, monitor: Any) -> dict[str, Any]:
        self.trained_at = time.perf_counter()
        return super()._finish(monitor)


def peer(name: str, steps: int, seed: int, workers: int, tests: int) -> tuple[float, float]:
    from sb3_contrib import ARS
    from sb3_contrib.common.vec_env import AsyncEval
    from stable_baselines3.common.env_util import make_vec_env
    from stable_baselines3.common.evaluation import evaluate_policy
    from stable_baselines3.common.vec_env import VecNormalize

    settings = dict(TASKS[name].ars or {})
    normalize = settings.pop("normalize", False)

    def make(offset: int = 0) -> Any:
        env = make_vec_env(name, seed=1000 * seed + offset)
        return VecNormalize(env, norm_reward=False) if normalize else env

    began, env = time.perf_counter(), make()
    model = ARS(env=env, seed=seed, device="cpu", **settings)
    makers = [partial(make, number + 1) for number in range(workers)]
    model.learn(steps, async_eval=AsyncEval(makers, model.policy) if workers > 1 else None)  # type: ignore[arg-type]
    seconds, env.training = time.perf_counter() - began, False
    return float(np.mean(evaluate_policy(model, env, tests)[0])), seconds


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=list(TASKS), default=list(TASKS))
    parser.add_argument("--seeds", type=int, nargs="+", default=range(5))
    parser.add_argument("--workers", type=int, default=usable_cores())
    parser.add_argument("--share", type=float, default=1.0, help="of each budget")
    parser.add_argument("--peer", action="store_true")
    parser.add_argument("--tiny", action="store_true", help="only show that it runs")
    args = parser.parse_args()
    if args.tiny:
        args.only, args.seeds, args.share, args.peer = ["CartPole-v1"], [0], 0.02, True
    ours("CartPole-v1", 0, 0, 1, 2)  # Imports are left out of the times.
    print("| task | method | steps | median | each seed | the Zoo's ARS | seconds |")
    print("| --- " * 7 + "|")
    for name in args.only:
        task = TASKS[name]
        steps, tests = round(task.steps * args.share), max(round(100 * args.share), 2)
        for method in (ours, peer) if args.peer and task.ars is not None else (ours,):
            runs = [method(name, steps, seed, args.workers, tests) for seed in args.seeds]
            returns, seconds = np.array(runs).T
            each = ", ".join(f"{value:.4g}" for value in returns)
            cells = [name, method.__name__, f"{steps:,}", f"{np.median(returns):.4g}", each]
            cells += str(task.zoo or ""), f"{np.median(seconds):.1f}"
            print("|", " | ".join(cells), "|", flush=True)


if __name__ == "__main__":
    main()
