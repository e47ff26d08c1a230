"""Writing a parameter vector back into a player."""

import torch
from torch import Tensor, nn

from spsa_torch.experiment.evaluation import trainable


@torch.no_grad()
def assign(player: nn.Module, vector: Tensor) -> None:
    """Copy, so that the player never shares memory with a search."""
    parameters = trainable(player)
    pieces = vector.split([parameter.numel() for parameter in parameters])
    for parameter, piece in zip(parameters, pieces, strict=True):
        parameter.copy_(piece.view_as(parameter))
