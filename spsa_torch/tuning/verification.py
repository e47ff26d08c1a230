"""The tuned values against the starting ones, on scenarios that tuning never saw."""

import warnings
from typing import Any

import torch
from tqdm import tqdm

from spsa_torch.arena.evaluation import TEST_STREAM
from spsa_torch.envs.randomness import scenario_seeds
from spsa_torch.executors.local import Chunked
from spsa_torch.stats import elo, mean_interval
from spsa_torch.tuning.objectives import EngineObjective
from spsa_torch.tuning.values import ParameterValues

_UPDATES = 10  # of the progress bar
_FEWEST_AT_ONCE = 64


def verify(
    judge: Chunked, player: ParameterValues, games: int, seed: int, progress: bool
) -> dict[str, Any]:
    """`score` is the mean gain over a pair, and `ci95` its half-width; None without two pairs."""
    pairs, is_match = games // 2, isinstance(judge.objective, EngineObjective)
    # Playing an opening twice would repeat the games, and only seem to narrow the interval.
    if 0 < (kept := len(getattr(judge.objective, "openings", []))) < pairs:
        warnings.warn(f"the book leaves only {kept} openings for the verification", stacklevel=2)
        pairs = kept
    seeds = scenario_seeds(seed, TEST_STREAM, 1) // 2 + torch.arange(pairs)
    vectors = [player.values.detach(), *([] if is_match else [player.column("start")])]
    population, gains = torch.stack([player.nearest(vector) for vector in vectors]), []
    with tqdm(total=pairs, desc="verifying", unit=" pairs", disable=not progress) as bar:
        for some in seeds.split(max(pairs // _UPDATES, _FEWEST_AT_ONCE)):
            payoffs = judge(population, some.expand(len(population), -1))
            gains.append(payoffs[0] if is_match else payoffs[0] - payoffs[1])
            bar.update(len(some))
    found = torch.cat(gains)
    found = found[~found.isnan()]
    result: dict[str, Any] = {"score": None, "ci95": None, "games": 2 * len(found)}
    if len(found) > 1:
        result["score"], result["ci95"] = map(float, mean_interval(found))
        if is_match:
            result["pentanomial"] = (2 * found + 2).long().bincount(minlength=5).tolist()
            result["elo"], result["elo_ci95"] = elo(result["pentanomial"])
    return result
