"""The tuned values against the starting ones, on scenarios that tuning never saw."""

from typing import Any

import torch
from torch import Tensor
from tqdm import tqdm

from spsa_torch.arena.evaluation import TEST_STREAM
from spsa_torch.envs.randomness import scenario_seeds
from spsa_torch.executors.streams import Stream
from spsa_torch.stats import elo, mean_interval, wilcoxon
from spsa_torch.tuning.objectives import EngineObjective, ProgramObjective


def verify(
    judge: ProgramObjective, stream: Stream, values: Tensor, pairs: int, seed: int, progress: bool
) -> dict[str, Any]:
    """`score` is the mean gain over a pair, and `ci95` its half-width. `stream` calls the judge."""
    player, is_match = judge.player, isinstance(judge, EngineObjective)
    seeds = scenario_seeds(seed, TEST_STREAM, 1) // 2 + torch.arange(pairs)
    vectors = [values, *([] if is_match else [player.column("start")])]
    population, rows = torch.stack([player.nearest(vector) for vector in vectors]), []
    answers = stream.in_order((population, one.expand(len(population), 1).clone()) for one in seeds)
    for payoffs, notes in tqdm(answers, "verifying", pairs, unit=" pairs", disable=not progress):
        judge.add_notes(notes)
        rows.append(payoffs[:, 0])
    payoffs = torch.stack(rows)
    if is_match:
        sides = [entry["side"] for entry in judge.failures]
        failed, result = [sides.count("tuned"), sides.count("start")], _in_elo(payoffs[:, 0])
    else:
        failed, result = payoffs.isnan().sum(0).tolist(), _in_score(-payoffs.diff()[:, 0])
    return result | {"verification_failures": dict(zip(("tuned", "start"), failed, strict=True))}


def _in_elo(points: Tensor) -> dict[str, Any]:
    """`ci95` is the same interval in points, at its end that is nearer to zero."""
    pentanomial = (2 * points + 2).long().bincount(minlength=5).tolist()
    gain, margin = elo(pentanomial, conservative=True)
    score, nearer = float(points.mean()), 2 / (1 + 10 ** ((margin - abs(gain)) / 400)) - 1
    result = {"score": score, "ci95": abs(score) - nearer, "games": 2 * len(points)}
    return result | {"pentanomial": pentanomial, "elo": gain, "elo_ci95": margin}


def _in_score(gains: Tensor) -> dict[str, Any]:
    """Student's interval; None without two pairs.

    A few gains that are alike, as wins and losses are, show too little spread. The interval then
    reaches zero unless their signs alone are convincing.
    """
    gains = gains[~gains.isnan()]
    if len(gains) < 2:
        return {"score": None, "ci95": None, "games": 2 * len(gains)}
    score, margin = mean_interval(gains)
    sizes = gains.abs().float()  # Single precision hides a difference's rounding.
    if len(sizes.unique()) < len(gains) and wilcoxon(gains).p_value > 0.05:
        margin = max(margin, abs(score))
    return {"score": score, "ci95": margin, "games": 2 * len(gains)}


def verdict(result: dict[str, Any], failures: int) -> str:
    """Only a run without any `failures` is plainly "better"."""
    score, failed = result["score"], result["verification_failures"]
    is_clear = score is not None and abs(score) > result["ci95"]
    if is_clear and score < 0:
        return "worse"
    if failed["tuned"] > failed["start"]:
        return "unreliable"
    if not is_clear:
        return "unclear"
    return "better, with failures" if failures else "better"
