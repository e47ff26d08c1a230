"""Payoffs of whole trials through the CPU kernels: weights [B, d] and seeds [B] to [B]."""

import functools

import numpy as np
import torch
from torch import Tensor

from spsa_torch.envs.control import kernels, mountain_car, pursuit
from spsa_torch.envs.randomness import split
from spsa_torch.envs.starts import start_of

_CACHED_STARTS = 256
PURSUIT_RULES = kernels.PursuitRules._make(
    tuple(np.array(value, np.float32)) if isinstance(value, tuple) else np.float32(value)
    for value in (getattr(pursuit, name.upper()) for name in kernels.PursuitRules._fields)
)


def car_payoffs(env: mountain_car.MountainCar, weights: Tensor, seeds: Tensor) -> Tensor:
    start = env.init(seeds)
    constants = [getattr(mountain_car, name.upper()) for name in kernels.CarRules._fields[:-1]]
    ends = kernels.drive(
        weights.contiguous().numpy(),
        split(seeds, mountain_car.WIND_STREAM).numpy().view(np.uint64),
        torch.stack([start.position, start.mass, start.slope], -1).numpy(),
        env.max_steps,
        kernels.CarRules._make(np.array([*constants, env.wind], np.float32)),
    )
    position, velocity, furthest, steps = torch.from_numpy(ends).T
    end = start._replace(position=position, velocity=velocity, furthest=furthest, steps=steps)
    return env.payoffs(end)[:, 0]


@functools.lru_cache(maxsize=32)
def _bodies(starts: bytes) -> np.ndarray:
    start = pursuit.Pursuit().init(torch.tensor(np.frombuffer(starts, np.int64)))
    return torch.cat([start.position, start.heading[..., None]], -1).numpy()


def pursuit_payoffs(env: pursuit.Pursuit, weights: Tensor, seeds: Tensor) -> Tensor:
    # Searches replay a few starts over and over, and setting those up costs as much as flying them.
    bodies = _bodies if len(seeds) <= _CACHED_STARTS else _bodies.__wrapped__
    ranges = kernels.fly(
        weights.contiguous().numpy(),
        split(seeds, pursuit.MOOD_STREAM).numpy().view(np.uint64),
        bodies(start_of(seeds).numpy().tobytes()),
        env.max_steps,
        pursuit.TICKS,
        PURSUIT_RULES,
    )
    last, least = torch.from_numpy(ranges).T
    return pursuit.final_payoffs(last, least <= pursuit.MISS_DISTANCE)
