"""What the pairs so far say about each parameter: where its best value lies, and how surely.

Near its best value x, a parameter costs h (value - x)² / 2. So a pair whose probes lie `span` apart
around `middle` differs by span × h × (x - middle), plus noise, to which the other parameters add.
That is a straight line in `middle`, and five running sums fit it.
"""

import math
from typing import Any

import numpy as np
import torch
from numpy.typing import NDArray

Array = NDArray[np.float64]

_RECENCY = 0.5  # Step t weighs t ** this, since a parabola fits only nearby.
_SETTLED = 0.01  # Once a score's differences have shrunk so far, any path looks like a peak.
_ASSUMED_PAIRS, _USUAL_NOISE = 4, 1.1  # A few level pairs do not mean that there is no noise.

# The prior. Distances are in c_end, and curvatures in the noise of a pair for each c_end squared.
# The parameters of one list are somewhat alike, so its typical curvature and distance are learnt.
_CURVATURES = np.geomspace(1e-5, 1, 21)[:, None]
_DISTANCES = np.array([0.7, 1.4, 2.8, 5.6, 16.0, 50.0])
_LOGS = np.log(_CURVATURES)
_AROUND = np.exp(-0.5 * ((_LOGS - _LOGS.T) / 1.2) ** 2)
_CURVATURE_GIVEN_TYPICAL = 0.95 * _AROUND / _AROUND.sum(0) + 0.05 / len(_LOGS)
_DISTANCE_GIVEN_TYPICAL = 0.89 * np.eye(6) + np.array([0, 0, 0, 0.1, 0.008, 0.002])[:, None]
_LOG_TYPICAL = -0.5 * ((_LOGS - math.log(0.007)) / 1.5) ** 2 - np.array([0, 0, 0, 0, 2, 4])

# Twice a log-likelihood ratio. All exceed the usual 3.84, since a tuner turns back wherever luck
# turns, which looks like a peak; the more so if its probes narrow.
_EFFECT_ON_GAMES, _EFFECT_ON_A_SCORE, _RULED_OUT = 8.0, 13.0, 4.5
# How far beside the peak two probes may come out level, as a share of their span.
_LOPSIDED, _AT_A_CLIFF = 0.08, 0.5
_ODDS, _MIXTURE = 20.0, 10.0  # of the test of a steady push


