"""What each variance reduction buys in the gradient estimate: python -m benchmarks.poker_variance

The value net stands still after ten iterations of training, and each variant estimates its
gradient again and again. The figure is the variance of the estimate (the mean over parameters)
times the games it took. Deck reuse also scales the gradient, so its variance is divided by the
square of that factor, which is measured against two reference estimates.
"""

import argparse
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor

from spsa_torch.core.vectors import parameter_vector
from spsa_torch.envs import OmahaHiLo
from spsa_torch.games.omaha import OmahaObjective
from spsa_torch.learners.deck_reuse import DeckReuse
from spsa_torch.players import McRaise
from spsa_torch.training.assembly import assemble, seeded
from spsa_torch.training.composition import compose

GAMES = 20_000  # in one estimate
BLOCKS = 8
BLOCK = 2  # consecutive estimates averaged, since reuse ties each to the one before
WIDTHS = (0.07, 0.015)  # Table 1's first probe width, and a late one


class Variant(NamedTuple):
    common: bool = True
    antithetic: bool = True
    reuse: float = 0.0
    sharing: int = 1
    perturbations: int = 100


VARIANTS = {
    "none": Variant(common=False, antithetic=False),
    "antithetic deals": Variant(common=False),
    "common random numbers": Variant(antithetic=False),
    "both": Variant(),
    "both, r=10": Variant(perturbations=10),
    "both, r=5000 q=1": Variant(perturbations=5000),
    "both, half reused": Variant(reuse=0.5, sharing=4),
    "both, the default reuse and r": Variant(reuse=0.8, sharing=8, perturbations=500),
}


def estimates(player: torch.nn.Module, variant: Variant, width: float, games: int) -> Tensor:
    """[BLOCKS, d] gradient estimates."""
    table = OmahaObjective(OmahaHiLo(), player, McRaise(), variant.antithetic)
    centre, reuse = parameter_vector(player), DeckReuse(variant.reuse, variant.sharing)
    pairs = min(variant.perturbations, games // 4)
    shape = (pairs, 2, games // (2 * pairs * table.games_per_seed))
    found = []
    for _ in range(BLOCKS * BLOCK + 2 * bool(variant.reuse)):  # two more, to fill the store
        signs = torch.randint(2, (pairs, len(centre))) * 2.0 - 1
        population = torch.stack([centre + width * signs, centre - width * signs], dim=1)
        fresh = torch.randint(2**62, shape)
        if variant.common:
            fresh[:, 1] = fresh[:, 0]
        played = reuse.mix(fresh)
        payoffs = table(population.flatten(0, 1), played.flatten(0, 1)).view(shape)
        reuse.remember(fresh, played, payoffs)
        found.append((payoffs[:, 0] - payoffs[:, 1]).mean(1) @ signs / (2 * width * pairs))
    return torch.stack(found[-BLOCKS * BLOCK :]).view(BLOCKS, BLOCK, -1).mean(1)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--tiny", action="store_true", help="few games, and no training")
    tiny = parser.parse_args().tiny
    games = 40 if tiny else GAMES
    with seeded(0, 0):
        parts = assemble(compose("experiment=value_net_rspsa", "device=cpu"))
    for _ in range(0 if tiny else 10):
        parts.learner.step()
    torch.manual_seed(0)
    for width in WIDTHS[:1] if tiny else WIDTHS:
        found = {
            name: estimates(parts.player, variant, width, games)
            for name, variant in VARIANTS.items()
        }
        first, second = found["both, r=5000 q=1"].mean(0), found["both"].mean(0)
        print(f"probe width {width}: variance per game, and its reduction")
        baseline = np.nan
        for name, blocks in found.items():
            scale = (
                float(blocks.mean(0) @ first / (second @ first)) if VARIANTS[name].reuse else 1.0
            )
            variance = float(blocks.var(0).mean()) * games * BLOCK / scale**2
            baseline = variance if name == "none" else baseline
            print(f"  {name:32} {variance:9.0f} {baseline / variance:6.1f}x  scale {scale:.1f}")


if __name__ == "__main__":
    main()
