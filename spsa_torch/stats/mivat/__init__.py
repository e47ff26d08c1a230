"""Take the luck out of a score without biasing it, in any game (White, 2010)."""

from spsa_torch.stats.mivat.chance import (
    AdvantageSum,
    Chance,
    advantage_sum,
    advantages,
    by_situation,
    products,
)
from spsa_torch.stats.mivat.crossfit import CrossFit, control_variates
from spsa_torch.stats.mivat.linear import fit_mivat, fit_utility
from spsa_torch.stats.mivat.neural import fit_value_function
from spsa_torch.stats.mivat.spread import brown_forsythe, deal_interval

__all__ = [
    "AdvantageSum",
    "Chance",
    "CrossFit",
    "advantage_sum",
    "advantages",
    "brown_forsythe",
    "by_situation",
    "control_variates",
    "deal_interval",
    "fit_mivat",
    "fit_utility",
    "fit_value_function",
    "products",
]
