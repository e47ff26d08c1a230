"""Drives an ask/tell optimizer on an objective."""

from collections.abc import Mapping
from typing import Any

from spsa_torch.core.objective import Objective
from spsa_torch.learners.deck_reuse import DeckReuse

MAX_BATCH = 10**8  # games; their seeds and payoffs are all held at once


class ProbeLearner:
    """One iteration evaluates all of the optimizer's probes as one batch."""

    def __init__(
        self, optimizer: Any, objective: Objective, reuse: DeckReuse, evaluations: int = 1
    ) -> None:
        if (
            games := 2 * optimizer.perturbations * objective.games_per_seed * evaluations
        ) > MAX_BATCH:
            raise ValueError(f"optimizer: {games:,} games an iteration; the limit is {MAX_BATCH:,}")
        self.optimizer, self.objective, self.reuse = optimizer, objective, reuse

    def step(self) -> Mapping[str, float]:
        population, seeds = self.optimizer.ask()
        if self.reuse.share:
            fresh = seeds.unflatten(0, (self.optimizer.perturbations, -1))
            played = self.reuse.mix(fresh)
            payoffs = self.objective(population, played.flatten(0, 1))
            self.reuse.remember(fresh, played, payoffs.view(fresh.shape))
        else:
            payoffs = self.objective(population, seeds)
        mean = self.optimizer.tell(payoffs)
        return {
            "games": seeds.numel() * self.objective.games_per_seed,
            "probe_payoff": float(mean),
            **self.optimizer.diagnostics(),
        }

    def state_dict(self) -> dict[str, Any]:
        return {"optimizer": self.optimizer.state_dict(), "decks": self.reuse.stored}

    def load_state_dict(self, state: dict[str, Any]) -> None:
        self.optimizer.load_state_dict(state["optimizer"])
        self.reuse.stored = state["decks"]
