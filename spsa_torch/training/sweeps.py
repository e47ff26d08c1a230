"""Sets up a Hydra sweep, however it was asked for."""

import os
from datetime import datetime
from pathlib import Path
from typing import Any

from hydra.core.override_parser.types import Quote, QuotedString
from hydra.experimental.callback import Callback
from omegaconf import DictConfig, OmegaConf, flag_override

# Jobs return a score, and these sweepers would minimize it: Optuna's, Nevergrad's and Ax's.
_MAXIMIZE = {
    "hydra.sweeper.direction": "maximize",
    "hydra.sweeper.optim.maximize": True,
    "hydra.sweeper.ax_config.experiment.minimize": False,
}


class Refused(BaseException):
    """Carries a bad config past Hydra, which would catch an Exception and print its own lines."""


def quoted(text: str) -> str:
    """Text as one value in Hydra's override grammar."""
    return QuotedString(text, Quote.single).with_quotes()


class Sweeps(Callback):
    """Numbers the jobs under `out`, and has the sweeper look for the highest score."""

    def on_multirun_start(self, config: DictConfig, **_: Any) -> None:
        overrides = config.hydra.overrides.hydra
        given = {word.lstrip("+").partition("=")[0] for word in overrides}
        with flag_override(config.hydra, "readonly", False):
            for key, value in _MAXIMIZE.items():
                if key not in given and OmegaConf.select(config, key) is not None:
                    OmegaConf.update(config, key, value)
            if "hydra.sweep.dir" in given:
                return
            fresh = f"runs/{datetime.now():%Y-%m-%d_%H-%M-%S}_sweep_{os.getpid()}"
            own_folders = OmegaConf.is_interpolation(config, "out")
            folder = Path(fresh if own_folders else config.out or fresh).expanduser()
            if (folder / "multirun.yaml").exists():
                raise Refused from ValueError(f"{folder} already holds a sweep; choose another out")
            config.hydra.sweep.dir = str(folder)
            overrides.append(f"hydra.sweep.dir={quoted(str(folder))}")  # Each job composes anew.
