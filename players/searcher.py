"""Players that pick their moves by a compiled search, which `torch.vmap` cannot enter."""

from typing import Any

import torch
from torch import Tensor, nn


class Searcher(nn.Module):
    """A subclass writes `search`. A whole population is one call, with weights for each row."""

    actions: int

    def search(self, observation: Any, weights: dict[str, Tensor]) -> Tensor:
        """int64 [B], given each parameter by name as [B, ...] on the CPU."""
        raise NotImplementedError

    def weights(self, rows: int, vectors: Tensor | None = None) -> dict[str, Tensor]:
        """Each row's parameters; the trainable ones come from `vectors` [rows, d], if given."""
        found, start = {}, 0
        for name, parameter in self.named_parameters():
            if vectors is not None and parameter.requires_grad:
                values = vectors[:, start : (start := start + parameter.numel())]
            else:
                values = parameter.flatten().expand(rows, -1)
            found[name] = values.detach().cpu().float().unflatten(1, parameter.shape)
        return found

    def choose(self, observation: tuple[Tensor, ...], vectors: Tensor | None = None) -> Tensor:
        """The action [B] in each row."""
        first = observation[0]
        return self.search(observation, self.weights(len(first), vectors)).to(first.device)

    def forward(self, observation: tuple[Tensor, ...]) -> Tensor:
        chosen = self.choose(observation)
        return (chosen[:, None] == torch.arange(self.actions, device=chosen.device)).float()
