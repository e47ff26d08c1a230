"""A shape of player that a population can run faster."""

from typing import Any

from torch import Tensor, nn


class TwoStage(nn.Module):
    """`head(features(observation))`, where only the head is trained.

    The members of a population then share the features of any position that several of them meet.
    Features are a tensor or a named tuple of tensors, each [B, ...].
    """

    def __init__(self, features: nn.Module, head: nn.Module) -> None:
        super().__init__()
        self.features = features.requires_grad_(False)
        self.head = head

    def forward(self, observation: Any) -> Tensor:
        return self.head(self.features(observation))
