"""Tune game players, and any other noisy program, without gradients."""

from pathlib import Path as _Path

from ._moved import forward_old_paths as _forward_old_paths
from .optim import FDSA, RFDSA, RSPSA, SPSA

# In a checkout, envs/, players/ and conf/ sit beside this package; a wheel has them inside it.
if not (_Path(__file__).parent / "envs").is_dir():
    __path__.append(str(_Path(__file__).parent.parent))
_forward_old_paths()

__all__ = ["FDSA", "RFDSA", "RSPSA", "SPSA"]
__version__ = "0.1.0"
