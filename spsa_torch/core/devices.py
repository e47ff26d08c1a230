"""From a device's name to a device that exists, and from `auto` to the one that should be faster.

The choice rests on counts and on typical figures for a GPU, never on a timing, so that a command
picks the same device every time. docs/devices.md gives the reasoning.
"""

import math
from collections.abc import Sequence

import torch
from torch import nn

from spsa_torch.core.game import Game

_LAUNCH = 10e-6  # seconds
_LAUNCHES_BESIDES = 300  # the optimizer's, and the time of a few syncs
_BYTES_A_SECOND = {"cuda": 500e9}
_OTHERS_BYTES_A_SECOND = 100e9
_START_UP = 30.0  # seconds, to open a device and to compile and try its kernels
_WEIGHT = 0.1e-9  # seconds of a CPU thread, for one weight in one decision
_MOST_THREADS = 16  # beyond which a batch gains little
_CHUNK = 65_536  # games that a match plays at once
_MARGIN = 1.5  # by which an accelerator must win, since all these are estimates


def _accelerator() -> torch.device | None:
    return torch.accelerator.current_accelerator() if torch.accelerator.is_available() else None


def pick_device(
    name: str,
    game: Game | None = None,
    games: float = math.inf,
    players: Sequence[nn.Module] = (),
    batches: float = math.inf,
    cpu_only: bool = False,
) -> torch.device:
    """The named device, or for `auto` the one that should play these batches of `games` sooner.

    `cpu_only` says that the executor can use no other. Without a game, an accelerator is taken.
    """
    if name != "auto":
        try:
            device = torch.device(name)
            torch.zeros(1, device=device).item()
        except Exception:  # torch raises a different kind for each way that a device can be missing
            raise ValueError(f"device {name!r} is not available here; try cpu or auto") from None
        return device
    cpu, found = torch.device("cpu"), _accelerator()
    if cpu_only or (game is not None and game.facts.interpreted):
        return cpu
    if game is not None and game.device is not None:
        return torch.device(game.device)
    if found is None or game is None:
        return found or cpu
    costs = game.costs(found, players)
    weights = sum(parameter.numel() for player in players for parameter in player.parameters())
    threads = min(torch.get_num_threads(), _MOST_THREADS)
    on_cpu = (costs.seconds + costs.decisions * weights * _WEIGHT) / threads
    fixed = (costs.launches + _LAUNCHES_BESIDES) * _LAUNCH + _START_UP / batches
    writing = costs.written / _BYTES_A_SECOND.get(found.type, _OTHERS_BYTES_A_SECOND)
    return found if _MARGIN * (fixed / max(games, 1) + writing) < on_cpu else cpu


def pick_for_matches(
    name: str, game: Game, players: Sequence[nn.Module], games: int, matches: int = 1
) -> torch.device:
    """`pick_device` for work that is short enough for the start-up to count."""
    at_once = max(min(games, _CHUNK), 1)
    return pick_device(name, game, at_once, players, max(matches * games / at_once, 1))
