"""Is this policy better than that one? The comparisons of Strens and Moore (2001)."""

import math
from typing import Any

import numpy as np
import torch
from torch import Tensor

from spsa_torch.stats.intervals import check_choice, check_positive, check_probability
from spsa_torch.stats.paired import paired_t, wilcoxon
from spsa_torch.stats.trials import PAIRINGS, Payoffs, Trials

VERSION = 1
TESTS = {"mean": paired_t, "t": paired_t, "wilcoxon": wilcoxon}
TIE_AFTER = 32  # Policies with the same payoffs on this many scenarios are taken to be the same.


class Comparison:
    """Plays challengers against incumbents on an objective, and says which challengers won.

    Args:
        objective: parameter vectors [P, d] and seeds [P, q] to payoffs [P, q], higher being better.
        pairing: what the two policies share: whole "seeds" (Pegasus), only their "starts" (see
            `envs.starts`), or "none".
        test: "mean", "t" or "wilcoxon". The first two always agree on who leads.
        trials: N, the most scenarios in one comparison.
        min_trials: makes N adaptive. Start with this many, and double until the test is sure.
        accept_risk, reject_risk: the chances that the test becomes sure that an equal challenger is
            better, and worse.
        correct_looks: share each risk among the looks. The paper does not, and risks more.
        unsure: who wins if the test is not sure after `trials`: the "leader" or the "incumbent".
        refresh: draw new scenarios after this many comparisons; 0 keeps them for ever.

    >>> compare = Comparison(lambda x, seeds: x + seeds % 100, trials=8)
    >>> compare(torch.tensor([[1.0], [-1.0], [0.0]]), torch.zeros(3, 1)).tolist()
    [True, False, False]
    """

    def __init__(
        self,
        objective: Payoffs,
        *,
        pairing: str = "seeds",
        test: str = "mean",
        trials: int = 64,
        min_trials: int | None = None,
        accept_risk: float = 0.025,
        reject_risk: float = 0.025,
        correct_looks: bool = True,
        unsure: str = "leader",
        refresh: int = 0,
        seed: int = 0,
    ) -> None:
        check_choice("pairing", pairing, PAIRINGS)
        check_choice("test", test, TESTS)
        check_choice("unsure", unsure, ("leader", "incumbent"))
        check_positive(trials=trials)
        check_probability("accept_risk", accept_risk)
        check_probability("reject_risk", reject_risk)
        if min_trials is not None and not 2 <= min_trials <= trials:
            raise ValueError(f"min_trials must lie between 2 and trials={trials}, got {min_trials}")
        if test == "mean" and (min_trials is not None or unsure == "incumbent"):
            raise ValueError("means alone are never sure: choose the test t or wilcoxon")
        if refresh < 0:
            raise ValueError(f"refresh must not be negative, got {refresh}")
        self.trials, self._min_trials, self._refresh = trials, min_trials, refresh
        self._test, self._unsure, self._correct_looks = TESTS[test], unsure, correct_looks
        self._accept_risk, self._reject_risk = accept_risk, reject_risk
        self._log = Trials(objective, pairing, seed)
        self.comparisons = 0
        self.ties = 0

    @property
    def played(self) -> int:
        """Trials played so far. A policy's payoffs are remembered while its scenarios stand."""
        return self._log.played

    @property
    def total_payoff(self) -> float:
        """Their summed payoff. Divided by `played`, it is the paper's on-line return."""
        return self._log.total_payoff

    def believed(self, policy: Tensor) -> float:
        """The policy's mean payoff on the scenarios it was last judged by, or NaN if never tried.

        For a search's best policy, the excess of this over a fresh test is its overfitting.
        """
        payoffs = self._log.remembered(policy)
        return float(payoffs.mean()) if payoffs.size else math.nan

    def __call__(self, challengers: Tensor, incumbents: Tensor) -> Tensor:
        """Two populations [P, d], compared row by row, to bool [P]. Incumbents keep ties."""
        if challengers.ndim != 2 or challengers.shape != incumbents.shape:
            shapes = f"{tuple(challengers.shape)} and {tuple(incumbents.shape)}"
            raise ValueError(f"expected two populations of one shape [P, d], got {shapes}")
        count, looks = len(challengers), self._looks()
        numbers = range(self.comparisons, self.comparisons + count)
        sets = [number // self._refresh if self._refresh else 0 for number in numbers]
        policies = torch.cat([challengers, incumbents]).detach()
        records = self._log.records(policies, sets * 2)
        verdicts: dict[int, bool] = {}
        for size in looks:
            pairs = [pair for pair in range(count) if pair not in verdicts]
            if not pairs:
                break
            rows = pairs + [count + pair for pair in pairs]
            self._log.extend(records, policies, rows, size)
            for pair in pairs:
                differences = records[pair].payoffs[:size] - records[count + pair].payoffs[:size]
                if (verdict := self._judge(differences, len(looks))) is not None:
                    verdicts[pair] = verdict
        self.comparisons += count
        won = [verdicts[pair] for pair in range(count)]
        return torch.tensor(won, dtype=torch.bool, device=challengers.device)

    def grow(self) -> None:
        """Double `trials`."""
        self.trials *= 2

    def _looks(self) -> list[int]:
        looks = [self._min_trials or self.trials]
        while looks[-1] < self.trials:
            looks.append(min(2 * looks[-1], self.trials))
        return looks

    def _judge(self, differences: np.ndarray, looks: int) -> bool | None:
        """Whether the challenger wins, or None if more trials are needed."""
        last, unequal = differences.size == self.trials, np.count_nonzero(differences)
        if not unequal and (last or differences.size >= TIE_AFTER):
            self.ties += 1
            return False
        statistic, p_value = self._test(differences)
        chance = p_value / 2
        if self._correct_looks:
            # No few differences are rarer than all having one sign, whatever Student's t says.
            chance = looks * max(chance, 0.5**unequal)
        if chance <= (self._accept_risk if statistic > 0 else self._reject_risk):
            return statistic > 0
        return (self._unsure == "leader" and statistic > 0) if last else None

    def state_dict(self) -> dict[str, Any]:
        counters = (self.trials, self.comparisons, self.ties)
        return {"version": VERSION, "counters": counters, "log": self._log.state_dict()}

    def load_state_dict(self, state: dict[str, Any]) -> None:
        if state.get("version") != VERSION:
            raise ValueError(f"cannot load a comparison's state of version {state.get('version')}")
        self.trials, self.comparisons, self.ties = state["counters"]
        self._log.load_state_dict(state["log"])
