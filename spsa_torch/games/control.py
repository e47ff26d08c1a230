"""The mountain car and the pursuit."""

from functools import partial
from typing import Any

import torch
from torch import Tensor, nn

from spsa_torch.arena.table import TableObjective
from spsa_torch.assessment.car_trials import car_trials
from spsa_torch.core.game import Game, Luck
from spsa_torch.envs.backend import use_kernel
from spsa_torch.envs.control import MountainCar, Pursuit
from spsa_torch.players.control import CarPolicy, PursuerPolicy

_TRIALS_AT_ONCE = 30_000


class ControlObjective(TableObjective):
    """The return of one trial for each seed, between 0 and 1.

    The player is any module from the observation to the car's two action scores or the pursuers'
    two turns. On the CPU, the paper's policies run in a compiled kernel.
    """

    def __init__(self, env: MountainCar | Pursuit, player: nn.Module) -> None:
        super().__init__(env, player)  # type: ignore[arg-type]
        if isinstance(player, CarPolicy if isinstance(env, Pursuit) else PursuerPolicy):
            raise ValueError(f"{type(player).__name__} cannot play {type(env).__name__}")

    @torch.no_grad()
    def __call__(self, population: Tensor, seeds: Tensor) -> Tensor:
        size = sum(p.numel() for p in self.player.parameters() if p.requires_grad)
        if seeds.ndim != 2 or population.shape != (len(seeds), size):
            shapes = f"{list(population.shape)} and {list(seeds.shape)}"
            raise ValueError(f"expected a population [P, {size}] and seeds [P, q], got {shapes}")
        seeds, kinds = seeds.to(population.device), (type(self.env), type(self.player))
        if use_kernel(population) and kinds in ((MountainCar, CarPolicy), (Pursuit, PursuerPolicy)):
            from spsa_torch.envs.control import compiled  # Numba is slow to import.

            run: Any = compiled.pursuit_payoffs if kinds[0] is Pursuit else compiled.car_payoffs
            weights = population.detach().float().repeat_interleave(seeds.shape[1], 0)
            return run(self.env, weights, seeds.flatten()).view(seeds.shape)
        return super().__call__(population, seeds)


class Control(Game):
    rules = (MountainCar, Pursuit)

    def luck(self, objective: Any) -> Luck | None:
        if not isinstance(self.env, MountainCar) or not isinstance(objective, ControlObjective):
            return None
        return Luck(partial(car_trials, self.env), _TRIALS_AT_ONCE)
