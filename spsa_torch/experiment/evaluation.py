"""A player's score, with its interval."""

from typing import NamedTuple

import torch
from torch import Tensor, nn

from spsa_torch.envs.randomness import scenario_seeds
from spsa_torch.experiment.protocols import Objective
from spsa_torch.stats import mean_interval

# Streams of a run's seed. Optimizers hash their own, so training never meets these deals.
VALIDATION_STREAM, TEST_STREAM, MATCH_STREAM = 101, 102, 103


class Score(NamedTuple):
    """A mean payoff, the half-width of its 95% interval, and the games behind them."""

    mean: float
    ci95: float
    games: int

    def __str__(self) -> str:
        return f"{self.mean:+.3f} ± {self.ci95:.3f}"


def trainable(player: nn.Module) -> list[nn.Parameter]:
    """The parameters that make up a parameter vector, in its order."""
    return [parameter for parameter in player.parameters() if parameter.requires_grad]


def parameter_vector(player: nn.Module) -> Tensor:
    """[d]: a copy of the trainable parameters."""
    return torch.cat([parameter.detach().flatten() for parameter in trainable(player)])


def score_of(payoffs: Tensor, games_per_seed: int) -> Score:
    """Games on one deal are not independent, so the interval counts seeds and not games."""
    mean, half_width = mean_interval(payoffs.flatten().cpu())
    return Score(float(mean), float(half_width), payoffs.numel() * games_per_seed)


def seeds_for(games: int, games_per_seed: int) -> int:
    """How many seeds give at least this many games, and an interval."""
    return max(-(-games // games_per_seed), 2)


def evaluate(
    objective: Objective, player: nn.Module, games: int, seed: int, stream: int, mivat: bool = False
) -> Score:
    """The player's score on the first deals of a stream; with `mivat`, less its luck."""
    vector = parameter_vector(player)
    seeds = scenario_seeds(seed, stream, seeds_for(games, objective.games_per_seed))
    if mivat:
        from spsa_torch.experiment.assessment.scoring import adjusted_payoffs

        _, payoffs = adjusted_payoffs(objective, player, [seeds.to(vector.device)])
    else:
        payoffs = objective(vector[None], seeds[None].to(vector.device))
    return score_of(payoffs, objective.games_per_seed)
