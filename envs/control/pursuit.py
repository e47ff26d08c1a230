"""Strens and Moore's game of two pursuers and one evader (2001, §4), in metres and seconds.

Bodies are numbered pursuer, pursuer, evader. One step is one decision: four ticks of flight.
"""

import math
from dataclasses import dataclass
from typing import ClassVar, NamedTuple, Self

import torch
from torch import Tensor

from spsa_torch.envs.randomness import uniform
from spsa_torch.envs.starts import start_of

# From the paper.
TICK, TICKS, STEPS = 0.002, 4, 500
MISS_DISTANCE = 2.0
ALERT_RANGE, DODGE_RANGE = 300.0, 20.0
RANGE_SCALE, SIGHT_RATE_GAIN, RANGE_RATE_SCALE = 100.0, 0.016 * math.pi, 500.0
# Left to us. Chances are for each step.
SPEEDS = (380.0, 420.0, 200.0)
TURN_RATES = (4.0, 4.0, 24.0)
PURSUER_OFFSET = 5.0
START_RANGES, START_BEARING = (300.0, 700.0), math.pi / 2
STEERING_GAIN = 4.0
ALERT_CHANCE, DODGE_CHANCE, RECOVER_CHANCE = 0.1, 0.5, 0.1

CRUISE, EVADE, DODGE_LEFT, DODGE_RIGHT = range(4)
START_STREAM, MOOD_STREAM = 0, 1


class PursuitState(NamedTuple):
    seeds: Tensor  # [B]
    position: Tensor  # [B, 3, 2]
    heading: Tensor  # [B, 3], radians
    course: Tensor  # [B]: the evader's first heading
    mood: Tensor  # [B]: the evader's hidden state
    evader_turn: Tensor  # [B], chosen from the last step's measurements
    measured: Tensor  # [B, 2, 5], one step old
    caught: Tensor  # [B]
    steps: Tensor  # [B]

    @property
    def done(self) -> Tensor:
        return self.caught | (self.steps >= STEPS)

    @property
    def to_act(self) -> Tensor:
        return torch.zeros_like(self.steps)

    def select(self, rows: Tensor) -> Self:
        return type(self)(*(field[rows] for field in self))


@dataclass(frozen=True)
class Pursuit:
    """One player steers both pursuers. Actions are turns in [-1, 1], [B, 2], positive to the left.

    They are continuous, so there is no mask of legal ones.
    """

    players: ClassVar[int] = 1
    unit: ClassVar[str] = "return"
    action_bounds: ClassVar = ((-1.0, -1.0), (1.0, 1.0))
    max_steps: ClassVar[int] = STEPS
    payoff_bounds: ClassVar[tuple[float, float]] = (0.0, 1.0)
    pairs_starts: ClassVar[bool] = True

    def init(self, seeds: Tensor) -> PursuitState:
        draws = uniform(
            start_of(seeds), START_STREAM, torch.arange(3, device=seeds.device)[:, None]
        )
        distance = START_RANGES[0] + (START_RANGES[1] - START_RANGES[0]) * draws[0]
        bearing, course = START_BEARING * (2 * draws[1] - 1), math.pi * (2 * draws[2] - 1)
        position, heading = draws.new_zeros(len(seeds), 3, 2), draws.new_zeros(len(seeds), 3)
        position[:, 0, 1], position[:, 1, 1] = PURSUER_OFFSET, -PURSUER_OFFSET
        position[:, 2], heading[:, 2] = distance[:, None] * _unit(bearing), course
        return PursuitState(
            seeds=seeds,
            position=position,
            heading=heading,
            course=course,
            mood=torch.full_like(seeds, CRUISE),
            evader_turn=torch.zeros_like(course),
            measured=draws.new_zeros(len(seeds), 2, 5),
            caught=torch.zeros_like(seeds, dtype=torch.bool),
            steps=torch.zeros_like(seeds),
        )

    def observe(self, state: PursuitState) -> Tensor:
        """[B, 2, 5]: each pursuer's bearing, nearness, sight-line rate, range rate and lag."""
        return state.measured

    def step(self, state: PursuitState, actions: Tensor) -> PursuitState:
        turns = torch.cat([actions.clamp(-1, 1), state.evader_turn[:, None]], 1)
        ticks = torch.arange(1, TICKS + 1, device=turns.device)[:, None, None]
        headings = state.heading + ticks * TICK * _each(turns, TURN_RATES)
        path = state.position + (TICK * _velocity(headings)).cumsum(0)
        mood, evader_turn = _evade(state)
        moved = state._replace(
            position=path[-1],
            heading=headings[-1],
            mood=mood,
            evader_turn=evader_turn,
            measured=_measure(state),
            caught=(_sight(path).norm(dim=-1) <= MISS_DISTANCE).any(0).any(-1),
            steps=state.steps + 1,
        )
        done = state.done
        return PursuitState._make(
            old.where(done.view(-1, *[1] * (old.ndim - 1)), new)
            for old, new in zip(state, moved, strict=True)
        )

    def payoffs(self, state: PursuitState) -> Tensor:
        """1 for a capture; otherwise 2D / (r + D), for the nearer pursuer's final range r."""
        return final_payoffs(_sight(state.position).norm(dim=-1).amin(-1), state.caught)[:, None]


