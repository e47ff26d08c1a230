"""A player's trainable parameters as one vector, and back."""

import torch
from torch import Tensor, nn


def trainable(player: nn.Module) -> list[nn.Parameter]:
    """The parameters that make up a parameter vector, in its order."""
    return [parameter for parameter in player.parameters() if parameter.requires_grad]


def parameter_vector(player: nn.Module) -> Tensor:
    """[d]: a copy of the trainable parameters."""
    return torch.cat([parameter.detach().flatten() for parameter in trainable(player)])


@torch.no_grad()
def assign(player: nn.Module, vector: Tensor) -> None:
    """Copy, so that the player never shares memory with a search."""
    parameters = trainable(player)
    pieces = vector.split([parameter.numel() for parameter in parameters])
    for parameter, piece in zip(parameters, pieces, strict=True):
        parameter.copy_(piece.view_as(parameter))
