"""The methods that tune a parameter list. Each leaves its answer so far in the player."""

import math
import warnings
from collections.abc import Mapping
from typing import Any, Literal, NamedTuple

import numpy as np
import torch
from torch import Tensor

from spsa_torch.core.objective import Objective
from spsa_torch.envs.randomness import random_bits, scenario_seeds, uniform
from spsa_torch.learners.bandit_learner import grid, make_bandit
from spsa_torch.optim import RSPSA, FishtestSPSA, PerturbationOptimizer
from spsa_torch.tuning.values import ParameterValues

_ARMS_STREAM, _PULLS_STREAM = 0x41524D53, 0x50554C4C
_FAILURES_TO_DROP = 3


class _Style(NamedTuple):
    """RSPSA's sizes, in units of c_end. They were chosen on other engines than the benchmark's."""

    first_step: float
    width: float | None  # None lets the probes narrow with the steps
    recency: float  # step t weighs t ** recency in the answer


# Games are so noisy that probes must stay wide. A command's score may be anything, even exact.
_FOR_GAMES, _FOR_ANY_SCORE = _Style(0.35, 3.0, 2.0), _Style(1.5, None, 8.0)


class ProbingTuner:
    """RSPSA, or SPSA on the classic schedule for `pairs` pairs in all; `batch` pairs a step.

    RSPSA keeps moving, so its answer is an average of its path, in which later steps weigh more.
    `games` says that the payoffs are results of games.
    """

    def __init__(
        self,
        objective: Objective,
        player: ParameterValues,
        method: Literal["rspsa", "classic"],
        batch: int,
        pairs: int,
        games: bool = False,
        seed: int = 0,
    ) -> None:
        self.objective, self.player, self.steps = objective, player, 0
        self.centre, widths = player.column("start"), player.column("width")
        style = _FOR_GAMES if games else _FOR_ANY_SCORE
        self.recency = style.recency if method == "rspsa" else None
        shared: dict[str, Any] = {"perturbations": batch, "maximize": True, "seed": seed}
        shared["bounds"] = player.column("low"), player.column("high")
        self.optimizer: PerturbationOptimizer
        if method == "classic":
            rates = player.column("r_end")
            self.optimizer = FishtestSPSA([self.centre], widths, rates, pairs=pairs, **shared)
        else:
            lr = style.first_step * math.sqrt(batch / (batch + len(widths)))
            self.optimizer = RSPSA(
                [self.centre], lr, perturbation_size=style.width, scale=widths, **shared
            )

    def step(self) -> Mapping[str, float]:
        population, seeds = self.optimizer.ask()
        payoffs = self.objective(population, seeds)
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "the objective was NaN")  # failures are reported
            self.optimizer.tell(payoffs)
        self.steps += 1
        share = 1.0 if self.recency is None else (self.recency + 1) / (self.recency + self.steps)
        self.player.values.detach().lerp_(self.centre, share)
        metrics = {"games": seeds.numel() * self.objective.games_per_seed}
        return metrics | {"probe_payoff": float(payoffs.nanmean())} | self.optimizer.diagnostics()

    def state_dict(self) -> dict[str, Any]:
        return {
            "optimizer": self.optimizer.state_dict(),
            "centre": self.centre,
            "steps": self.steps,
        }

    def load_state_dict(self, state: dict[str, Any]) -> None:
        self.optimizer.load_state_dict(state["optimizer"])
        self.centre.copy_(state["centre"])
        self.steps = state["steps"]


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
    """`batch` pulls a step among about `arms` settings. A setting that keeps failing is dropped."""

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

    def step(self) -> Mapping[str, float]:
        bandit, arms = self.bandit, self.bandit.ask(self.batch)
        if len(arms):
            # Every setting meets the same scenario on its n-th pull.
            pulls = (bandit.counts + self.failed)[arms] + np.arange(len(arms))
            seeds = random_bits(self.key, 0, torch.tensor(pulls - arms.searchsorted(arms)))
            payoffs = self.objective(self.settings[arms], seeds[:, None] & (2**63 - 1))[
                :, 0
            ].numpy()
            lost = np.isnan(payoffs)
            np.add.at(self.failed, arms[lost], 1)
            bandit.alive &= (self.failed < _FAILURES_TO_DROP) | (self.failed <= bandit.counts)
            if not bandit.alive.any():
                raise ValueError("every setting keeps failing")
            bandit.tell(arms[~lost], payoffs[~lost])
        if bandit.counts[bandit.alive].any():
            self.player.values.detach().copy_(self.settings[bandit.recommend(self.rule)])
        games = len(arms) * self.objective.games_per_seed
        return {"games": games, "arms_alive": int(bandit.alive.sum())}

    def state_dict(self) -> dict[str, Any]:
        return {"bandit": self.bandit.state_dict(), "failed": torch.tensor(self.failed)}

    def load_state_dict(self, state: dict[str, Any]) -> None:
        self.bandit.load_state_dict(state["bandit"])
        self.failed = state["failed"].numpy().copy()
