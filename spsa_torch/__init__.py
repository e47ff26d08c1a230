"""Tune game players, and any other noisy program, without gradients."""

from pathlib import Path as _Path

# In a checkout, envs/, players/ and conf/ sit beside this package; a wheel has them inside it.
if not (_Path(__file__).parent / "envs").is_dir():
    __path__.append(str(_Path(__file__).parent.parent))

__version__ = "0.1.0"
