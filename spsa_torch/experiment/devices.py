"""From a device's name to a device that exists."""

import torch


def pick_device(name: str) -> torch.device:
    """`auto` takes the accelerator if there is one, and the CPU otherwise."""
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
