"""Strens and Moore's mountain car (2001, §5): wind, a hidden mass and slope, and a cliff."""

import math
from dataclasses import dataclass
from typing import ClassVar, NamedTuple, Self

import torch
from torch import Tensor

from spsa_torch.envs.randomness import uniform
from spsa_torch.envs.starts import start_of

LEFT, RIGHT = -1.2, 0.5
TOP_SPEED = 0.07
GRAVITY = 2.5
TICK = 0.001
STEPS = 1024
START_STREAM, WIND_STREAM = 0, 1


class CarState(NamedTuple):
    """Every field is [B]."""

    seeds: Tensor
    position: Tensor
    velocity: Tensor
    mass: Tensor
    slope: Tensor
    furthest: Tensor
    steps: Tensor

    @property
    def done(self) -> Tensor:
        return (self.position <= LEFT) | (self.position >= RIGHT) | (self.steps >= STEPS)

    @property
    def to_act(self) -> Tensor:
        return torch.zeros_like(self.steps)

    def select(self, rows: Tensor) -> Self:
        return type(self)(*(field[rows] for field in self))


@dataclass(frozen=True)
class MountainCar:
    """Swing up to the hilltop and arrive slowly. Action 0 pushes left and action 1 right.

    `wind` is the largest random force, in units of the engine's. The paper prints 10.
    """

    wind: float = 10.0

    players: ClassVar[int] = 1
    unit: ClassVar[str] = "return"
    max_steps: ClassVar[int] = STEPS
    payoff_bounds: ClassVar[tuple[float, float]] = (0.0, 1.0)
    pairs_starts: ClassVar[bool] = True

    def __post_init__(self) -> None:
        if not 0 <= self.wind < math.inf:
            raise ValueError(f"wind must be finite and not negative, got {self.wind}")

    def init(self, seeds: Tensor) -> CarState:
        draws = uniform(
            start_of(seeds), START_STREAM, torch.arange(3, device=seeds.device)[:, None]
        )
        position = -0.7 * draws[0]
        mass, slope = (2 * draws[1:] - 1).exp()
        velocity, steps = torch.zeros_like(position), torch.zeros_like(seeds)
        return CarState(seeds, position, velocity, mass, slope, position, steps)

    def observe(self, state: CarState) -> Tensor:
        """[B, 2]: position and velocity, each scaled to [-1, 1]."""
        position = (state.position - LEFT) * (2 / (RIGHT - LEFT)) - 1
        return torch.stack([position, state.velocity * (1 / TOP_SPEED)], -1)

    def legal(self, state: CarState) -> Tensor:
        return torch.ones(len(state.seeds), 2, dtype=torch.bool, device=state.seeds.device)

    def step(self, state: CarState, actions: Tensor) -> CarState:
        gust = self.wind * (2 * uniform(state.seeds, WIND_STREAM, state.steps) - 1)
        force = 2 * actions - 1 + gust - GRAVITY * state.slope * (3 * state.position).cos()
        velocity = (state.velocity + force * (TICK / state.mass)).clamp(-TOP_SPEED, TOP_SPEED)
        moving = ~state.done
        position = (state.position + velocity).clamp(LEFT, RIGHT).where(moving, state.position)
        return state._replace(
            position=position,
            velocity=velocity.where(moving, state.velocity),
            furthest=state.furthest.maximum(position),
            steps=state.steps + moving,
        )

    def payoffs(self, state: CarState) -> Tensor:
        """Up to 1/4 for falling off late, up to 1/2 for climbing high, up to 1 for arriving."""
        fallen = state.steps / (4 * STEPS)
        stranded = 0.25 + (0.4159 * state.furthest + 0.4991) ** 4
        arrived = 1 - 7.142 * state.velocity.abs()
        payoffs = fallen.where(state.position <= LEFT, stranded)
        return arrived.where(state.position >= RIGHT, payoffs)[:, None]
