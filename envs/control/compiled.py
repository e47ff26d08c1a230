"""Payoffs [B] of whole trials through the kernels, for seeds [B] and a population [P, d].

Members take equal runs of the seeds. On the CPU, starts come from the torch rules themselves; on
other devices that would be most of the launches.
"""

import functools

import numpy as np
import torch
from torch import Tensor

from spsa_torch.envs.control import kernels, mountain_car, pursuit
from spsa_torch.envs.kernels.launching import Kernel, width_on
from spsa_torch.envs.starts import start_of

_CACHED_STARTS = 256


def _placed(kernel: Kernel, seeds: Tensor) -> Tensor:
    starts = seeds.new_empty(3, len(seeds), dtype=torch.float32)
    kernel(len(seeds), starts, seeds)
    return starts


def car_payoffs(env: mountain_car.MountainCar, population: Tensor, seeds: Tensor) -> Tensor:
    if seeds.is_cpu:
        start = env.init(seeds)
        starts = torch.stack([start.position, start.mass, start.slope])
    else:
        starts = _placed(kernels.place_cars, seeds)
    ends, trials = starts.new_empty(4, len(seeds)), (population, seeds, starts)
    kernels.drive(len(seeds), ends, trials, env.max_steps, np.float32(env.wind), cost=5000)
    position, velocity, furthest, steps = ends
    end = mountain_car.CarState(seeds, position, velocity, starts[1], starts[2], furthest, steps)
    return env.payoffs(end)[:, 0]


@functools.lru_cache(maxsize=32)
def _evaders(starts: bytes) -> Tensor:
    start = pursuit.Pursuit().init(torch.tensor(np.frombuffer(starts, np.int64), device="cpu"))
    return torch.cat([start.position[:, 2].T, start.course[None]])


def pursuit_payoffs(env: pursuit.Pursuit, population: Tensor, seeds: Tensor) -> Tensor:
    if seeds.is_cpu:  # Searches replay a few starts, and setting those up costs as much as flying.
        evaders = _evaders if len(seeds) <= _CACHED_STARTS else _evaders.__wrapped__
        starts = evaders(start_of(seeds).numpy().tobytes())
    else:
        starts = _placed(kernels.place_evaders, seeds)
    weights = population.T[..., None].expand(-1, -1, len(seeds) // max(len(population), 1))
    ranges, rows = starts.new_empty(2, len(seeds)), -(-len(seeds) // width_on(seeds.device))
    kernels.fly(rows, ranges, (weights.flatten(1), seeds, starts), env.max_steps, cost=100_000)
    return pursuit.final_payoffs(ranges[0], ranges[1] <= pursuit.MISS_DISTANCE)
