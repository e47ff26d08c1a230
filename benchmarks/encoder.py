"""Figures 1 to 4 of Kocsis and Szepesvári (2006): the 10-5-10 encoder, with appendix B's settings.

python -m benchmarks.encoder [--runs 15] [--out FILE] [--cache FILE] [--tiny]
"""

import argparse
import io
import json
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import torch
from matplotlib.figure import Figure
from torch import Tensor

from spsa_torch import RSPSA, SPSA
from spsa_torch.envs.encoder import Encoder
from spsa_torch.games.encoder import EncoderObjective
from spsa_torch.players.encoder import EncoderNet

MARKS = [1000, 10_000, 50_000]
WIDTHS = (0.01, 0.03, 0.1, 0.3, 1.0, 3.0)
COUPLINGS = (0.25, 0.5, 1.0, 2.0, 4.0, 8.0)
RPROP: dict[str, Any] = {
    "lr": 0.5,
    "etas": (0.95, 1.05),
    "step_sizes": (1e-6, 1.0),
    "perturbations": 50,
}
CONSTANT: dict[str, Any] = {"momentum": 0.5, "alpha": 0.0, "gamma": 0.0}

# Moves the rows of [runs, d] in place; yields the evaluations that each run has spent.
Training = Callable[[Tensor, EncoderObjective], Iterator[int]]


def each_alone(kind: Any, weights: Tensor, objective: EncoderObjective, **options: Any) -> Any:
    optimizers = [kind([w], maximize=True, seed=run, **options) for run, w in enumerate(weights)]
    spent = 0
    while True:
        populations, seeds = zip(*[optimizer.ask() for optimizer in optimizers], strict=True)
        payoffs = objective(torch.cat(populations), torch.cat(seeds)).chunk(len(weights))
        for optimizer, values in zip(optimizers, payoffs, strict=True):
            optimizer.tell(values)
        spent += len(seeds[0])
        yield spent


def single_pairs(weights: Tensor, objective: EncoderObjective, width: Tensor) -> Iterator[int]:
    """SPSA(lr=0.1, **CONSTANT) written out, so that all runs take their 25,000 steps together."""
    generator, velocity, spent = torch.Generator().manual_seed(0), torch.zeros_like(weights), 0
    while True:
        offsets = width * (2 * torch.randint(2, weights.shape, generator=generator) - 1)
        seeds = torch.randint(2**62, (len(weights), 1), generator=generator).repeat(2, 1)
        plus, minus = objective(torch.cat([weights + offsets, weights - offsets]), seeds).chunk(2)
        weights += 0.1 * velocity.mul_(CONSTANT["momentum"]).add_((plus - minus) / (2 * offsets))
        spent += 2
        yield spent


def lowest_errors(training: Training, runs: int, copies: int = 1) -> Tensor:
    """[copies, runs, marks]: the smallest error so far, looked at every hundred evaluations."""
    starts = []
    for run in range(runs):
        torch.manual_seed(run)
        starts.append(torch.cat([p.detach().flatten() for p in EncoderNet().parameters()]))
    weights, objective = torch.stack(starts * copies), EncoderObjective(Encoder(), EncoderNet())
    lowest, looked = objective.env.error(objective.outputs(weights)), 0
    found: list[Tensor] = []
    for spent in training(weights, objective):
        if spent // 100 > looked:
            looked, lowest = (
                spent // 100,
                lowest.fmin(objective.env.error(objective.outputs(weights))),
            )
        if spent >= MARKS[len(found)]:
            found.append(lowest)
        if len(found) == len(MARKS):
            break
    return torch.stack(found, 1).view(copies, runs, -1)


def sweep(kind: Any, name: str, values: tuple[float, ...], runs: int, **options: Any) -> Tensor:
    settings: list[dict[str, Any]] = [options | {name: value} for value in values]
    trainings = [partial(each_alone, kind, **setting) for setting in settings]
    return torch.cat([lowest_errors(training, runs) for training in trainings])


def first_figure(runs: int) -> Tensor:
    widths = torch.tensor(WIDTHS).repeat_interleave(runs)[:, None]
    return lowest_errors(partial(single_pairs, width=widths), runs, len(WIDTHS))


BY_WIDTH = "perturbation_size", WIDTHS
SWEEPS: dict[str, Callable[[int], Tensor]] = {
    "1. SPSA, r = 1": first_figure,
    "2. SPSA, r = 50": partial(sweep, SPSA, *BY_WIDTH, lr=0.01, perturbations=50, **CONSTANT),
    "3. RSPSA, uncoupled": partial(sweep, RSPSA, *BY_WIDTH, **RPROP),
    "4. RSPSA, coupled": partial(sweep, RSPSA, "coupling", COUPLINGS, **RPROP),
    "smooth rule, defaults": partial(lowest_errors, partial(each_alone, RSPSA, perturbations=20)),
}


def plot(errors: dict[str, Any], path: Path | io.BytesIO) -> None:
    """Means, with bars over all runs but the best and the worst, as in the paper."""
    figure = Figure(figsize=(11, 3.2), layout="constrained")
    panels = figure.subplots(1, 4, sharey=True)
    for panel, title in zip(panels, SWEEPS, strict=False):
        coupled = title.endswith(" coupled")
        values, ordered = COUPLINGS if coupled else WIDTHS, np.sort(errors[title], 1)
        for i, mark in enumerate(MARKS):
            (line,) = panel.plot(values, ordered[..., i].mean(1), "o-", label=f"{mark // 1000}k")
            panel.vlines(values, ordered[:, 1, i], ordered[:, -2, i], color=line.get_color())
        best = np.mean(errors["smooth rule, defaults"], (0, 1))[-1]
        panel.axhline(best, color="gray", linestyle="--", label="defaults, 50k")
        label = "coupling" if coupled else "perturbation size"
        panel.set(title=title, xlabel=label, xscale="log", ylim=(0, 0.08))
        panel.set_xticks(values, [f"{value:g}" for value in values])
        panel.minorticks_off()
    panels[0].set_ylabel("lowest mean squared error")
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside right center")
    figure.savefig(path, dpi=80)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=15, choices=range(3, 1000), metavar="N")
    parser.add_argument("--out", type=Path, default=Path("encoder.png"))
    parser.add_argument("--cache", type=Path, help="a JSON file that keeps finished sweeps")
    parser.add_argument("--tiny", action="store_true", help="only check that it runs")
    args = parser.parse_args()
    if args.tiny:
        args.runs, MARKS[:] = 3, (100, 200, 300)
    cache = json.loads(args.cache.read_text()) if args.cache and args.cache.exists() else {}
    errors = cache.setdefault(f"{args.runs} runs", {})
    print("| method | best setting | 1k | 10k | 50k |\n" + "| --- " * 5 + "|")
    for title, run in SWEEPS.items():
        if title not in errors:
            errors[title] = run(args.runs).tolist()
            if args.cache:
                args.cache.write_text(json.dumps(cache))
        table = np.array(errors[title])
        best = int(table[..., -1].mean(1).argmin())
        setting = (COUPLINGS if title.endswith(" coupled") else WIDTHS)[best]
        margins = 2 * table[best].std(0, ddof=1) / args.runs**0.5
        cells = [f"{m:.4f} ± {e:.4f}" for m, e in zip(table[best].mean(0), margins, strict=True)]
        print(f"| {title} | {setting if len(table) > 1 else ''} | {' | '.join(cells)} |")
    plot(errors, io.BytesIO() if args.tiny else args.out)


if __name__ == "__main__":
    main()
