"""Tuning by choosing among a fixed set of settings."""

import math
from collections.abc import Mapping
from typing import Any, Literal

import numpy as np
import torch
from torch import Tensor

from spsa_torch.core.objective import Objective
from spsa_torch.envs.randomness import random_bits, scenario_seeds, uniform
from spsa_torch.learners.bandit_learner import grid, make_bandit
from spsa_torch.tuning.values import ParameterValues

_ARMS_STREAM, _PULLS_STREAM = 0x41524D53, 0x50554C4C
_FAILURES_TO_DROP = 3


def candidates(player: ParameterValues, arms: int, seed: int) -> Tensor:
    """The start, then a grid over the ranges; or, for many parameters, draws near the start."""
    start, low, high, width = map(player.column, ("start", "low", "high", "width"))
    if (levels := math.floor(arms ** (1 / len(start)) + 1e-9)) >= 3:
        values = np.linspace(low.numpy(), high.numpy(), levels).T.tolist()
        others = grid(start, range(len(start)), values)
    else:
        keys = scenario_seeds(seed, _ARMS_STREAM, arms)[:, None]
        others = start + width * (4 * uniform(keys, 0, torch.arange(len(start))) - 2)
    rows = (tuple(player.nearest(row).tolist()) for row in (start, *others))
    return start.new_tensor(list(dict.fromkeys(rows)))


class BanditTuner:
    """`batch` pulls a step among about `arms` settings.

    A failed run scores far below all others so far, and a setting that keeps failing is dropped.
    """

    def __init__(
        self,
        objective: Objective,
        player: ParameterValues,
        method: Literal["uniform", "ucb", "ucb_v", "race"],
        batch: int,
        arms: int,
        spread: float | None = None,
        seed: int = 0,
    ) -> None:
        self.objective, self.player, self.batch = objective, player, batch
        self.settings = candidates(player, arms, seed)
        self.bandit = make_bandit(method, len(self.settings), spread=spread)
        self.rule = "most_played" if method.startswith("ucb") else "best"
        self.key = scenario_seeds(seed, _PULLS_STREAM, 1)
        self.failed = np.zeros(len(self.settings), np.int64)
        self.unscored = self.failed.copy()  # failures from before there was any score
        self.extremes: list[float] = []

    def step(self) -> Mapping[str, float]:
        bandit, arms = self.bandit, self.bandit.ask(self.batch)
        if len(arms):
            # Every setting meets the same scenario on its n-th pull.
            pulls = (bandit.counts + self.unscored)[arms] + np.arange(len(arms))
            seeds = random_bits(self.key, 0, torch.tensor(pulls - arms.searchsorted(arms)))
            payoffs = self.objective(self.settings[arms], seeds[:, None] & (2**63 - 1))
            self._tell(arms, payoffs[:, 0].numpy())
        if bandit.counts[bandit.alive].any():
            self.player.values.detach().copy_(self.settings[bandit.recommend(self.rule)])
        games = len(arms) * self.objective.games_per_seed
        return {"games": games, "arms_alive": int(bandit.alive.sum())}

    def _tell(self, arms: np.ndarray, payoffs: np.ndarray) -> None:
        bandit, lost = self.bandit, np.isnan(payoffs)
        np.add.at(self.failed, arms[lost], 1)
        if scores := self.extremes + payoffs[~lost].tolist():
            worst, best = self.extremes = [min(scores), max(scores)]
            bandit.tell(arms, np.where(lost, worst - (best - worst or 1), payoffs))
        else:
            np.add.at(self.unscored, arms, 1)
        pulls = bandit.counts + self.unscored
        bandit.alive &= (self.failed < _FAILURES_TO_DROP) | (2 * self.failed <= pulls)
        if not bandit.alive.any():
            raise ValueError("every setting keeps failing")

    def state_dict(self) -> dict[str, Any]:
        counts = {"failed": torch.tensor(self.failed), "unscored": torch.tensor(self.unscored)}
        return {"bandit": self.bandit.state_dict(), "extremes": self.extremes, **counts}

    def load_state_dict(self, state: dict[str, Any]) -> None:
        self.bandit.load_state_dict(state["bandit"])
        self.failed = state["failed"].numpy().copy()
        self.unscored = state.get("unscored", state["failed"]).numpy().copy()
        self.extremes = state.get("extremes", [])
