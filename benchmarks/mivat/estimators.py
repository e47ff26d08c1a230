"""The thesis's estimators side by side in heads-up limit: python -m benchmarks.mivat.estimators

All are fitted on 15,000 simulated hands and score 15,000 others, for the big blind.
"""

import torch
from torch import Tensor

from benchmarks.mivat.removed import TINY, removed, simulate
from spsa_torch.assessment.luck import Features, Luck, table_luck
from spsa_torch.envs.holdem import LimitHoldem
from spsa_torch.players.holdem import HoldemPlayer
from spsa_torch.stats.mivat import Chance, brown_forsythe, fit_mivat, fit_utility, products

HANDS = 6 if TINY else 15_000
RIDGE = 1e-4


def predicting(luck: Luck, advantages: Tensor, utilities: Tensor) -> Tensor:
    """Luck under weights that predict the utility from each street's features."""
    cards = torch.nn.functional.pad(products(luck.dealt[:HANDS, :, 0] - 0.5, 3), (0, 1), value=1)
    features = (luck.betting[:HANDS, :, 0, :, None] * cards[:, :, None]).flatten(2)
    weights = []
    for street in features.unbind(1):
        games = street.any(1).nonzero()[:, 0]
        weights.append(
            fit_utility(Chance(games, street[games], street[games, None]), utilities, RIDGE)
        )
    return advantages @ torch.stack(weights).view(4, 2, -1)[..., :-1].flatten()


def main() -> None:
    batches = simulate(LimitHoldem(), [HoldemPlayer(), HoldemPlayer()], 2 * HANDS, stream=5)
    parts = [table_luck(hands, Features())[:4] for hands in batches]
    showdown, cards, betting, dealt = map(torch.cat, zip(*parts, strict=True))
    luck = Luck(showdown, cards, betting, dealt, constant_sum=False)
    utilities = torch.cat([hands.payoffs[:, 0] for hands in batches])
    plus, plain = luck.advantages()[:, 0], luck._replace(cards=cards[..., :-1]).advantages()[:, 0]
    lucks = {
        "pot times equity": showdown[:, 0],
        "DIVAT-style": showdown[:, 0] + cards[:, :, 0, -1].sum(1),
        "predicting the utility": predicting(luck, plain, utilities),
        "MIVAT": plain @ fit_mivat(plain[:HANDS], utilities[:HANDS], ridge=RIDGE),
        "MIVAT+": plus @ fit_mivat(plus[:HANDS], utilities[:HANDS], ridge=RIDGE),
    }
    raw = above = utilities[HANDS:]
    for name, values in lucks.items():
        adjusted = raw - values[HANDS:]
        p_value = brown_forsythe(above, adjusted).p_value
        print(f"{name:24}{removed(raw, adjusted)}  p against the row above {p_value:.2g}")
        above = adjusted


if __name__ == "__main__":
    main()
