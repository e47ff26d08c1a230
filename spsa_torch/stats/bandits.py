"""Choosing the best of K settings, or arms, by simple-regret bandits (Bourki et al. 2010)."""

import math
from typing import Any

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor

from spsa_torch.envs.randomness import random_bits, scenario_seeds
from spsa_torch.stats.intervals import (
    Values,
    as_sample,
    check_choice,
    check_positive,
    check_probability,
)
from spsa_torch.stats.trials import Payoffs, play

VERSION = 1
SEED_STREAM = 0x50554C4C
RULES = ("best", "most_played", "drawn")
Pulls = NDArray[np.int64]


class Bandit:
    """`ask` which arms to pull, `tell` their payoffs, and in the end `recommend` one.

    `spread` is the highest possible payoff less the lowest. Without it, the spread seen so far
    stands in, which is fine for choosing but voids any guarantee.
    """

    _saved = ("counts", "means", "alive", "_squares", "_extremes")

    def __init__(self, arms: int, *, spread: float | None = None) -> None:
        check_positive(arms=arms, spread=1 if spread is None else spread)
        self._spread = spread
        self.counts = np.zeros(arms, np.int64)
        self.means = np.zeros(arms)
        self.alive = np.ones(arms, bool)
        self._squares = np.zeros(arms)  # about the means
        self._extremes = np.array([math.inf, -math.inf])

    @property
    def variances(self) -> NDArray[np.float64]:
        return self._squares / np.maximum(self.counts, 1)

    @property
    def spread(self) -> float:
        return self._spread or max(float(self._extremes[1] - self._extremes[0]), 0) or 1.0

    def ask(self, batch: int = 1) -> Pulls:
        """The arms of the next pulls, at most `batch` of them, in ascending order."""
        check_positive(batch=batch)
        return np.repeat(np.arange(len(self.counts)), self._allocate(batch))

    def tell(self, arms: Values, payoffs: Values) -> None:
        """One payoff for each entry of `arms`."""
        named, sample, size = as_sample(arms), as_sample(payoffs), len(self.counts)
        pulled = named.astype(np.int64)
        if pulled.size != sample.size:
            raise ValueError(f"got {sample.size} payoffs for {pulled.size} pulls")
        if not sample.size:
            return
        if pulled.min() < 0 or pulled.max() >= size or (pulled != named).any():
            raise ValueError(f"arms are numbered from 0 to {size - 1}")
        low, high = min(self._extremes[0], sample.min()), max(self._extremes[1], sample.max())
        if self._spread and high - low > self._spread * (1 + 1e-6):
            raise ValueError(f"payoffs from {low} to {high} exceed the spread of {self._spread}")
        self._extremes = np.array([low, high])
        errors = sample - self.means[pulled]
        self.counts += np.bincount(pulled, minlength=size)
        shifts = np.bincount(pulled, errors, size) / np.maximum(self.counts, 1)
        self.means += shifts
        self._squares += np.bincount(pulled, errors * (errors - shifts[pulled]), size)
        self._squares.clip(0, out=self._squares)

    def pull(
        self,
        objective: Payoffs,
        settings: Tensor,
        batch: int,
        *,
        paired: bool = True,
        seed: int = 0,
    ) -> int:
        """Ask, play the arms' `settings` [K, d] and tell, `batch` pulls in all. Returns how many.

        If `paired`, every arm meets the same scenario on its n-th pull.
        """
        if settings.ndim != 2 or len(settings) != len(self.counts):
            raise ValueError(
                f"expected settings [{len(self.counts)}, d], got {list(settings.shape)}"
            )
        key, played = scenario_seeds(seed, SEED_STREAM, 1), 0
        while played < batch and len(arms := self.ask(batch - played)):
            numbers = self.counts[arms] + np.arange(len(arms)) - arms.searchsorted(arms)
            seeds = random_bits(key, 0 if paired else torch.tensor(arms), torch.tensor(numbers))
            width = int(np.gcd.reduce(np.bincount(arms)))  # Objectives take a rectangle.
            population = settings[arms[::width].tolist()]
            self.tell(
                arms, play(objective, population, seeds.view(-1, width) & (2**63 - 1)).ravel()
            )
            played += len(arms)
        return played

    def recommend(self, rule: str = "best", seed: int = 0) -> int:
        """The arm with the "best" mean, the "most_played", or one "drawn" by share of plays."""
        check_choice("rule", rule, RULES)
        counts = self.counts * self.alive
        if not counts.any():
            raise ValueError("no arm has been pulled yet")
        if rule == "drawn":
            return int(np.random.default_rng(seed).choice(len(counts), p=counts / counts.sum()))
        eligible = counts > 0 if rule == "best" else counts == counts.max()
        return int(np.where(eligible, self.means, -math.inf).argmax())

    def _allocate(self, batch: int) -> Pulls:
        """Pulls for each arm: as even as can be, the spare ones going to the least played."""
        alive = self.alive.nonzero()[0]
        each, spare = divmod(batch, len(alive))
        pulls = self.alive * each
        pulls[alive[self.counts[alive].argsort(kind="stable")[:spare]]] += 1
        return pulls

    def state_dict(self) -> dict[str, Any]:
        arrays = {name.lstrip("_"): torch.tensor(getattr(self, name)) for name in self._saved}
        return {"version": VERSION, **arrays}

    def load_state_dict(self, state: dict[str, Any]) -> None:
        if state.get("version") != VERSION or len(state["counts"]) != len(self.counts):
            raise ValueError(f"expected the state of {len(self.counts)} arms, version {VERSION}")
        for name in self._saved:
            saved: Tensor = state[name.lstrip("_")]
            setattr(self, name, saved.cpu().numpy().copy())