def final_payoffs(nearest: Tensor, caught: Tensor) -> Tensor:
    return (2 * MISS_DISTANCE / (nearest + MISS_DISTANCE)).masked_fill(caught, 1)


def _unit(angle: Tensor) -> Tensor:
    return torch.stack([angle.cos(), angle.sin()], -1)


def _cross(a: Tensor, b: Tensor) -> Tensor:
    return a[..., 0] * b[..., 1] - a[..., 1] * b[..., 0]


def _each(values: Tensor, factors: tuple[float, ...]) -> Tensor:
    """Scale each body's value, without copying the factors to the device on every step."""
    return torch.stack([values[..., body] * factor for body, factor in enumerate(factors)], -1)


def _velocity(heading: Tensor) -> Tensor:
    return torch.stack([_each(heading.cos(), SPEEDS), _each(heading.sin(), SPEEDS)], -1)


def _sight(vectors: Tensor) -> Tensor:
    """The evader's vector less each pursuer's."""
    return vectors[..., 2:, :] - vectors[..., :2, :]


def _angle(heading: Tensor, target: Tensor) -> Tensor:
    facing = _unit(heading)
    return torch.atan2(_cross(facing, target), (facing * target).sum(-1))


def _measure(state: PursuitState) -> Tensor:
    sight, drift = _sight(state.position), _sight(_velocity(state.heading))
    distance = sight.norm(dim=-1)
    mean = distance.mean(-1, keepdim=True)
    measurements = [
        _angle(state.heading[:, :2], sight),
        (-distance / RANGE_SCALE).exp(),
        (SIGHT_RATE_GAIN * _cross(sight, drift) / distance**2).tanh(),
        (sight * drift).sum(-1) / distance / RANGE_RATE_SCALE,
        (distance - mean) / (distance + mean + MISS_DISTANCE),
    ]
    return torch.stack(measurements, -1)


def _evade(state: PursuitState) -> tuple[Tensor, Tensor]:
    """The evader's next mood, and the turn it makes in that mood."""
    sight, was = _sight(state.position), state.mood
    distance = sight.norm(dim=-1)
    nearest, draw = distance.amin(-1), uniform(state.seeds, MOOD_STREAM, state.steps)
    alerted = (was == CRUISE) & (nearest < ALERT_RANGE) & (draw < ALERT_CHANCE)
    cornered = (was == EVADE) & (nearest < DODGE_RANGE)
    recovered = (was >= DODGE_LEFT) & (nearest >= DODGE_RANGE) & (draw < RECOVER_CHANCE)
    mood = was.masked_fill(alerted, EVADE).masked_fill(recovered, CRUISE)
    mood = mood.masked_fill(cornered & (draw < DODGE_CHANCE), DODGE_LEFT)
    mood = mood.masked_fill(cornered & (draw < DODGE_CHANCE / 2), DODGE_RIGHT)

    away = sight[:, 0].where(distance[:, :1] <= distance[:, 1:], sight[:, 1])
    target = away.where((mood == EVADE)[:, None], _unit(state.course))
    turn = (STEERING_GAIN * _angle(state.heading[:, 2], target)).clamp(-1, 1)
    return mood, turn.masked_fill(mood == DODGE_LEFT, 1).masked_fill(mood == DODGE_RIGHT, -1)
