"""Any `nn.Module` as the value function, trained on the estimator's variance (eq. 4.5)."""

import copy

import torch
from torch import Tensor, nn

from spsa_torch.stats.intervals import check_positive
from spsa_torch.stats.mivat.chance import Chance, advantages

_HELD_OUT = 0.2


def _variance(module: nn.Module, chance: Chance, utilities: Tensor, games: Tensor) -> Tensor:
    place = torch.full((len(utilities),), -1, device=games.device)
    place[games] = torch.arange(len(games), device=games.device)
    events = chance.select(place[chance.game] >= 0)
    events = Chance(place[events.game], events.outcome, events.alternatives, events.probabilities)
    luck, scores = advantages(events, len(games), module), utilities[games]
    if luck.numel() != scores.numel():
        raise ValueError(f"the module must give {scores[0].numel()} value(s), one for each utility")
    return (scores - luck.view_as(scores)).var(0, correction=0).sum()


def fit_value_function(
    module: nn.Module,
    chance: Chance,
    utilities: Tensor,
    epochs: int = 50,
    batch: int = 256,
    lr: float = 0.01,
    seed: int = 0,
) -> list[float]:
    """Train a module from features [..., d] to values with Adam, in place.

    A fifth of the games are held out. Their variance is returned, before training and after each
    epoch, and the module is left in eval mode as it was at the lowest. Score other games with
    `advantage_sum(chance, utilities, module)`.
    """
    check_positive(epochs=epochs, lr=lr)
    if batch < 2:
        raise ValueError(f"a variance needs a batch of at least 2 games, got {batch}")
    if len(utilities) < 10:
        raise ValueError(f"training needs at least 10 games, got {len(utilities)}")
    generator = torch.Generator().manual_seed(seed)

    def shuffled(games: Tensor) -> Tensor:
        return games[torch.randperm(len(games), generator=generator).to(games.device)]

    games = shuffled(torch.arange(len(utilities), device=utilities.device))
    held_out, training = games.tensor_split([int(_HELD_OUT * len(games))])
    optimizer = torch.optim.Adam(module.parameters(), lr=lr)
    history: list[float] = []
    best = copy.deepcopy(module.state_dict())
    for epoch in range(epochs + 1):
        module.train()
        for part in shuffled(training).tensor_split(-(-len(training) // batch)) if epoch else ():
            optimizer.zero_grad()
            _variance(module, chance, utilities, part).backward()
            optimizer.step()
        module.eval()
        with torch.no_grad():
            history.append(float(_variance(module, chance, utilities, held_out)))
        if history[-1] == min(history):
            best = copy.deepcopy(module.state_dict())
    module.load_state_dict(best)
    return history
