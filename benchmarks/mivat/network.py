"""A neural value function in heads-up no-limit, and the variance that none can remove.

python -m benchmarks.mivat.network LOG

Each quarter of the deals is scored by a network that learnt to predict the payoff in the others.
Its error on the river is the variance of the last round's betting, given every card.
"""

import sys
from pathlib import Path

import torch
from torch import Tensor, nn

from benchmarks.mivat.removed import TINY, removed, simulate
from spsa_torch.assessment.card_features import outcomes
from spsa_torch.assessment.hand_logs import read_logs
from spsa_torch.assessment.hands import Hands
from spsa_torch.envs.holdem import NoLimitHoldem
from spsa_torch.players.holdem import HoldemPlayer

FOLDS, STEPS, BATCH = 4, 2 if TINY else 1500, 512


def inputs(hands: Hands, street: int, rows: Tensor, cards: Tensor) -> Tensor:
    """[E, K, 2, d], from the card features [E, K, 2, 5]. The last is the scale of the value."""
    streets, seat = hands.select(rows).streets, torch.arange(2)
    pot, behind = streets.committed[:, street].sum(1, True), streets.behind[:, street].amin(1, True)
    raiser = streets.raiser[:, street, None]
    betting = [
        pot.log() / 2 - 1,
        (behind / pot + 0.1).log() / 2 - 1,
        streets.raises[:, street, None] / 2,
        (raiser == seat).float() - (raiser == 1 - seat).float(),
        2.0 * seat - 1,
        *torch.eye(4)[street],
        ((pot + 4).minimum(behind) * behind.clamp(max=30)).sqrt(),
    ]
    context = torch.stack(torch.broadcast_tensors(*betting), -1)[:, None]
    mean, square = cards[..., 1::2], cards[..., 2::2]
    shape = [2 * cards - 1, -(1.002 - mean).log() / 1.5 - 0.8, 12 * (square - mean**2)]
    return torch.cat([*shape, context.expand(-1, cards.shape[1], -1, -1)], -1)


def value(network: nn.Module, features: Tensor) -> Tensor:
    """For the first seat, beyond its share of the pot."""
    each = network(features[..., :-1])[..., 0]
    return (each[..., 0] - each[..., 1]) * features[..., 0, -1]


def trained(features: Tensor, targets: Tensor) -> nn.Module:
    layers = (nn.Linear(features.shape[-1] - 1, 32), nn.SiLU(), nn.Linear(32, 32), nn.SiLU())
    network = nn.Sequential(*layers, nn.Linear(32, 1))
    optimizer = torch.optim.AdamW(network.parameters(), weight_decay=0.05)
    schedule = torch.optim.lr_scheduler.OneCycleLR(optimizer, 0.01, total_steps=STEPS)
    for rows in torch.randint(len(targets), (STEPS, BATCH)):
        errors = value(network, features[rows]) - targets[rows]
        optimizer.zero_grad()
        (errors.square() / (features[rows, 0, -1] + 1) ** 1.5).mean().backward()
        optimizer.step()
        schedule.step()
    return network.requires_grad_(False)


def main() -> None:
    torch.manual_seed(0)
    if TINY:
        batches = simulate(NoLimitHoldem(), [HoldemPlayer(), HoldemPlayer()], 12, stream=0)
    else:
        batches = read_logs([Path(sys.argv[1])]).batches
    raw = torch.cat([(hands.payoffs[:, 0] / hands.big_blind).float() for hands in batches])
    folds, left, events, start = torch.cat([h.deals for h in batches]) % FOLDS, raw.clone(), [], 0
    for hands in batches:
        for street in reversed(range(4)):  # so that a target is free of later streets' pot luck
            rows, cards, winnings = outcomes(hands, street)
            now = winnings[:, :, 0] - hands.streets.committed[rows, street, :1]
            target = left[start + rows] - now[:, 0]
            events.append((street, start + rows, inputs(hands, street, rows, cards), target))
            left[start + rows] -= now[:, 0] - now.mean(1)
        start += len(hands.deals)
    river = 0.0
    for fold in range(FOLDS):
        others = [(x[folds[rows] != fold, 0], y[folds[rows] != fold]) for _, rows, x, y in events]
        network = trained(*map(torch.cat, zip(*others, strict=True)))
        for street, rows, features, target in events:
            own = folds[rows] == fold
            values = value(network, features[own])
            left[rows[own]] -= values[:, 0] - values.mean(1)
            river += float((target[own] - values[:, 0]).square().sum()) * (street == 3)
    print(f"network  {removed(raw, left)}")
    print(f"the river's betting alone leaves {(river / len(raw)) ** 0.5 / raw.std():.0%} of the sd")


if __name__ == "__main__":
    main()