class Evidence:
    """Values come in the parameters' own sizes. `steady` noise is that of games' results.

    Any other score may be far noisier at one place than another, so each step is then measured in
    the noise of its time.
    """

    def __init__(self, start: Array, unit: Array, steady: bool) -> None:
        self.origin, self.unit, self.steady = start.copy(), unit.copy(), steady
        self.steps, self.pairs, self.noise, self.loudest = 0, 0, 0.0, 0.0
        self.squares, self.weights, self.squared_weights = 0.0, 0.0, 0.0
        self.mass, self.middle, self.spread, self.rise, self.tilt = np.zeros((5, len(start)))
        self.span, self.push, self.pushed_up, self.pushed_down = np.zeros((4, len(start)))

    def add(self, probes: Array, differences: Array) -> None:
        """One step's probes [n, 2, d], and by how much the first of each pair did better."""
        self.steps += 1
        probes, differences = probes[~np.isnan(differences)], differences[~np.isnan(differences)]
        if not len(differences):
            return
        latest = math.hypot(*differences) / math.sqrt(len(differences))
        self.noise = math.hypot(self.noise or latest, latest) / math.sqrt(2)
        self.loudest, size = max(self.loudest, self.noise), 1.0 if self.steady else self.noise
        if not self.steady and size <= _SETTLED * self.loudest:
            return
        places, results = (probes - self.origin) / self.unit, differences / size
        spans, middles = (places[:, 0] - places[:, 1]) / size, places.mean(1)
        weight, self.span = (
            self.steps ** (_RECENCY * self.steady),
            abs(probes[:, 0] - probes[:, 1]).mean(0),
        )
        masses, rises = weight * spans**2, weight * spans * results[:, None]
        self.mass = self.mass + masses.sum(0)
        shift = (masses * (middles - self.middle)).sum(0) / np.maximum(self.mass, 1e-300)
        self.middle = self.middle + shift
        offsets = middles - self.middle
        self.spread += (self.mass - masses.sum(0)) * shift**2 + (masses * offsets**2).sum(0)
        self.tilt += (rises * offsets).sum(0) - self.rise * shift
        self.rise += rises.sum(0)
        self.weights, self.squared_weights = self.weights + weight, self.squared_weights + weight**2
        self.pairs, self.squares = (
            self.pairs + len(results),
            self.squares + float(results @ results),
        )
        self._test_the_push(results @ np.sign(spans))

    def _test_the_push(self, push: Array) -> None:
        """Robbins's mixture test, which needs no parabola and may be looked at after every step."""
        self.push += push
        scale = self.squares + _MIXTURE
        sure = self.push**2 > scale * math.log(_ODDS**2 * scale / _MIXTURE)
        self.pushed_up += sure & (self.push > 0)
        self.pushed_down += sure & (self.push < 0)

    def change(self, probes: Array, middle: Array) -> Array:
        """How much more each pair [n, 2, d] would have differed, had it lain around `middle`."""
        curvature = (-self.tilt / np.maximum(self.spread, 1e-200)).clip(min=0) / self.unit**2
        return ((probes[:, 0] - probes[:, 1]) * (probes.mean(1) - middle)) @ curvature

    def _sums(self) -> tuple[Array, Array, Array, Array]:
        """The mass, spread, rise and tilt, as if from unweighted pairs with a noise of 1."""
        squares = self.squares + _ASSUMED_PAIRS * _USUAL_NOISE**2
        noise = math.sqrt(squares / (self.pairs + _ASSUMED_PAIRS))
        share = self.weights / (self.squared_weights or 1)
        mass, spread = (np.maximum(share * sums, 1e-200) for sums in (self.mass, self.spread))
        return mass, spread, share * self.rise / noise, share * self.tilt / noise

    def estimate(self) -> tuple[Array, Array]:
        """For games: the values of the least expected loss, and the expected curvatures.

        A parameter about which the games say little stays near its start.
        """
        mass, spread, rise, tilt, middle = (s[:, None, None] for s in (*self._sums(), self.middle))
        h, slope = _CURVATURES, rise / mass + _CURVATURES * middle  # at the start
        variance = 1 / mass + (h * _DISTANCES) ** 2
        logs = -(slope**2 / variance + np.log(variance) + h**2 * spread) / 2 - h * tilt
        likelihood = np.exp(logs - logs.max((1, 2), keepdims=True))  # [d, curvature, distance]
        marginal = _CURVATURE_GIVEN_TYPICAL.T @ likelihood @ _DISTANCE_GIVEN_TYPICAL + 1e-200
        logs = np.log(marginal).sum(0) + _LOG_TYPICAL
        by_the_others = np.exp(logs - logs.max()) / marginal
        shares = likelihood * (_CURVATURE_GIVEN_TYPICAL @ by_the_others @ _DISTANCE_GIVEN_TYPICAL.T)
        stakes = h * shares / shares.sum((1, 2), keepdims=True)
        curvature = stakes.sum((1, 2))
        best = (stakes * h * _DISTANCES**2 * slope / variance).sum((1, 2)) / curvature
        return self.origin + best * self.unit, curvature

    def ranges(self, tuned: Array, cliffs: bool) -> tuple[Array, Array]:
        """The lowest and highest best values that are not ruled out, at about 95%; maybe infinite.

        `cliffs` says that some values failed outright, which is nothing like a parabola.

        With x = middle + reach × tan(angle), the likelihood ratio depends only on how far the angle
        is from that of the two z-scores, of the slope and of the curvature.
        """
        mass, spread, rise, tilt = self._sums()
        slope, bend = rise / np.sqrt(mass), -tilt / np.sqrt(spread)
        most, length = slope**2 + bend.clip(min=0) ** 2, np.maximum(np.hypot(slope, bend), 1e-200)
        arc = np.arccos((np.sqrt((most - _RULED_OUT).clip(min=0)) / length).clip(max=1))
        has_effect, ends = most > (_EFFECT_ON_GAMES if self.steady else _EFFECT_ON_A_SCORE), []
        for side in (-1, 1):
            angle = np.arctan2(slope, bend) + side * arc
            end = self.origin + self.unit * (self.middle + np.sqrt(spread / mass) * np.tan(angle))
            closed = has_effect & (side * angle < math.pi / 2)
            ends.append(np.where(closed, end, side * math.inf))
        slack = self.span * (_AT_A_CLIFF if cliffs else _LOPSIDED)
        low, high = np.minimum(ends[0], tuned) - slack, np.maximum(ends[1], tuned) + slack
        beyond = np.nextafter(self.origin, tuned)
        low = np.where((self.pushed_up > 0) & (tuned > self.origin), low.clip(min=beyond), low)
        high = np.where((self.pushed_down > 0) & (tuned < self.origin), high.clip(max=beyond), high)
        return low, high

    def state_dict(self) -> dict[str, Any]:
        items = vars(self).items()
        return {k: torch.tensor(v) if isinstance(v, np.ndarray) else v for k, v in items}

    def load_state_dict(self, state: dict[str, Any]) -> None:
        for name, value in state.items():
            setattr(self, name, value.numpy().copy() if torch.is_tensor(value) else value)
