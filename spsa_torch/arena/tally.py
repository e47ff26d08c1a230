"""What training games show besides their payoffs: how many steps, and what the player saw."""

from typing import Any

import torch
from torch import Tensor, nn

from spsa_torch.arena.rollout import Turn
from spsa_torch.envs.observations import as_numbers
from spsa_torch.players.normalizer import Normalizer

_HELD = 2**20  # numbers, before they are summed

Sums = tuple[int, int, Tensor | float, Tensor | float]  # steps; observations, their sum and squares


class Tally:
    """A watcher. It sums the observations of a player that holds a `Normalizer`."""

    any_order = True  # Games need not keep in step for it.

    def __init__(self, player: nn.Module) -> None:
        self.normalizers = [part for part in player.modules() if isinstance(part, Normalizer)]
        self._sums: Sums = (0, 0, 0.0, 0.0)
        self._turns: list[tuple[Tensor, Tensor, Tensor | None]] = []
        self._held = 0
        self._on_device: Tensor | None = None  # more sums, in a row, which `take` reads at once

    def __call__(self, turn: Turn) -> None:
        seen = as_numbers(turn.observation) if self.normalizers else None
        self._turns.append((turn.live, turn.player, seen))
        self._held += turn.live.numel() if seen is None else seen.numel()
        if self._held > _HELD:
            self._sum_up()

    def _sum_up(self) -> None:
        if not self._turns:
            return
        lives, players, views = zip(*self._turns, strict=True)
        live, self._turns, self._held = torch.cat(lives), [], 0
        if not live.is_cpu:
            return self._sum_on_device(live, players, views)
        self.add((int(live.sum()), 0, 0.0, 0.0))
        if self.normalizers:
            seen = torch.cat(views)[live & (torch.cat(players) == 0)].cpu().double()
            self.add((0, len(seen), seen.sum(0), seen.square().sum(0)))

    def _sum_on_device(self, live: Tensor, players: Any, views: Any) -> None:
        wide = torch.float32 if live.is_mps else torch.float64  # MPS has no float64.
        parts = [live.sum(0, keepdim=True, dtype=wide)]
        if self.normalizers:
            own = live & (torch.cat(players) == 0)
            seen = torch.cat(views).where(own[:, None], 0).to(wide)
            parts += [own.sum(0, keepdim=True, dtype=wide), seen.sum(0), seen.square().sum(0)]
        row = torch.cat(parts)
        self._on_device = row if self._on_device is None else self._on_device + row

    def add(self, sums: Sums) -> None:
        """Take in what a worker's copy handed over."""
        self._sums = tuple(a + b for a, b in zip(self._sums, sums, strict=True))  # type: ignore[assignment, operator]

    def take(self) -> Sums:
        """Hand over, and forget, all that was summed."""
        self._sum_up()
        if self._on_device is not None:
            row, self._on_device = self._on_device.cpu().double(), None
            self.add((int(row[0]), 0, 0.0, 0.0))
            if self.normalizers:
                total, squares = row[2:].chunk(2)
                self.add((0, int(row[1]), total, squares))
        sums, self._sums = self._sums, (0, 0, 0.0, 0.0)
        return sums

    def settle(self, normalize: bool = True) -> int:
        """Pass what was seen on to the player, and return the steps since the last call."""
        steps, count, total, squares = self.take()
        for normalizer in self.normalizers if normalize and count else []:
            assert isinstance(total, Tensor) and isinstance(squares, Tensor)
            if total.shape != normalizer.mean.shape:
                sizes = f"{len(normalizer.mean)} inputs, and an observation has {len(total)}"
                raise ValueError(f"the player's Normalizer has {sizes}")
            normalizer.update(count, total, squares)
        return steps
