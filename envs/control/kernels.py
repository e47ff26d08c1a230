"""Whole trials under the paper's policies, compiled for the CPU.

Numba's cache notices changes to this file alone, so the callees live here and the games' constants
come in as arguments. Pursuits fly side by side in SIMD lanes. That needs float32 throughout, no
branches and no calls to libm; without fastmath, a trial's result is the same in any lane.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numba import njit
from numpy import float32 as f32
from numpy import uint64 as u64

kernel: Any = njit(cache=True, nogil=True, error_model="numpy")
inline: Any = njit(forceinline=True, error_model="numpy")
ZERO, HALF, ONE, TWO, PI = f32(0), f32(0.5), f32(1), f32(2), f32(math.pi)


@inline
def _uniform(key: u64, index: int) -> f32:
    """`randomness.uniform`, from a key that already has its stream."""
    word = key + u64(index + 1) * u64(0x9E3779B97F4A7C15)
    word = (word ^ (word >> u64(30))) * u64(0xBF58476D1CE4E5B9)
    word = (word ^ (word >> u64(27))) * u64(0x94D049BB133111EB)
    return f32(np.int32((word ^ (word >> u64(31))) & u64(2**24 - 1))) * f32(2.0**-24)


@inline
def _clamp(x: Any, low: Any, high: Any) -> f32:
    return low if x < low else high if x > high else x


@inline
def _expm1(x: f32) -> f32:
    """For x ≤ 0: a short series at x / 64, then six doublings."""
    y = _clamp(x, f32(-20), ZERO) * f32(1 / 64)
    e = y * (ONE + y * (HALF + y * (f32(1 / 6) + y * f32(1 / 24))))
    for _ in range(6):
        e *= TWO + e
    return e


@inline
def _tanh(x: f32) -> f32:
    e = _expm1(-TWO * abs(x))
    return np.copysign(e / (TWO + e), x)


@inline
def _angle(facing_x: f32, facing_y: f32, target_x: f32, target_y: f32) -> f32:
    """atan2 of the cross and dot products: fold to within π/8 of zero, then a series."""
    x, y = facing_x * target_x + facing_y * target_y, facing_x * target_y - facing_y * target_x
    steep = abs(y) > abs(x)
    small, large = (abs(x), abs(y)) if steep else (abs(y), abs(x))
    wide = small > f32(math.sqrt(2) - 1) * large
    t = (small - large if wide else small) / (small + large if wide else large + f32(1e-30))
    s = t * t
    tail = f32(1 / 7) - s * (f32(1 / 9) - s * (f32(1 / 11) - s * f32(1 / 13)))
    angle = t * (ONE - s * (f32(1 / 3) - s * (f32(1 / 5) - s * tail)))
    angle += f32(math.pi / 4) if wide else ZERO
    angle = HALF * PI - angle if steep else angle
    return np.copysign(PI - angle if x < ZERO else angle, y)


class CarRules(NamedTuple):
    left: f32
    right: f32
    top_speed: f32
    gravity: f32
    tick: f32
    wind: f32


@kernel
def drive(
    weights: np.ndarray, keys: np.ndarray, cars: np.ndarray, steps: int, rules: CarRules
) -> np.ndarray:
    """Each car's first [position, mass, slope] to its last [position, speed, furthest, step]."""
    ends = np.empty((len(keys), 4), f32)
    for car in range(len(keys)):
        w, position, mass, slope = weights[car], cars[car, 0], cars[car, 1], cars[car, 2]
        velocity, furthest, step = ZERO, position, 0
        while step < steps and rules.left < position < rules.right:
            p = (position - rules.left) * (TWO / (rules.right - rules.left)) - ONE
            still = w[0] + p * (w[1] + p * (w[2] + p * w[3]))
            moving = w[4] + p * (w[5] + p * (w[6] + p * w[7]))
            push = ONE if still + velocity * (ONE / rules.top_speed) * moving > ZERO else -ONE
            gust = rules.wind * (TWO * _uniform(keys[car], step) - ONE)
            force = push + gust - rules.gravity * slope * np.cos(f32(3) * position)
            velocity += force * (rules.tick / mass)
            velocity = _clamp(velocity, -rules.top_speed, rules.top_speed)
            position = _clamp(position + velocity, rules.left, rules.right)
            furthest = max(furthest, position)
            step += 1
        ends[car, 0], ends[car, 1], ends[car, 2], ends[car, 3] = position, velocity, furthest, step
    return ends


class PursuitRules(NamedTuple):
    speeds: tuple[f32, ...]
    turn_rates: tuple[f32, ...]
    tick: f32
    miss_distance: f32
    range_scale: f32
    sight_rate_gain: f32
    range_rate_scale: f32
    steering_gain: f32
    alert_range: f32
    dodge_range: f32
    alert_chance: f32
    dodge_chance: f32
    recover_chance: f32


LANES = 32
CRUISE, EVADE, DODGE_LEFT, DODGE_RIGHT = np.arange(4, dtype=f32)
# One record, so that the compiler sees that no two fields overlap. (dx, dy) is the unit heading.
BLOCK = np.dtype(
    [
        ("key", u64, (LANES,)),
        ("weights", f32, (12, LANES)),
        *((name, f32, (3, LANES)) for name in ("x", "y", "dx", "dy", "turn", "next_turn")),
        *((name, f32, (LANES,)) for name in ("course_x", "course_y", "mood", "closest")),
    ]
)


@inline
def _sight(b: Any, body: int, i: int) -> tuple[f32, f32, f32]:
    x, y = b.x[2, i] - b.x[body, i], b.y[2, i] - b.y[body, i]
    return x, y, x * x + y * y


