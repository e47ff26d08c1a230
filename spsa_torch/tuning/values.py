"""A parameter list as a module, so that it can stand where a player does."""

from collections.abc import Sequence

import torch
from torch import Tensor, nn

from spsa_torch.envs.randomness import uniform
from spsa_torch.tuning.parameter_lists import parse_parameters

_DITHER_STREAM = 0x44495448


class ParameterValues(nn.Module):
    """`text` is the list as the user wrote it. `integers` names those that the program wants whole.

    `values` has an entry for each parameter that is not frozen. `games` and `earlier` are those of
    `parse_parameters`.
    """

    def __init__(
        self,
        text: str,
        integers: Sequence[str] = (),
        games: int | None = None,
        earlier: bool = False,
    ) -> None:
        super().__init__()
        self.text, self.earlier, named = text, earlier, set(integers)
        listed = parse_parameters(text, games=games, earlier=earlier)
        self.listed = [one.among(named) for one in listed]
        self.free = [parameter for parameter in self.listed if not parameter.frozen]
        if not self.free:
            raise ValueError("every parameter is frozen: each has a zero step, or no range")
        self.values = nn.Parameter(self.column("start"))

    def column(self, field: str) -> Tensor:
        """float64 [d]: one field of each free parameter."""
        return torch.tensor([getattr(one, field) for one in self.free], dtype=torch.float64)

    def named(self, vector: Tensor, seed: int | None = None) -> dict[str, float]:
        """All the values, as the program takes them.

        With a seed, integers round at random and without bias, and alike on both sides of a pair.
        """
        dithers = torch.full((len(self.free),), 0.5)
        if seed is not None:
            dithers = uniform(torch.tensor(seed), _DITHER_STREAM, torch.arange(len(self.free)))
        values = {one.name: one.rounded(one.start) for one in self.listed}
        for one, value, dither in zip(self.free, vector.tolist(), dithers.tolist(), strict=True):
            values[one.name] = one.rounded(value, dither)
        return values

    def nearest(self, vector: Tensor) -> Tensor:
        """The nearest vector that needs no rounding."""
        values = self.named(vector)
        return vector.new_tensor([values[one.name] for one in self.free])
