"""How often each procedure errs when there is nothing to find, beside the risk that it states.

python -m benchmarks.error_rates [--runs 2000]
"""

import argparse
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import torch
from torch import Tensor

from spsa_torch import stats
from spsa_torch.envs.control import Pursuit
from spsa_torch.games.control import ControlObjective
from spsa_torch.players.control import PursuerPolicy

rng = np.random.default_rng(0)
PAIRS = np.array([0.05, 0.25, 0.4, 0.25, 0.05])
Draw = Callable[[Any], np.ndarray]


def heavy_tailed(size: Any) -> np.ndarray:
    """Like a poker deal played from both seats: often nothing, seldom much, within ±24."""
    return (rng.laplace(0, 2, size) * (rng.random(size) < 0.5)).clip(-24, 24)


def lopsided(size: Any) -> np.ndarray:
    """Small wins and rare, ruinous losses, with a mean of zero."""
    return np.where(rng.random(size) < 0.01, -24, 24 / 99)


def coin(size: Any) -> np.ndarray:
    return 24.0 * rng.choice([-1, 1], size)


def stops(draw: Draw) -> bool:
    sequence = stats.ConfidenceSequence(-24, 24)
    for batch in draw((100, 200)):
        sequence.update(batch)
        if sequence.sign():
            return True
    return False


def peeks() -> bool:
    payoffs = heavy_tailed(20_000)
    sizes = np.arange(200, 20_001, 200)
    return bool((abs(payoffs.cumsum()[sizes - 1]) > 1.96 * payoffs.std() * sizes**0.5).any())


def sprt_errs(elo0: float, elo1: float) -> bool:
    """The engines are equal, so whichever bound is not zero is the wrong one."""
    (lower, upper), counts, llr = stats.sprt_bounds(), np.zeros(5), 0.0
    while lower < llr < upper:
        counts += rng.multinomial(25, PAIRS)
        llr = stats.sprt_llr(counts, elo0, elo1)
    return llr >= upper if elo0 == 0 else llr <= lower


def misses(interval: stats.Interval) -> bool:
    return abs(interval.mean) > interval.half_width


def validates(correction: str) -> bool:
    payoffs = heavy_tailed((21, 200))
    return bool(stats.validate(payoffs[1:], payoffs[0], 0.05, correction).better.any())


def race_drops_an_equal() -> bool:
    race = stats.BernsteinRace(10, spread=1)
    for _ in range(12):
        arms = race.ask(10**6)
        race.tell(arms, rng.random(len(arms)) < 0.5)
    return not race.alive[0]


def accepts(runs: int, test: str, correct_looks: bool) -> float:
    """A pursuer policy against itself, from the same starts under different noise."""
    pursuit, policy = ControlObjective(Pursuit(), PursuerPolicy()), [1.0, 0, 2, 0, 0, 0] * 2

    def objective(population: Tensor, seeds: Tensor) -> Tensor:
        return pursuit(torch.tensor(policy).expand(len(population), -1), seeds)

    compare = stats.Comparison(
        objective,
        pairing="starts",
        test=test,
        trials=64,
        min_trials=2,
        accept_risk=0.05,
        reject_risk=0.05,
        correct_looks=correct_looks,
        unsure="incumbent",
        refresh=1,
    )
    return float(compare(torch.ones(runs, 1), torch.zeros(runs, 1)).float().mean())


def trials_to_stop(gap: float, runs: int) -> float:
    counts = []
    for _ in range(runs):
        sequence = stats.ConfidenceSequence(-24, 24)
        while not sequence.sign():
            sequence.update((heavy_tailed(100) + gap).clip(-24, 24))
        counts.append(sequence.count)
    return float(np.mean(counts))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=2000)
    parser.add_argument("--tiny", action="store_true", help="only show that it runs")
    args = parser.parse_args()
    runs = 2 if args.tiny else args.runs
    bernstein, per_arm = stats.bernstein_games(0.05, 0.5, 0.5), stats.games_per_arm(49, 0.02, 0.5)
    errors: dict[str, Callable[[], Any]] = {
        "`mean_interval`, 200 payoffs": lambda: misses(stats.mean_interval(heavy_tailed(200))),
        "`elo`, 200 pairs": lambda: misses(stats.elo(rng.multinomial(200, PAIRS))),
        "`paired_t`, 30 differences": lambda: stats.paired_t(heavy_tailed(30)).p_value <= 0.05,
        "`wilcoxon`, 30 differences": lambda: stats.wilcoxon(heavy_tailed(30)).p_value <= 0.05,
        "`validate`, 20 settings, Holm": partial(validates, "holm"),
        "`validate`, 20 settings, Bonferroni": partial(validates, "bonferroni"),
        "`games_per_arm`, 49 coins": lambda: (
            abs(rng.binomial(per_arm, 0.5, 49) / per_arm - 0.5) > 0.02
        ).any(),
        "`bernstein_games`, a coin": lambda: abs(coin(bernstein).mean() / 48) > 0.05,
        "SPRT of 0 against 25, a look every 25 pairs": partial(sprt_errs, 0, 25),
        "SPRT of -25 against 0, a look every 25 pairs": partial(sprt_errs, -25, 0),
        "`ConfidenceSequence`, 100 looks, heavy tails": partial(stops, heavy_tailed),
        "`ConfidenceSequence`, 100 looks, rare ruin": partial(stops, lopsided),
        "`ConfidenceSequence`, 100 looks, a coin": partial(stops, coin),
        "`BernsteinRace`, 10 coins, 12 looks": race_drops_an_equal,
        "not valid: a fixed-length interval at 100 looks": peeks,
    }

    def show(name: str, rate: float) -> None:
        error = 1.96 * (rate * (1 - rate) / runs) ** 0.5
        print(f"| {name} | {100 * rate:.1f} ± {100 * error:.1f} |", flush=True)

    print("| procedure, at a stated risk of 5% | errors, % |\n| --- | --- |")
    for name, errs in errors.items():
        show(name, sum(bool(errs()) for _ in range(runs)) / runs)
    for test in ("t", "wilcoxon"):
        show(f"`Comparison`, {test}, 6 looks", accepts(runs, test, True))
        show(f"not valid: `Comparison`, {test}, `correct_looks=False`", accepts(runs, test, False))
    for gap in (0.05, 0.2, 0.6):
        fixed = ((1.96 + 1.645) * 2 / gap) ** 2
        mean = trials_to_stop(gap, max(runs // 10, 1))
        print(f"Gap {gap}, deviation 2: sure after {mean:.0f} on average; fixed length {fixed:.0f}")


if __name__ == "__main__":
    main()
