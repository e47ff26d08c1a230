"""What an assessment found, in numbers."""

import math
from collections.abc import Sequence
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np
import torch
from torch import Tensor

from spsa_torch.assessment.hands import CHIPS, Hands, Labels, labels_of

BIG_BLINDS = "big blinds"
Summary = dict[str, dict[str, Any]]


class Level(NamedTuple):
    """Stakes. Amounts add up only within them."""

    unit: str
    big_blind: float


class _Columns(NamedTuple):
    player: Tensor
    deal: Tensor
    raw: Tensor
    luck: Tensor
    notes: list[str]


class _Groups:
    """Means by player. A real log may name so many players that a loop would take minutes."""

    def __init__(self, player: np.ndarray, deal: np.ndarray) -> None:
        from scipy.special import stdtrit

        self.players, self.group, self.counts = np.unique(
            player, return_inverse=True, return_counts=True
        )
        deals = np.unique(deal, return_inverse=True)[1]
        pairs, self.cluster = np.unique(self.group * len(deal) + deals, return_inverse=True)
        self.owner = pairs // len(deal)
        sizes, size = np.unique(np.bincount(self.owner), return_inverse=True)
        self.factor = (stdtrit(sizes - 1, 0.975) * (sizes / np.maximum(sizes - 1, 1)) ** 0.5)[size]

    def figures(self, values: np.ndarray) -> tuple[np.ndarray, ...]:
        """Totals, means, standard deviations and half-widths, as in `deal_interval`; or NaN."""
        totals = np.bincount(self.group, values)
        errors = values - (totals / self.counts)[self.group]
        spare = np.where(self.counts > 1, self.counts - 1, np.nan)
        spread = np.bincount(self.owner, np.bincount(self.cluster, errors) ** 2) ** 0.5
        deviation = (np.bincount(self.group, errors**2) / spare) ** 0.5
        return totals, totals / self.counts, deviation, self.factor * spread / self.counts


class Assessment(_Columns):
    """A row for each seat of each hand, batch after batch. Amounts are in each hand's own unit."""

    batches: Sequence[Hands] = ()
    judged: Tensor | None = None  # the rows whose luck was measured, if not all

    @classmethod
    def of(
        cls,
        batches: Sequence[Hands],
        lucks: Sequence[Tensor],
        notes: list[str],
        judged: Sequence[Tensor] = (),
    ) -> Self:
        """From batches of hands, the luck [B, N] in each, and where it was measured."""
        columns = [
            (hands.players, hands.deals[:, None].expand_as(luck), hands.payoffs.double(), luck)
            for hands, luck in zip(batches, lucks, strict=True)
        ]
        player, deal, raw, luck = (
            torch.cat([part.flatten() for part in column]) for column in zip(*columns, strict=True)
        )
        found = cls(player, deal, raw, luck, notes)
        found.batches = batches
        found.judged = torch.cat([part.flatten() for part in judged]) if judged else None
        return found

    @property
    def adjusted(self) -> Tensor:
        return self.raw - self.luck

    @cached_property
    def by_hand(self) -> tuple[np.ndarray, np.ndarray, Labels]:
        """Each row's hand, and each hand's big blind and labels."""
        if not self.batches:
            rows = np.arange(len(self.player))
            blank, chips = (np.full(len(rows), text, object) for text in ("", CHIPS))
            return rows, np.ones(len(rows)), Labels(rows, blank, blank, blank, chips)
        seats = np.concatenate([[h.players.shape[1]] * len(h.deals) for h in self.batches])
        big_blind = torch.cat([hands.big_blind.double().cpu() for hands in self.batches])
        return np.repeat(np.arange(len(seats)), seats), big_blind.numpy(), labels_of(self.batches)

    @cached_property
    def _levels(self) -> tuple[list[Level], np.ndarray]:
        hand, big_blind, labels = self.by_hand
        each = list(map(Level, labels.currency, big_blind.tolist()))
        numbers = {level: number for number, level in enumerate(sorted(set(each)))}
        return list(numbers), np.array([numbers[level] for level in each])[hand]

    @property
    def levels(self) -> list[Level]:
        """The stakes that were played."""
        return self._levels[0]

    @property
    def unit(self) -> str:
        """Of a summary of all the hands: big blinds, where the stakes differ."""
        return self.levels[0].unit if len(self.levels) == 1 else BIG_BLINDS

    def in_order(self) -> np.ndarray:
        """The rows as they were played: by their times if all have one, and else as read."""
        hand, _, labels = self.by_hand
        order = labels.place.argsort(kind="stable")
        if all(labels.time):
            order = order[labels.time[order].argsort(kind="stable")]
        return order.argsort()[hand].argsort(kind="stable")

    def amounts(self, in_big_blinds: bool) -> tuple[np.ndarray, np.ndarray]:
        """Raw and adjusted."""
        hand, big_blind, _ = self.by_hand
        scale = big_blind[hand] if in_big_blinds else 1
        return self.raw.cpu().numpy() / scale, self.adjusted.cpu().numpy() / scale

    def rows_of(self, names: Sequence[str], players: Sequence[str] | None) -> np.ndarray:
        """A mask of the rows of these players, or of all that have a name."""
        wanted = set(names if players is None else players)
        return np.isin(self.player.cpu().numpy(), [i for i, n in enumerate(names) if n in wanted])

    def summary(
        self,
        names: Sequence[str],
        level: Level | None = None,
        players: Sequence[str] | None = None,
    ) -> Summary:
        """Each player's figures, best first: in `unit`, or in the unit of the one `level`.

        `ci95` is a half-width; None is too few hands. `judged` counts the hands whose luck was
        measured; without any, the adjusted figures are the raw ones.
        """
        player, rows = self.player.cpu().numpy(), self.rows_of(names, players)
        if level:
            rows &= self._levels[1] == self.levels.index(level)
        if not rows.any():
            return {}
        groups = _Groups(player[rows], self.deal.cpu().numpy()[rows])
        judged = rows if self.judged is None else self.judged.cpu().numpy()
        columns = {
            "hands": groups.counts,
            "judged": np.bincount(groups.group, judged[rows]).astype(int),
        }
        amounts = self.amounts(not level and self.unit == BIG_BLINDS)
        for prefix, values, blinds in zip(("", "mivat_"), amounts, self.amounts(True), strict=True):
            total, mean, deviation, half_width = groups.figures(values[rows])
            _, rate, _, rate_width = groups.figures(100 * blinds[rows])
            found = {"mean": mean, "sd": deviation, "ci95": half_width, "total": total}
            found |= {"bb100": rate, "bb100_ci95": rate_width}
            columns |= {prefix + key: column for key, column in found.items()}
        best_first = (-columns["mivat_mean"]).argsort(kind="stable")
        table = (
            [None if math.isnan(value) else value for value in column[best_first].tolist()]
            for column in columns.values()
        )
        return {
            names[number]: dict(zip(columns, figures, strict=True))
            for number, *figures in zip(groups.players[best_first].tolist(), *table, strict=True)
        }
