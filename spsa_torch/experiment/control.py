"""The mountain car and the pursuit as objectives."""

from typing import Any

import torch
from torch import Tensor, nn

from spsa_torch.envs.backend import use_kernel
from spsa_torch.envs.control import MountainCar, Pursuit
from spsa_torch.optim import call_population
from spsa_torch.players.control import CarPolicy, PursuerPolicy

_STEPS_BETWEEN_SYNCS = 128


class ControlObjective:
    """The return of one trial for each seed, between 0 and 1.

    The player is any module from the observation to the car's two action scores or the pursuers'
    two turns. On the CPU, the paper's policies run in a compiled kernel.
    """

    unit = "return"
    games_per_seed = 1

    def __init__(self, env: MountainCar | Pursuit, player: nn.Module) -> None:
        self.env: Any = env
        self.player = player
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
        return self._roll_out(population, seeds)

    def _roll_out(self, population: Tensor, seeds: Tensor) -> Tensor:
        state = self.env.init(seeds.flatten())
        for step in range(1, self.env.max_steps + 1):
            observation = self.env.observe(state).unflatten(0, seeds.shape)
            outputs = call_population(self.player, population, observation, batched=True)
            if outputs.shape != (*seeds.shape, 2):
                name, got = type(self.player).__name__, list(outputs.shape[1:])
                raise ValueError(f"{name} must return shape [batch, 2], got {got}")
            outputs = outputs.flatten(0, 1)
            actions = outputs if isinstance(self.env, Pursuit) else outputs.argmax(1)
            state = self.env.step(state, actions)
            if step % _STEPS_BETWEEN_SYNCS == 0 and not seeds.is_meta and state.done.all():
                break
        return self.env.payoffs(state).reshape(seeds.shape)
