"""Teach two pursuers to catch an evader, by comparisons alone. Takes a few seconds."""

import torch

from spsa_torch.envs.control import Pursuit
from spsa_torch.envs.randomness import scenario_seeds
from spsa_torch.games.control import ControlObjective
from spsa_torch.optim.search import DownhillSimplex
from spsa_torch.players.control import PursuerPolicy
from spsa_torch.stats import Comparison

objective = ControlObjective(Pursuit(), PursuerPolicy())
compare = Comparison(objective, pairing="starts", test="wilcoxon", trials=16)
search = DownhillSimplex(torch.zeros(12), compare, restart_every=4096)
test_seeds = scenario_seeds(seed=1, stream=0, count=1024)

for trials in (1024, 4096, 16384):
    best = search.run(trials)
    test = objective(best[None], test_seeds[None]).mean()
    online, believed = compare.total_payoff / compare.played, compare.believed(best)
    print(f"{trials:6} trials: on-line {online:.2f}, believed {believed:.2f}, test {test:.2f}")