class Uniform(Bandit):
    """Pulls every arm equally often: the best choice once the budget is large enough."""


class UCB(Bandit):
    """UCB(p): pulls the arm with the highest mean + spread × √(p ln t / n), for p = `exploration`.

    Within a batch each pull counts towards n at once, as if it had returned the arm's mean.

    >>> bandit = UCB(3, spread=1)
    >>> for _ in range(20):
    ...     arms = bandit.ask(10)
    ...     bandit.tell(arms, np.array([0.2, 0.7, 0.4])[arms])
    >>> bandit.recommend("most_played")
    1
    """

    def __init__(self, arms: int, *, exploration: float = 0.1, spread: float | None = None) -> None:
        super().__init__(arms, spread=spread)
        check_positive(exploration=exploration)
        self._exploration = exploration

    def _bonus(self, log_time: float) -> tuple[Any, float]:
        """The (a, b) of each arm's bonus a / √n + b / n."""
        return self.spread * math.sqrt(self._exploration * log_time), 0.0

    def _allocate(self, batch: int) -> Pulls:
        if not self.counts[self.alive].all() or self.alive.sum() == 1:
            return super()._allocate(batch)
        a, b = self._bonus(math.log(self.counts.sum() + 1))
        means, counts = np.where(self.alive, self.means, -1e100), self.counts.clip(1)

        def bounds(extra: Any) -> np.ndarray:
            return means + a / np.sqrt(counts + extra) + b / (counts + extra)

        # Pulls lower an arm's bound. Find the level that the batch brings all the bounds down to,
        # and hand out singly what that leaves over.
        pulls = np.zeros_like(self.counts)
        low, high, left = bounds(batch).max(), bounds(0).max(), batch
        while left > 8 and low < (level := (low + high) / 2) < high:
            gaps = level - means
            reach = ((a + np.sqrt(a * a + 4 * b * gaps)) / (2 * gaps)) ** 2
            trial = np.ceil(reach - counts).clip(0, batch + 1).astype(np.int64)
            if trial.sum() > batch:
                low = level
            else:
                high, pulls, left = level, trial, batch - trial.sum()
        for _ in range(left):
            pulls[bounds(pulls).argmax()] += 1
        return pulls


class UCBV(UCB):
    """Variance-aware UCB (Audibert, Munos and Szepesvári): explores steady arms less.

    The bonus is √(2 V E / n) + 3 × spread × E / n, for variance V and E = `exploration` × ln t.
    """

    def _bonus(self, log_time: float) -> tuple[Any, float]:
        return _bernstein(self, self._exploration * log_time)


class BernsteinRace(Bandit):
    """Pulls the arms evenly, and drops each once it is surely worse than another.

    Given the true `spread`, the best arm is ever dropped with probability at most `risk`. `ask`
    stops short at each look, and returns nothing once a single arm is `alive`.
    """

    FIRST_LOOK, GROWTH = 32, 1.5

    def __init__(self, arms: int, *, risk: float = 0.05, spread: float | None = None) -> None:
        super().__init__(arms, spread=spread)
        check_probability("risk", risk)
        self._risk = risk

    def _next_look(self) -> tuple[int, int]:
        """Its number, and the pulls that every live arm has by then."""
        number, pulls = 1, self.FIRST_LOOK
        while pulls <= self.counts[self.alive].min():
            number, pulls = number + 1, math.ceil(pulls * self.GROWTH)
        return number, pulls

    def _allocate(self, batch: int) -> Pulls:
        if self.alive.sum() == 1 and self.counts.any():
            return np.zeros_like(self.counts)
        room = (self._next_look()[1] - self.counts).clip(0)
        return np.minimum(super()._allocate(batch), room)

    def tell(self, arms: Values, payoffs: Values) -> None:
        number, pulls = self._next_look()
        super().tell(arms, payoffs)
        if self.counts[self.alive].min() < pulls:
            return
        # The shares 1 / (k (k + 1)) of the looks sum to one.
        share = self._risk / (len(self.counts) * number * (number + 1))
        a, b = _bernstein(self, math.log(3 / share))
        radii = a / np.sqrt(self.counts.clip(1)) + b / self.counts.clip(1)
        self.alive &= self.means + radii >= (self.means - radii)[self.alive].max()


def _bernstein(bandit: Bandit, log_odds: float) -> tuple[NDArray[np.float64], float]:
    """The empirical Bernstein radius a / √n + b / n, which fails with chance 3 exp(-log_odds)."""
    return np.sqrt(2 * bandit.variances * log_odds), 3 * bandit.spread * log_odds
