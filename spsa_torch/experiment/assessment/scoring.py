"""A player's payoffs in games that we play, with the luck taken out."""

from collections.abc import Callable, Iterable
from functools import partial

import torch
from torch import Tensor, nn

from spsa_torch.envs.control import MountainCar
from spsa_torch.experiment.assessment.car_trials import car_trials
from spsa_torch.experiment.assessment.estimator import MIN_DEALS, RARE_FEATURE_FLOOR
from spsa_torch.experiment.assessment.recording import is_poker
from spsa_torch.experiment.assessment.table_games import table_games
from spsa_torch.experiment.protocols import Objective
from spsa_torch.experiment.table import TableObjective
from spsa_torch.stats.mivat import CrossFit

_FIT_SEEDS = 30_000  # later seeds are scored by the fit to these, which bounds the memory
_POKER_GAMES_AT_ONCE = 4096

Trials = Callable[[nn.Module, Tensor], tuple[Tensor, Tensor, Tensor]]


def _trials_of(objective: Objective) -> tuple[Trials, int]:
    """How to play the objective's games, and how many seeds at a time."""
    objective = getattr(objective, "objective", objective)  # an executor shows only the payoffs
    env = getattr(objective, "env", objective)
    if isinstance(objective, TableObjective) and is_poker(env):
        games = min(_POKER_GAMES_AT_ONCE, objective.max_games)
        return partial(table_games, objective), max(games // objective.games_per_seed, 1)
    if isinstance(env, MountainCar):
        return partial(car_trials, env), _FIT_SEEDS
    name = type(env).__name__
    raise ValueError(f"MIVAT has features for Omaha, hold'em and the mountain car, not for {name}")


def adjusted_payoffs(
    objective: Objective,
    player: nn.Module,
    batches: Iterable[Tensor],
    progress: Callable[[int], object] = lambda games: None,
) -> tuple[Tensor, Tensor]:
    """The raw and the luck-adjusted payoff of each seed, on the CPU. The fit is cross-fitted."""
    trials, size = _trials_of(objective)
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
        progress(len(seeds) * objective.games_per_seed)
    score_waiting()
    return torch.cat(raw), torch.cat(adjusted)
