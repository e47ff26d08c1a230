"""Whole trials under the paper's policies, for the CPU and CUDA.

A car is a row. Pursuits fly side by side in a CPU's lanes, which needs float32 throughout, no
branches and no calls to libm; a trial's result is the same in any lane.
"""

import math
from typing import Any, NamedTuple

from numpy import float32 as f32
from numpy import uint64 as u64

from spsa_torch.envs.control import mountain_car as car
from spsa_torch.envs.control import pursuit
from spsa_torch.envs.control.pursuit import CRUISE, DODGE_LEFT, DODGE_RIGHT, EVADE
from spsa_torch.envs.kernels.lanes import Array, load, shared, store, to_float, where, width
from spsa_torch.envs.kernels.launching import Kernel
from spsa_torch.envs.kernels.maths import (
    HALF,
    ONE,
    PI,
    TWO,
    ZERO,
    clamp,
    expm1,
    split,
    tanh,
    uniform,
)
from spsa_torch.envs.starts import START_MASK

LEFT, RIGHT, TOP_SPEED = f32(car.LEFT), f32(car.RIGHT), f32(car.TOP_SPEED)
SPEEDS, TURN_RATES = tuple(map(f32, pursuit.SPEEDS)), tuple(map(f32, pursuit.TURN_RATES))
TICK = f32(pursuit.TICK)


@shared
def _start_draws(seed: Any, stream: int) -> tuple[Any, Any, Any]:
    key = split(u64(seed) & u64(START_MASK), stream)
    return uniform(key, 0), uniform(key, 1), uniform(key, 2)


@Kernel
def place_cars(row: int, lane: Any, out: Array, seeds: Array) -> None:
    """`MountainCar.init`: position, mass and slope."""
    a, b, c = _start_draws(seeds[row], car.START_STREAM)
    out[0, row] = f32(-0.7) * a
    out[1, row], out[2, row] = math.exp(TWO * b - ONE), math.exp(TWO * c - ONE)


