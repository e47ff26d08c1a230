"""How many games it takes to measure a mean payoff to within `delta`, at a given risk."""

import math
from typing import NamedTuple

from spsa_torch.stats.intervals import check_positive, check_probability, z_score


def hoeffding_games(delta: float, bound: float, risk: float = 0.05) -> int:
    """Games that suffice for any payoff within ±`bound` (Kocsis and Szepesvári 2006, §4.1).

    >>> hoeffding_games(delta=0.05, bound=24)
    1699836
    """
    check_positive(delta=delta, bound=bound)
    check_probability("risk", risk)
    return math.ceil(2 * math.log(2 / risk) * (bound / delta) ** 2)


def bernstein_games(delta: float, bound: float, sigma: float, risk: float = 0.05) -> int:
    """Games that suffice for a payoff within `bound` of its mean, of standard deviation `sigma`.

    >>> bernstein_games(delta=0.05, bound=24, sigma=6)
    107421
    """
    check_positive(delta=delta, bound=bound, sigma=sigma)
    check_probability("risk", risk)
    return math.ceil(2 * math.log(2 / risk) * (sigma**2 + bound * delta / 3) / delta**2)


def games_per_arm(arms: int, delta: float, sigma: float, risk: float = 0.05) -> int:
    """Games for each arm so that all the means are within `delta`, but for a chance of `risk`.

    The normal approximation with a two-sided Bonferroni correction (Bourki et al. 2010, §3).

    >>> games_per_arm(49, delta=0.02, sigma=0.5, risk=0.1)
    5946
    """
    check_positive(arms=arms, delta=delta, sigma=sigma)
    check_probability("risk", risk)
    return math.ceil((z_score(risk / (2 * arms)) * sigma / delta) ** 2)


class Plan(NamedTuple):
    """What a budget of games, spread evenly over the arms, can show."""

    games_per_arm: int  # needed
    uniform_suffices: bool
    delta: float  # what the budget resolves at the risk asked for
    risk: float  # what the budget risks at the delta asked for
    arms: int  # the most arms that the budget covers at both


def plan(arms: int, delta: float, sigma: float, risk: float = 0.05, *, budget: int) -> Plan:
    """Bourki's rule for whether uniform sampling will do with `budget` games in all.

    >>> plan(49, delta=0.02, sigma=0.5, risk=0.1, budget=88_200).uniform_suffices
    False
    """
    needed = games_per_arm(arms, delta, sigma, risk)
    if budget < arms:
        raise ValueError(f"a budget of {budget} games cannot try each of {arms} arms once")
    error = sigma / math.sqrt(budget // arms)
    covered, too_many = 0, budget + 1
    while too_many - covered > 1:
        middle = (covered + too_many) // 2
        if middle * games_per_arm(middle, delta, sigma, risk) <= budget:
            covered = middle
        else:
            too_many = middle
    return Plan(
        games_per_arm=needed,
        uniform_suffices=budget >= arms * needed,
        delta=z_score(risk / (2 * arms)) * error,
        risk=min(1.0, arms * math.erfc(delta / error / math.sqrt(2))),
        arms=covered,
    )
