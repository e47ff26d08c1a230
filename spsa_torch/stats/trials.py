"""Which scenarios a policy is tried on, and a record of its payoffs, so none is played twice."""

import functools
import hashlib
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
import torch
from torch import Tensor

from spsa_torch.envs.randomness import random_bits, scenario_seeds
from spsa_torch.envs.starts import with_start

Payoffs: TypeAlias = Callable[[Tensor, Tensor], Tensor]
PAIRINGS = ("seeds", "starts", "none")
SEED_STREAM = 0x50414952  # Far from the streams of the training loop and its tests.


def play(objective: Payoffs, population: Tensor, seeds: Tensor) -> np.ndarray:
    """The objective's payoffs, checked, as a float64 array."""
    with torch.no_grad():
        payoffs = objective(population, seeds.to(population.device))
    if payoffs.shape != seeds.shape:
        raise ValueError(f"expected payoffs {tuple(seeds.shape)}, got {tuple(payoffs.shape)}")
    values = payoffs.cpu().double().numpy()
    if not np.isfinite(values).all():
        raise ValueError("the objective returned NaN or infinity")
    return values


@functools.lru_cache(maxsize=32)  # Hashing a few seeds takes as long as playing them.
def _draw(key: int, streams: tuple[int, ...], start: int, stop: int) -> Tensor:
    rows, trials = torch.tensor(streams)[:, None], torch.arange(start, stop)
    return random_bits(torch.tensor(key), rows, trials) & (2**63 - 1)


def _digest(policy: np.ndarray) -> str:
    return hashlib.blake2b(policy.tobytes(), digest_size=16).hexdigest()


@dataclass(eq=False)
class Record:
    """One policy's payoffs on the first scenarios of one set."""

    scenario_set: int
    serial: int
    payoffs: np.ndarray


class Trials:
    """Plays policies on numbered sets of scenarios, and remembers those used most recently."""

    def __init__(self, objective: Payoffs, pairing: str, seed: int) -> None:
        self._objective, self._pairing = objective, pairing
        self._shared_key, self._own_key = scenario_seeds(seed, SEED_STREAM, 2).tolist()
        self._records: dict[str, Record] = {}
        self._serial = 0
        self.played = 0
        self.total_payoff = 0.0

    def records(self, policies: Tensor, scenario_sets: Sequence[int]) -> list[Record]:
        found = []
        for row, scenario_set in zip(policies.cpu().double().numpy(), scenario_sets, strict=True):
            name = f"{scenario_set}/{_digest(row)}"
            record = self._records.pop(name, None)
            if record is None:
                record = Record(scenario_set, self._serial, np.empty(0))
                self._serial += 1
            self._records[name] = record
            found.append(record)
        # Room for a simplex and the points tried around it.
        while len(self._records) > max(4 * policies.shape[1], 128):
            del self._records[next(iter(self._records))]
        return found

    def remembered(self, policy: Tensor) -> np.ndarray:
        """The policy's payoffs on the scenarios it was last tried on; none if it is unknown."""
        digest = _digest(policy.detach().cpu().double().numpy())
        own = (record for name, record in reversed(self._records.items()) if name.endswith(digest))
        return next((record.payoffs for record in own), np.empty(0))

    def extend(
        self, records: Sequence[Record], policies: Tensor, rows: list[int], length: int
    ) -> None:
        """Play until these rows have `length` payoffs: one call for all that lack the same."""
        lacking: dict[int, dict[Record, int]] = {}
        for row in rows:
            if (known := len(records[row].payoffs)) < length:
                lacking.setdefault(known, {})[records[row]] = row
        for known, group in lacking.items():
            seeds = self._seeds(list(group), known, length)
            payoffs = play(self._objective, policies[list(group.values())], seeds)
            for record, new in zip(group, payoffs, strict=True):
                record.payoffs = np.concatenate([record.payoffs, new])
            self.played += payoffs.size
            self.total_payoff += float(payoffs.sum())

    def _seeds(self, records: list[Record], start: int, stop: int) -> Tensor:
        shared = _draw(self._shared_key, tuple(r.scenario_set for r in records), start, stop)
        if self._pairing == "seeds":
            return shared.clone()
        own = _draw(self._own_key, tuple(r.serial for r in records), start, stop)
        return with_start(own, shared) if self._pairing == "starts" else own.clone()

    def state_dict(self) -> dict[str, Any]:
        records = self._records.values()
        return {
            "counters": (self._serial, self.played, self.total_payoff),
            "names": list(self._records),
            "records": [(r.scenario_set, r.serial, len(r.payoffs)) for r in records],
            "payoffs": torch.from_numpy(np.concatenate([[], *(r.payoffs for r in records)])),
        }

    def load_state_dict(self, state: dict[str, Any]) -> None:
        self._serial, self.played, self.total_payoff = state["counters"]
        rest, self._records = state["payoffs"].cpu().numpy().copy(), {}
        for name, (scenario_set, serial, size) in zip(
            state["names"], state["records"], strict=True
        ):
            self._records[name], rest = Record(scenario_set, serial, rest[:size]), rest[size:]
