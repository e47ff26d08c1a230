"""The luck in the mountain car's trials: its start, mass and slope, and every gust of wind.

Each feature is a draw with a known mean of zero, times something settled before that draw.
"""

import math

import torch
from torch import Tensor, nn

from spsa_torch.envs.control import MountainCar
from spsa_torch.envs.control.mountain_car import START_STREAM, WIND_STREAM
from spsa_torch.envs.randomness import uniform
from spsa_torch.envs.starts import start_of

_WAVES = 4  # cosines along each of the three draws of the start
_GRID = 10  # knots along position and along velocity
_STEPS_BETWEEN_SYNCS = 16


def _start_features(draws: Tensor) -> Tensor:
    """Products of cosines over uniform draws [B, 3]. All but the constant one have mean zero."""
    a, b, c = (
        (math.pi * draws[..., None] * torch.arange(_WAVES, device=draws.device)).cos().unbind(1)
    )
    return (a[:, :, None, None] * b[:, None, :, None] * c[:, None, None]).flatten(1)[:, 1:]


def _add_gusts(sums: Tensor, trials: Tensor, observation: Tensor, gusts: Tensor) -> None:
    """Share each gust among the four knots around where the car was."""
    place = ((observation + 1) * ((_GRID - 1) / 2)).clamp(0, _GRID - 1.001)
    (row, column), (down, across) = place.long().unbind(1), place.frac().unbind(1)
    corner = (trials * _GRID + row) * _GRID + column
    for step, share in ((0, gusts * (1 - down)), (_GRID, gusts * down)):
        sums.index_add_(0, corner + step, share * (1 - across))
        sums.index_add_(0, corner + step + 1, share * across)


@torch.no_grad()
def car_trials(env: MountainCar, player: nn.Module, seeds: Tensor) -> tuple[Tensor, Tensor, Tensor]:
    """For each seed: the return, a hand-made luck of zero, and the advantages."""
    state, trials = env.init(seeds), torch.arange(len(seeds), device=seeds.device)
    payoffs = torch.zeros(len(seeds), device=seeds.device)
    sums = payoffs.new_zeros(len(seeds) * _GRID**2)
    for step in range(1, env.max_steps + 1):
        observation = env.observe(state)
        gusts = (2 * uniform(state.seeds, WIND_STREAM, state.steps) - 1) / state.mass
        _add_gusts(sums, trials, observation, gusts * ~state.done)
        state = env.step(state, player(observation).argmax(1))
        if step % _STEPS_BETWEEN_SYNCS == 0 or step == env.max_steps:
            payoffs[trials] = env.payoffs(state)[:, 0]
            going = (~state.done).nonzero()[:, 0]
            state, trials = state.select(going), trials[going]
            if not len(trials):
                break
    draws = uniform(start_of(seeds)[:, None], START_STREAM, torch.arange(3, device=seeds.device))
    hidden = torch.nn.functional.pad(draws[:, 1:] - 0.5, (1, 0), value=1.0)  # 1, mass and slope
    wind = (sums.view(len(seeds), 1, -1) * hidden[..., None]).flatten(1)
    return payoffs, torch.zeros_like(payoffs), torch.cat([_start_features(draws), wind], dim=1)
