"""A player's payoffs in games that we play, with the luck taken out."""

from collections.abc import Callable, Iterable

import torch
from torch import Tensor, nn

from spsa_torch.assessment.estimator import MIN_DEALS, RARE_FEATURE_FLOOR
from spsa_torch.core.game import Luck
from spsa_torch.stats.mivat import CrossFit

_FIT_SEEDS = 30_000  # later seeds are scored by the fit to these, which bounds the memory


def without_luck(
    luck: Luck,
    player: nn.Module,
    batches: Iterable[Tensor],
    progress: Callable[[int], object],
) -> tuple[Tensor, Tensor]:
    """The raw and the luck-adjusted payoff of each seed, on the CPU. The fit is cross-fitted."""
    trials, size = luck
    fit = CrossFit(floor=RARE_FEATURE_FLOOR)
    raw: list[Tensor] = []
    adjusted: list[Tensor] = []
    waiting: list[tuple[Tensor, Tensor, Tensor]] = []
    played = 0

    def score_waiting() -> None:
        for advantages, left, deals in waiting:
            adjusted.append(left - fit.luck(advantages, deals) if played >= MIN_DEALS else left)
        waiting.clear()

    for seeds in (part for batch in batches for part in batch.split(size)):
        payoffs, hand_made, advantages = (values.cpu() for values in trials(player, seeds))
        waiting.append((advantages, payoffs - hand_made, torch.arange(len(seeds)) + played))
        if played < _FIT_SEEDS:
            fit.add(*waiting[-1])
        played += len(seeds)
        if played >= _FIT_SEEDS:
            score_waiting()
        raw.append(payoffs)
        progress(len(seeds))
    score_waiting()
    return torch.cat(raw), torch.cat(adjusted)
