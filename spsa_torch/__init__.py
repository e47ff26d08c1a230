"""Tune game players, and any other noisy program, without gradients."""

from pathlib import Path as _Path
from typing import TYPE_CHECKING

from ._minimize import minimize
from ._moved import forward_old_paths as _forward_old_paths
from .optim import FDSA, RFDSA, RSPSA, SPSA

if TYPE_CHECKING:
    from .games import load_player

# In a checkout, envs/, players/ and conf/ sit beside this package; a wheel has them inside it.
if not (_Path(__file__).parent / "envs").is_dir():
    __path__.append(str(_Path(__file__).parent.parent))
_forward_old_paths()

__all__ = ["FDSA", "RFDSA", "RSPSA", "SPSA", "load_player", "minimize"]
__version__ = "0.1.0"


def __getattr__(name: str) -> object:
    # The games need Hydra and Numba, which users of the optimizers alone should not wait for.
    if name == "load_player":
        from .games import load_player

        return load_player
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