@inline
def _pursue(b: Any, body: int, lanes: int, rules: PursuitRules) -> None:
    for i in range(lanes):
        x, y, square = _sight(b, body, i)
        distance = np.sqrt(square)
        mean = HALF * (distance + np.sqrt(_sight(b, 1 - body, i)[2]))
        vx = rules.speeds[2] * b.dx[2, i] - rules.speeds[body] * b.dx[body, i]
        vy = rules.speeds[2] * b.dy[2, i] - rules.speeds[body] * b.dy[body, i]
        w, first = b.weights, 6 * body
        total = (
            w[first, i] * _angle(b.dx[body, i], b.dy[body, i], x, y)
            + w[first + 1, i] * (ONE + _expm1(distance * (-ONE / rules.range_scale)))
            + w[first + 2, i] * _tanh(rules.sight_rate_gain * (x * vy - y * vx) / square)
            + w[first + 3, i] * (x * vx + y * vy) / (distance * rules.range_rate_scale)
            + w[first + 4, i] * (distance - mean) / (distance + mean + rules.miss_distance)
        )
        b.next_turn[body, i] = TWO * (total + w[first + 5, i])


@inline
def _evade(b: Any, step: int, lanes: int, rules: PursuitRules) -> None:
    for i in range(lanes):
        first, second = _sight(b, 0, i), _sight(b, 1, i)
        x, y, square = first if first[2] <= second[2] else second
        near, draw, was = square < rules.dodge_range**2, _uniform(b.key[i], step), b.mood[i]
        alerted = (was == CRUISE) & (square < rules.alert_range**2) & (draw < rules.alert_chance)
        dodging = (was == EVADE) & near & (draw < rules.dodge_chance)
        recovered = (was >= DODGE_LEFT) & (not near) & (draw < rules.recover_chance)
        side = DODGE_RIGHT if draw < HALF * rules.dodge_chance else DODGE_LEFT
        mood = side if dodging else EVADE if alerted else CRUISE if recovered else was
        course = b.course_x[i], b.course_y[i]
        x, y = (x, y) if mood == EVADE else course
        turn = _clamp(rules.steering_gain * _angle(b.dx[2, i], b.dy[2, i], x, y), -ONE, ONE)
        b.next_turn[2, i] = ONE if mood == DODGE_LEFT else -ONE if mood == DODGE_RIGHT else turn
        b.mood[i] = mood


@inline
def _advance(b: Any, body: int, i: int, rules: PursuitRules) -> None:
    angle = b.turn[body, i] * (rules.turn_rates[body] * rules.tick)
    # Adding the small change, rather than multiplying by a rounded cosine, keeps the length at 1.
    square, dx, dy = angle * angle, b.dx[body, i], b.dy[body, i]
    sag, sin = square * (HALF - square * f32(1 / 24)), angle * (ONE - square * f32(1 / 6))
    b.dx[body, i], b.dy[body, i] = dx - (dx * sag + dy * sin), dy - (dy * sag - dx * sin)
    b.x[body, i] += b.dx[body, i] * (rules.speeds[body] * rules.tick)
    b.y[body, i] += b.dy[body, i] * (rules.speeds[body] * rules.tick)


@kernel
def fly(
    weights: np.ndarray,
    keys: np.ndarray,
    bodies: np.ndarray,
    steps: int,
    ticks: int,
    rules: PursuitRules,
) -> np.ndarray:
    """Start [body, (x, y, heading)] of each trial to its [last, least] range to a pursuer."""
    ranges = np.empty((len(keys), 2), f32)
    b = np.zeros(1, BLOCK)[0]
    for start in range(0, len(keys), LANES):
        count = min(LANES, len(keys) - start)
        lanes = (count + 7) // 8 * 8  # Whole vectors are faster than a scalar remainder.
        for i in range(lanes):
            trial = start + min(i, count - 1)
            for index in range(12):
                b.weights[index, i] = weights[trial, index]
            for body in range(3):
                b.x[body, i], b.y[body, i] = bodies[trial, body, 0], bodies[trial, body, 1]
                heading = bodies[trial, body, 2]
                b.dx[body, i], b.dy[body, i] = np.cos(heading), np.sin(heading)
                b.next_turn[body, i] = TWO * weights[trial, 6 * body + 5] if body < 2 else ZERO
            b.course_x[i], b.course_y[i] = b.dx[2, i], b.dy[2, i]
            b.key[i], b.mood[i], b.closest[i] = keys[trial], CRUISE, np.inf
        for step in range(steps):
            for i in range(lanes):
                b.turn[0, i], b.turn[1, i] = _tanh(b.next_turn[0, i]), _tanh(b.next_turn[1, i])
                b.turn[2, i] = b.next_turn[2, i]
            _pursue(b, 0, lanes, rules)
            _pursue(b, 1, lanes, rules)
            _evade(b, step, lanes, rules)
            for _ in range(ticks):
                for i in range(lanes):
                    _advance(b, 0, i, rules)
                    _advance(b, 1, i, rules)
                    _advance(b, 2, i, rules)
                    for square in (_sight(b, 0, i)[2], _sight(b, 1, i)[2]):
                        b.closest[i] = square if square < b.closest[i] else b.closest[i]
        for i in range(count):
            ranges[start + i, 0] = np.sqrt(min(_sight(b, 0, i)[2], _sight(b, 1, i)[2]))
            ranges[start + i, 1] = np.sqrt(b.closest[i])
    return ranges
