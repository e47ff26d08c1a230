"""Figure 3 of Bourki et al.: the true mean of the recommended arm against the number of pulls.

python -m benchmarks.bourki [--experiments 1000] [--image docs/images/bourki.png]
"""

import argparse
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from spsa_torch.stats import UCB, UCBV, Bandit, BernsteinRace, Uniform

ARMS, SPREAD_OF_MEANS = 300, 0.02
HORIZONS = 100 * 2 ** np.arange(14)
BATCH_SHARE = 8  # A batch is an eighth of the pulls so far.
STRATEGIES: dict[str, Callable[..., Bandit]] = {
    "UCB(0.1)": partial(UCB, exploration=0.1),
    "UCB(1)": partial(UCB, exploration=1),
    "UCB(10)": partial(UCB, exploration=10),
    "Uniform": Uniform,
    "UCB-V(0.1)": partial(UCBV, exploration=0.1),
    "Bernstein race": BernsteinRace,
}
RULES = {
    "best": "Empirical best arm",
    "most_played": "Most played arm",
    "drawn": "Empirical distribution of plays",
}


def experiment(bandit: Bandit, chances: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """The true means of the recommended arms, [horizon, rule]."""
    pulls, found = 0, []
    for horizon in HORIZONS.tolist():
        while pulls < horizon:
            arms = bandit.ask(min(max(pulls // BATCH_SHARE, 100), horizon - pulls))
            if not len(arms):
                break
            bandit.tell(arms, rng.random(len(arms)) < chances[arms])
            pulls += len(arms)
        seed = int(rng.integers(2**32))
        found.append([chances[bandit.recommend(rule, seed)] for rule in RULES])
    return np.array(found)


def draw(results: dict[str, np.ndarray], best: float, path: Path) -> None:
    figure = Figure(figsize=(10, 3.4), layout="constrained")
    panels = figure.subplots(1, len(RULES), sharey=True)
    for rule, (panel, title) in enumerate(zip(panels, RULES.values(), strict=True)):
        for name, found in results.items():
            errors = 1.96 * found[:, :, rule].std(0) / len(found) ** 0.5
            panel.errorbar(HORIZONS, found[:, :, rule].mean(0), errors, label=name, linewidth=1.2)
        panel.axhline(best, color="grey", linestyle=":")
        panel.set(title=title, xlabel="pulls", xscale="log")
    panels[0].set_ylabel("true mean of the recommended arm")
    panels[-1].legend(frameon=False, fontsize=8, loc="upper left", bbox_to_anchor=(0, 0.95))
    figure.savefig(path, dpi=90)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--experiments", type=int, default=1000)
    parser.add_argument("--image", type=Path)
    parser.add_argument("--tiny", action="store_true", help="only show that it runs")
    args = parser.parse_args()
    rng = np.random.default_rng(0)
    problems = rng.normal(0.5, SPREAD_OF_MEANS, (2 if args.tiny else args.experiments, ARMS))
    best = problems.max(1)
    shown = [4, 7, 10, 13]
    print(f"Simple regret in points of win rate, with 95% intervals. Best arm: {best.mean():.4f}")
    print("| strategy | rule |", " | ".join(f"{HORIZONS[h]:,}" for h in shown), "|")
    print("| --- " * (2 + len(shown)) + "|")
    results = {}
    for name, strategy in STRATEGIES.items():
        found = [experiment(strategy(ARMS, spread=1), chances, rng) for chances in problems]
        results[name] = np.array(found)
        regrets = 100 * (best[:, None, None] - results[name])
        means, errors = regrets.mean(0), 1.96 * regrets.std(0) / len(regrets) ** 0.5
        for index, rule in enumerate(RULES):
            cells = [f"{means[h, index]:.2f} ± {errors[h, index]:.2f}" for h in shown]
            print(f"| {name} | {rule} |", " | ".join(cells), "|", flush=True)
    if args.image:
        draw(results, float(best.mean()), args.image)


if __name__ == "__main__":
    main()
