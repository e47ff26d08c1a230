"""Train a player; arguments are Hydra overrides, such as optimizer=rspsa."""

import argparse
import shlex
import sys
from typing import Any


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("overrides", nargs=argparse.REMAINDER)


def _train(settings: Any) -> float:
    from spsa_torch.arena.evaluation import Score
    from spsa_torch.training.trainer import Trainer

    trainer = Trainer(settings)
    if settings.progress and sys.stderr.isatty():
        print(f"Training in {trainer.folder.path}. A first run compiles kernels.", file=sys.stderr)
    result, folder = trainer.run(), trainer.folder
    score = Score(result["score"], result["ci95"], result["games"])
    games = f"{score.games:,} fresh games"
    if distinct := result.get("distinct_games"):
        games = f"{distinct} distinct game{'s' * (distinct > 1)}"
    steps = f" of {result['training_steps']:,} steps" if "training_steps" in result else ""
    print(
        f"Score    {score} {result['unit']} (95%) on {games}, "
        f"from iteration {result['best_iteration']} of {result['iterations']}\n"
        f"Trained  {result['training_games']:,} games{steps}, "
        f"{result['games_per_second']:,.0f} a second\n"
        f"Results  {folder.result}\n"
        f"Player   {folder.player}\n"
        f"View     tensorboard --logdir {shlex.quote(str(folder.path))}"
    )
    return float(result["validation_score"])  # for sweepers, which must not see the test deals


def run(args: argparse.Namespace) -> None:
    from spsa_torch.training.composition import launch

    launch(_train, args.overrides)
