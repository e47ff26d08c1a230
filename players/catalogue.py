"""The players that commands know by name."""

from collections.abc import Callable
from functools import partial

from torch import nn

from spsa_torch.players.baselines import (
    AlwaysCall,
    AlwaysFold,
    AlwaysRaise,
    RandomPlayer,
    RulePlayer,
)
from spsa_torch.players.loa import MCTS, AlphaBeta
from spsa_torch.players.mcraise import McRaise

BUILT_IN: dict[str, Callable[[], nn.Module]] = {
    "mcraise": McRaise,
    "mcraise_no_model": partial(McRaise, raise_slope=0.0, fold_slope=0.0),
    "always_call": AlwaysCall,
    "always_fold": AlwaysFold,
    "always_raise": AlwaysRaise,
    "random": RandomPlayer,
    # Styles, by how readily they raise and fold.
    "rock": partial(RulePlayer, raise_above=0.7, fold_below=0.4, respect=0.04),
    "calling_station": partial(RulePlayer, raise_above=0.8, fold_below=0.15, respect=0.02),
    "tight_aggressive": partial(
        RulePlayer, raise_above=0.52, fold_below=0.3, respect=0.06, bluff=0.05
    ),
    "maniac": partial(RulePlayer, raise_above=0.4, fold_below=0.1, respect=0.03, bluff=0.25),
    "alpha_beta": AlphaBeta,
    "mcts": MCTS,
}
LOA_PLAYERS = ("alpha_beta", "mcts")  # the others play Omaha
