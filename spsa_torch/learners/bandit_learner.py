"""Drives a bandit over a fixed list of settings for the player."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, Literal

import numpy as np
import torch
from torch import Tensor, nn

from spsa_torch.core.objective import Objective
from spsa_torch.core.vectors import assign, parameter_vector
from spsa_torch.envs.protocol import Facts
from spsa_torch.envs.randomness import scenario_seeds, uniform
from spsa_torch.stats import UCB, UCBV, Bandit, BernsteinRace, Uniform
from spsa_torch.stats.bandits import RULES
from spsa_torch.stats.intervals import check_choice, check_positive

MAX_ARMS = 10_000
_SETTINGS_STREAM = 0x41524D53


def grid(start: Tensor, axes: Sequence[int], values: Sequence[Sequence[float]]) -> Tensor:
    """`start` with every combination of `values` at the places `axes`, the last varying fastest."""
    if len(axes) != len(values) or not all(len(own) == len(set(own)) > 0 for own in values):
        raise ValueError("values must hold one list of distinct numbers for each of the axes")
    if len(set(axes)) < len(axes) or not all(0 <= axis < len(start) for axis in axes):
        raise ValueError(f"axes must be distinct and from 0 to {len(start) - 1}, got {list(axes)}")
    if (size := math.prod(map(len, values))) > MAX_ARMS:
        raise ValueError(f"the grid has {size:,} settings; the limit is {MAX_ARMS:,}")
    settings = start.repeat(size, 1)
    settings[:, list(axes)] = torch.cartesian_prod(*map(start.new_tensor, values)).view(size, -1)
    return settings


def make_bandit(
    strategy: str, arms: int, spread: float | None, exploration: float = 0.1, risk: float = 0.05
) -> Bandit:
    if strategy == "uniform":
        return Uniform(arms, spread=spread)
    if strategy == "race":
        return BernsteinRace(arms, risk=risk, spread=spread)
    return {"ucb": UCB, "ucb_v": UCBV}[strategy](arms, exploration=exploration, spread=spread)


class BanditLearner:
    """One iteration makes `batch` pulls, and leaves the recommended setting in the player.

    Setting 0 is the baseline: the player as it starts. The others are a grid, if `axes` is given,
    or else `arms` uniform draws within `radius` of the baseline.
    """

    def __init__(
        self,
        objective: Objective,
        player: nn.Module,
        strategy: Literal["uniform", "ucb", "ucb_v", "race"],
        *,
        batch: int = 4096,
        rule: str = "best",
        axes: Sequence[int] = (),
        values: Sequence[Sequence[float]] = (),
        arms: int = 63,
        radius: float = 1.0,
        exploration: float = 0.1,
        risk: float = 0.05,
        spread: float | None = None,
        env: Any = None,
        common_random_numbers: bool = True,
        seed: int = 0,
    ) -> None:
        check_positive(batch=batch, radius=radius)
        check_choice("rule", rule, RULES)
        if not 1 <= arms <= MAX_ARMS:
            raise ValueError(f"arms must be from 1 to {MAX_ARMS:,}, got {arms}")
        start = parameter_vector(player)
        if axes or values:
            others = grid(start, axes, values)
        else:
            keys = scenario_seeds(seed, _SETTINGS_STREAM, arms)[:, None]
            others = start + radius * (2 * uniform(keys, 0, torch.arange(len(start))).to(start) - 1)
        self.settings = torch.cat([start[None], others])
        if spread is None and (bounds := Facts.of(env).payoff_bounds):
            spread = bounds[1] - bounds[0]
        self.bandit = make_bandit(strategy, len(self.settings), spread, exploration, risk)
        self.objective, self.player, self.batch, self.rule = objective, player, batch, rule
        self.paired, self.seed = common_random_numbers, seed

    def step(self) -> Mapping[str, float]:
        bandit = self.bandit
        played = bandit.pull(
            self.objective, self.settings, self.batch, paired=self.paired, seed=self.seed
        )
        chosen = bandit.recommend(self.rule, self.seed)
        assign(self.player, self.settings[chosen])
        return {
            "games": played * self.objective.games_per_seed,
            "score/online": float(np.average(bandit.means, weights=bandit.counts)),
            "recommended/arm": chosen,
            "recommended/mean": float(bandit.means[chosen]),
            "arms_alive": int(bandit.alive.sum()),
        }

    def state_dict(self) -> dict[str, Any]:
        return {"bandit": self.bandit.state_dict(), "settings": self.settings.cpu()}

    def load_state_dict(self, state: dict[str, Any]) -> None:
        self.bandit.load_state_dict(state["bandit"])
        self.settings = state["settings"].to(self.settings)
