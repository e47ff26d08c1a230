"""The poker players that commands know by name."""

from collections.abc import Callable
from functools import partial

from spsa_torch.players.baselines import AlwaysCall, AlwaysFold, AlwaysRaise, RandomPlayer
from spsa_torch.players.mcraise import McRaise
from torch import nn

BUILT_IN: dict[str, Callable[[], nn.Module]] = {
    "mcraise": McRaise,
    "mcraise_no_model": partial(McRaise, raise_slope=0.0, fold_slope=0.0),
    "always_call": AlwaysCall,
    "always_fold": AlwaysFold,
    "always_raise": AlwaysRaise,
    "random": RandomPlayer,
}
