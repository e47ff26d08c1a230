"""The mountain car and the pursuit."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import torch
from torch import Tensor, nn

from spsa_torch.arena.table import TableObjective
from spsa_torch.assessment.car_trials import car_trials
from spsa_torch.core.game import Costs, Game, Luck
from spsa_torch.envs.backend import Trial, launcher_for, use_kernel
from spsa_torch.envs.control import MountainCar, Pursuit
from spsa_torch.players.control import CarPolicy, PursuerPolicy

_TRIALS_AT_ONCE = 30_000


class ControlObjective(TableObjective):
    """The return of one trial for each seed, between 0 and 1.

    The player is any module from the observation to the car's two action scores or the pursuers'
    two turns. The paper's policies play whole trials in a kernel.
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
        trial = _COMPILED.get(kinds) if size and self.tally is None else None
        if trial and use_kernel(population, trial):
            from spsa_torch.envs.control import compiled  # Numba is slow to import.

            run: Any = compiled.pursuit_payoffs if kinds[0] is Pursuit else compiled.car_payoffs
            return run(self.env, population.float(), seeds.long().flatten()).view(seeds.shape)
        return super().__call__(population, seeds)


def _trial(env: MountainCar | Pursuit, policy: type[nn.Module], weights: list[float]) -> Trial:
    def play(device: torch.device) -> list[Tensor]:
        objective = ControlObjective(env, policy().to(device))
        population = torch.tensor([weights, [weight + 0.25 for weight in weights]], device=device)
        return [objective(population, torch.arange(32, device=device).view(2, 16))]

    # A near miss can magnify a difference in the last place.
    return Trial(type(env).__name__, play, tolerance=1e-3, agreeing=0.9)


_COMPILED = {
    (MountainCar, CarPolicy): _trial(MountainCar(), CarPolicy, [0, 0, 0, 0, 1.0, 0, 0, 0]),
    (Pursuit, PursuerPolicy): _trial(Pursuit(), PursuerPolicy, [1.0, 0, 2, 0, 0, 0] * 2),
}


class Control(Game):
    rules = (MountainCar, Pursuit)
    trials = tuple(_COMPILED.values())

    def costs(self, device: torch.device, players: Sequence[nn.Module]) -> Costs:
        steps = self.env.max_steps
        if not any((type(self.env), type(player)) in _COMPILED for player in players):
            return Costs(0.1e-6 * steps, steps / 4, 100 * steps, 500 * steps)
        if launcher_for(device):
            return Costs(4e-6, 0, 15, 100)
        return Costs(4e-6, 0, 100 * steps, 500 * steps)

    def luck(self, objective: Any) -> Luck | None:
        if not isinstance(self.env, MountainCar) or not isinstance(objective, ControlObjective):
            return None
        return Luck(partial(car_trials, self.env), _TRIALS_AT_ONCE)
