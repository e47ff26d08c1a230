"""The standard deviation that MIVAT removes from hands that it was not fitted to.

python -m benchmarks.mivat.removed          simulated play
python -m benchmarks.mivat.removed FOLDER   the public logs that docs/assess.md lists

Intervals come from resampling hands. `z` is the mean luck of the first seat over its standard
error, which stays within about 2 where there is no bias.
"""

import sys
from pathlib import Path
from typing import Any

import torch
from torch import Tensor, nn

from spsa_torch.assessment import assess, record
from spsa_torch.assessment.hand_logs import read_logs
from spsa_torch.assessment.hands import Hands
from spsa_torch.envs import OmahaHiLo
from spsa_torch.envs.holdem import LimitHoldem
from spsa_torch.envs.randomness import scenario_seeds
from spsa_torch.players import McRaise
from spsa_torch.players.holdem import HoldemPlayer

TINY = "--tiny" in sys.argv
FIELD = [HoldemPlayer(loose, bold) for loose in (0.0, 0.1, 0.2) for bold in (-0.1, 0.0, 0.1)]


def simulate(env: Any, players: list[nn.Module], hands: int, stream: int) -> list[Hands]:
    """The first player takes each seat in turn; the others take turns at filling the rest."""
    batches = []
    for games in torch.arange(12 if TINY else hands).split(4000):
        rival = 1 + games[:, None] // env.players % (len(players) - 1)
        seating = rival * ((games[:, None] + torch.arange(env.players)) % env.players > 0)
        seeds = scenario_seeds(0, stream, len(games), int(games[0]))
        batches.append(record(env, env.init(seeds), players, seating))
    return batches


def removed(raw: Tensor, adjusted: Tensor) -> str:
    """For scores [hands, seats]."""
    generator = torch.Generator().manual_seed(0)
    draws = (torch.randint(len(raw), (len(raw),), generator=generator) for _ in range(200))
    spread = torch.stack([adjusted[rows].std() / raw[rows].std() for rows in draws]).std()
    share = f"{1 - adjusted.std() / raw.std():.1%} ± {196 * spread:.1f}"
    return f"sd {raw.std():8.3f} -> {adjusted.std():8.3f}  removed {share}"


def report(
    name: str, batches: list[Hands], own_cards: bool = False, only: int | None = None
) -> None:
    result, _ = assess(batches, own_cards=own_cards)
    seats = batches[0].holes.shape[1]
    raw, luck = result.raw.view(-1, seats), result.luck.view(-1, seats)
    z = luck[:, 0].mean() / luck[:, 0].std() * len(luck) ** 0.5
    if only is not None:
        raw, luck = (values[result.player == only, None] for values in (result.raw, result.luck))
    print(f"{name:44}{len(raw):7,} hands  {removed(raw, raw - luck)}  z {z:+.1f}", flush=True)


def simulated() -> None:
    pair: list[nn.Module] = [HoldemPlayer(), HoldemPlayer()]
    heads_up = simulate(LimitHoldem(2), pair, 30_000, stream=0)
    report("heads-up limit", heads_up)
    report("6-player limit", simulate(LimitHoldem(6), pair, 20_000, stream=1))
    report("3-player limit", simulate(LimitHoldem(3), pair, 3_000, stream=2))
    if not TINY:  # its kernels take long to compile
        omaha = simulate(OmahaHiLo(), [McRaise(), McRaise()], 20_000, stream=3)
        report("Omaha Hi-Lo, heads-up", omaha)
    report("own cards, against itself", heads_up, own_cards=True)
    field = simulate(LimitHoldem(2), [HoldemPlayer(), *FIELD], 40_000, stream=4)
    report("own cards, against nine styles", field, own_cards=True, only=0)


def real(folder: Path) -> None:
    for pattern in ("acpc/3pl.*", "deepstack.*", "pluribus.*", "acpc/Inter*", "acpc/HITSZ.*"):
        batches = read_logs(folder.glob(pattern)).batches
        report(pattern, batches)
        if pattern == "acpc/3pl.*":
            report(f"{pattern}, own cards", batches, own_cards=True)


if __name__ == "__main__":
    real(Path(sys.argv[1])) if sys.argv[1:] and not TINY else simulated()
