"""Tune a bounded real number and a whole one, with a score that is computed elsewhere."""

import random

import torch

from spsa_torch import RSPSA


def play(margin: float, depth: float, seed: int) -> float:
    """Stands in for another program. The best settings are 120 and 7."""
    luck = random.Random(seed).gauss(0, 5)
    return luck - ((margin - 120) / 50) ** 2 - ((depth - 7) / 4) ** 2


margin, depth = torch.tensor(300.0), torch.tensor(2)
optimizer = RSPSA([margin, depth], bounds=([0, 1], [500, 12]), maximize=True, seed=0)
for _ in range(50):
    population, seeds = optimizer.ask()
    jobs = zip(population.tolist(), seeds[:, 0].tolist(), strict=True)
    optimizer.tell([play(probe[0], probe[1], seed) for probe, seed in jobs])
print(f"margin {margin:.0f}, depth {depth}")
