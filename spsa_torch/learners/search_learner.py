"""Drives a search by comparison on an objective."""

import math
from collections.abc import Mapping
from typing import Any

from torch import nn

from spsa_torch.core.components import build
from spsa_torch.core.objective import Objective
from spsa_torch.core.vectors import assign, parameter_vector
from spsa_torch.envs.protocol import Facts
from spsa_torch.optim.search import Search
from spsa_torch.stats import Comparison
from spsa_torch.stats.intervals import check_positive


class SearchLearner:
    """One iteration plays at least `batch` trials, and leaves the search's best in the player.

    `search` names a `Search` class, which takes the `options`. The rest is for `Comparison`.
    """

    def __init__(
        self,
        objective: Objective,
        player: nn.Module,
        search: str,
        *,
        batch: int = 1024,
        pairing: str = "seeds",
        test: str = "mean",
        trials: int = 64,
        min_trials: int | None = None,
        accept_risk: float = 0.025,
        reject_risk: float = 0.025,
        correct_looks: bool = True,
        unsure: str = "leader",
        refresh: int = 0,
        env: Any = None,
        common_random_numbers: bool = True,
        seed: int = 0,
        **options: Any,
    ) -> None:
        check_positive(batch=batch)
        if pairing == "starts" and env is not None and not Facts.of(env).pairs_starts:
            name = Facts.of(env).name
            raise ValueError(f"{name} cannot share start states alone; use pairing=seeds or none")
        self.player, self.batch, self.games_per_seed = player, batch, objective.games_per_seed
        self.compare = Comparison(
            objective,
            pairing=pairing if common_random_numbers else "none",
            test=test,
            trials=trials,
            min_trials=min_trials,
            accept_risk=accept_risk,
            reject_risk=reject_risk,
            correct_looks=correct_looks,
            unsure=unsure,
            refresh=refresh,
            seed=seed,
        )
        offered = {"start": parameter_vector(player), "compare": self.compare, "seed": seed}
        try:
            self.search: Search = build("optimizer", {"_target_": search, **options}, **offered)
        except ValueError as error:  # The caller names the node again.
            raise ValueError(str(error).removeprefix("optimizer: ")) from error

    def _totals(self) -> tuple[float, ...]:
        compare = self.compare
        return compare.played, compare.total_payoff, compare.comparisons, compare.ties

    def step(self) -> Mapping[str, float]:
        before = self._totals()
        best = self.search.run(self.compare.played + self.batch)
        assign(self.player, best)
        trials, payoff, comparisons, ties = (
            now - then for now, then in zip(self._totals(), before, strict=True)
        )
        metrics = {"games": trials * self.games_per_seed}
        # Under score/, beside the validation score, so that overfitting shows.
        if not math.isnan(believed := self.compare.believed(best)):
            metrics["score/believed"] = believed
        if trials:
            metrics["score/online"] = payoff / trials
            metrics["trials_per_comparison"] = trials / comparisons
            metrics["tied_comparisons"] = ties / comparisons
        return metrics

    def state_dict(self) -> dict[str, Any]:
        return {"search": self.search.state_dict(), "comparison": self.compare.state_dict()}

    def load_state_dict(self, state: dict[str, Any]) -> None:
        self.search.load_state_dict(state["search"])
        self.compare.load_state_dict(state["comparison"])
