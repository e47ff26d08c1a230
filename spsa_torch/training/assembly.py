"""From settings to the objects that a run trains with."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import torch
from torch import nn

from spsa_torch.core.components import build, takes
from spsa_torch.core.devices import pick_device
from spsa_torch.core.learner import Learner
from spsa_torch.core.objective import Objective
from spsa_torch.core.vectors import trainable
from spsa_torch.envs.randomness import scenario_seeds
from spsa_torch.games import game_for
from spsa_torch.games._saved import load_weights, read_player
from spsa_torch.learners.deck_reuse import DeckReuse
from spsa_torch.learners.probe_learner import ProbeLearner
from spsa_torch.training.settings import Settings

_TORCH_STREAM = 100


@dataclass
class Parts:
    player: nn.Module
    opponent: nn.Module | None
    learner: Learner
    # For scores: always antithetic, and against opponents that training never changes.
    judge: Objective


@contextmanager
def seeded(seed: int, iteration: int) -> Iterator[None]:
    """Make torch's own generator a function of the iteration, for modules that draw from it."""
    devices = [torch.accelerator.current_device_index()] if torch.accelerator.is_available() else []
    kind = torch.accelerator.current_accelerator() if devices else None
    with torch.random.fork_rng(devices, device_type=kind.type if kind else "cuda"):
        torch.manual_seed(int(scenario_seeds(seed, _TORCH_STREAM, 1, start=iteration)))
        yield


def assemble(settings: Settings, resuming: bool = False) -> Parts:
    """Build and check everything, before anything is written."""
    device = pick_device(settings.device)
    offered: dict[str, Any] = {"seed": settings.seed, "device": device}
    env = offered["env"] = build("env", settings.env, **offered) if settings.env else None
    if env is not None and not takes("env", settings.env["_target_"], "device"):
        device = offered["device"] = pick_device(settings.device, game_for(env))
    player = offered["player"] = build("player", settings.player, **offered).to(device).eval()
    if not trainable(player):
        raise ValueError(f"player: {type(player).__name__} has no parameters to train")
    if settings.start_from is not None and not resuming:
        load_weights(player, read_player(settings.start_from), settings.start_from)
    executor = build("executor", settings.executor, device=device)

    def table(training: bool) -> dict[str, Any]:
        opponent = None
        if settings.opponent:
            opponent = build("opponent", settings.opponent, **offered).to(device).eval()
        parts = {**offered, "opponent": opponent, "training": training}
        parts["antithetic"] = settings.antithetic or not training
        return {
            **parts,
            "objective": executor.bind(build("objective", settings.objective, **parts)),
        }

    training = table(training=True)
    learner = build(
        "optimizer",
        settings.optimizer,
        **training,
        params=trainable(player),
        maximize=True,
        common_random_numbers=settings.common_random_numbers,
    )
    if isinstance(learner, torch.optim.Optimizer):
        if not hasattr(learner, "ask"):
            raise ValueError(
                f"optimizer: {type(learner).__name__} needs gradients; a game has none"
            )
        evaluations = settings.optimizer.get("evaluations", 1)
        reuse = DeckReuse(settings.deck_reuse, settings.deck_sharing)
        learner = ProbeLearner(learner, training["objective"], reuse, evaluations)
    return Parts(player, training["opponent"], learner, table(training=False)["objective"])