@Kernel
def drive(row: int, lane: Any, out: Array, trials: Any, steps: int, wind: Any) -> None:
    """A car's start to its last position, velocity, furthest position and step."""
    population, seeds, starts = trials
    w, key = population[row * len(population) // len(seeds)], split(seeds[row], car.WIND_STREAM)
    position, mass, slope = starts[0, row], starts[1, row], starts[2, row]
    velocity, furthest, step = ZERO, position, 0
    while step < steps and LEFT < position < RIGHT:
        p = (position - LEFT) * (TWO / (RIGHT - LEFT)) - ONE
        still = w[0] + p * (w[1] + p * (w[2] + p * w[3]))
        moving = w[4] + p * (w[5] + p * (w[6] + p * w[7]))
        push = ONE if still + velocity * (ONE / TOP_SPEED) * moving > ZERO else -ONE
        gust = f32(wind) * (TWO * uniform(key, step) - ONE)
        force = push + gust - f32(car.GRAVITY) * slope * math.cos(f32(3) * position)
        velocity = clamp(velocity + force * (f32(car.TICK) / mass), -TOP_SPEED, TOP_SPEED)
        position = clamp(position + velocity, LEFT, RIGHT)
        furthest = max(furthest, position)
        step += 1
    out[0, row], out[1, row], out[2, row], out[3, row] = position, velocity, furthest, step


@Kernel
def place_evaders(row: int, lane: Any, out: Array, seeds: Array) -> None:
    """`Pursuit.init`: the evader's x, y and heading."""
    a, b, c = _start_draws(seeds[row], pursuit.START_STREAM)
    nearest, furthest = f32(pursuit.START_RANGES[0]), f32(pursuit.START_RANGES[1])
    distance = nearest + (furthest - nearest) * a
    bearing = f32(pursuit.START_BEARING) * (TWO * b - ONE)
    out[0, row], out[1, row] = distance * math.cos(bearing), distance * math.sin(bearing)
    out[2, row] = PI * (TWO * c - ONE)


class _Body(NamedTuple):
    x: Any
    y: Any
    dx: Any  # the heading, as a unit vector
    dy: Any


@shared
def _angle(body: _Body, target_x: Any, target_y: Any) -> Any:
    """atan2 of the cross and dot products: fold to within π/8 of zero, then a series."""
    x, y = body.dx * target_x + body.dy * target_y, body.dx * target_y - body.dy * target_x
    steep = abs(y) > abs(x)
    small, large = where(steep, abs(x), abs(y)), where(steep, abs(y), abs(x))
    wide = small > f32(0.41421356237) * large
    t = where(wide, small - large, small) / where(wide, small + large, large + f32(1e-30))
    s = t * t
    tail = f32(1 / 7) - s * (f32(1 / 9) - s * (f32(1 / 11) - s * f32(1 / 13)))
    angle = t * (ONE - s * (f32(1 / 3) - s * (f32(1 / 5) - s * tail)))
    angle += where(wide, f32(math.pi / 4), ZERO)
    angle = where(steep, HALF * PI - angle, angle)
    return math.copysign(where(x < ZERO, PI - angle, angle), y)


@shared
def _sight(pursuer: _Body, evader: _Body) -> tuple[Any, Any, Any]:
    x, y = evader.x - pursuer.x, evader.y - pursuer.y
    return x, y, x * x + y * y


@shared
def _pursue(body: _Body, partner: _Body, evader: _Body, speed: Any, w: Any) -> Any:
    """`PursuerPolicy`'s turn."""
    x, y, square = _sight(body, evader)
    distance = math.sqrt(square)
    mean = HALF * (distance + math.sqrt(_sight(partner, evader)[2]))
    vx, vy = SPEEDS[2] * evader.dx - speed * body.dx, SPEEDS[2] * evader.dy - speed * body.dy
    total = (
        w[0] * _angle(body, x, y)
        + w[1] * (ONE + expm1(distance * (-ONE / f32(pursuit.RANGE_SCALE))))
        + w[2] * tanh(f32(pursuit.SIGHT_RATE_GAIN) * (x * vy - y * vx) / square)
        + w[3] * (x * vx + y * vy) / (distance * f32(pursuit.RANGE_RATE_SCALE))
        + w[4] * (distance - mean) / (distance + mean + f32(pursuit.MISS_DISTANCE))
    )
    return tanh(TWO * (total + w[5]))


@shared
def _evade(a: _Body, b: _Body, evader: _Body, start: _Body, was: Any, draw: Any) -> tuple[Any, Any]:
    """The evader's next mood and turn."""
    (ax, ay, to_a), (bx, by, to_b) = _sight(a, evader), _sight(b, evader)
    first = to_a <= to_b
    x, y, square = where(first, ax, bx), where(first, ay, by), where(first, to_a, to_b)
    alert, dodge = f32(pursuit.ALERT_RANGE), f32(pursuit.DODGE_RANGE)
    alerted = (was == CRUISE) & (square < alert * alert) & (draw < f32(pursuit.ALERT_CHANCE))
    dodging = (was == EVADE) & (square < dodge * dodge) & (draw < f32(pursuit.DODGE_CHANCE))
    clear = (was >= DODGE_LEFT) & (square >= dodge * dodge) & (draw < f32(pursuit.RECOVER_CHANCE))
    side = where(draw < HALF * f32(pursuit.DODGE_CHANCE), DODGE_RIGHT, DODGE_LEFT)
    mood = where(dodging, side, where(alerted, EVADE, where(clear, CRUISE, was)))
    off = _angle(evader, where(mood == EVADE, x, start.dx), where(mood == EVADE, y, start.dy))
    turn = clamp(f32(pursuit.STEERING_GAIN) * off, -ONE, ONE)
    return mood, where(mood == DODGE_LEFT, ONE, where(mood == DODGE_RIGHT, -ONE, turn))


@shared
def _advance(body: _Body, turn: Any, number: int) -> _Body:
    angle, stride = turn * (TURN_RATES[number] * TICK), SPEEDS[number] * TICK
    # Adding the small change, rather than multiplying by a rounded cosine, keeps the length at 1.
    square, dx, dy = angle * angle, body.dx, body.dy
    sag, sin = square * (HALF - square * f32(1 / 24)), angle * (ONE - square * f32(1 / 6))
    dx, dy = dx - (dx * sag + dy * sin), dy - (dy * sag - dx * sin)
    return _Body(body.x + dx * stride, body.y + dy * stride, dx, dy)


@shared
def _three(rows: Array, first: int, start: int, lane: Any) -> tuple[Any, Any, Any]:
    a, b = load(rows[first], start, lane), load(rows[first + 1], start, lane)
    return a, b, load(rows[first + 2], start, lane)


@Kernel
def fly(row: int, lane: Any, out: Array, trials: Any, steps: int) -> None:
    """Trials' starts to their last and their least range to a pursuer. Weights are [12, trials]."""
    (weights, seeds, starts), i, zero = trials, row * width(lane), to_float(lane & 0)
    of_a = _three(weights, 0, i, lane) + _three(weights, 3, i, lane)
    of_b = _three(weights, 6, i, lane) + _three(weights, 9, i, lane)
    key, (x, y, heading) = (
        split(load(seeds, i, lane), pursuit.MOOD_STREAM),
        _three(starts, 0, i, lane),
    )
    evader = start = _Body(x, y, math.cos(heading), math.sin(heading))
    a = _Body(zero, zero + f32(pursuit.PURSUER_OFFSET), zero + ONE, zero)
    b = _Body(zero, zero - f32(pursuit.PURSUER_OFFSET), zero + ONE, zero)
    turns = tanh(TWO * of_a[5]), tanh(TWO * of_b[5]), zero
    mood, closest = (lane & 0) + CRUISE, zero + f32(math.inf)
    for step in range(steps):
        mood, dodge = _evade(a, b, evader, start, mood, uniform(key, step))
        later = (
            _pursue(a, b, evader, SPEEDS[0], of_a),
            _pursue(b, a, evader, SPEEDS[1], of_b),
            dodge,
        )
        for _ in range(pursuit.TICKS):
            a, b = _advance(a, turns[0], 0), _advance(b, turns[1], 1)
            evader = _advance(evader, turns[2], 2)
            for square in (_sight(a, evader)[2], _sight(b, evader)[2]):
                closest = where(square < closest, square, closest)
        turns = later
    store(out[0], i, math.sqrt(min(_sight(a, evader)[2], _sight(b, evader)[2])))
    store(out[1], i, math.sqrt(closest))
