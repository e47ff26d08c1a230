"""From a device's name to a device that exists."""

import torch

from spsa_torch.core.game import Game


def pick_device(name: str, game: Game | None = None) -> torch.device:
    """`auto` takes the device that suits the game, or else the accelerator if there is one."""
    if name == "auto" and game is not None and game.device is not None:
        return torch.device(game.device)
    if name == "auto":
        found = (
            torch.accelerator.current_accelerator() if torch.accelerator.is_available() else None
        )
        return found or torch.device("cpu")
    try:
        device = torch.device(name)
        torch.zeros(1, device=device).item()
    except Exception:  # torch raises a different kind for each way that a device can be missing
        raise ValueError(f"device {name!r} is not available here; try cpu or auto") from None
    return device
