"""Second-order SPSA (Spall, 2000): Newton steps from four evaluations for each perturbation."""

import math
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import torch
from torch import Tensor

from .blocks import Block, joined
from .directions import bernoulli
from .plans import Plan, Sampling
from .probing import FOUR_CORNERS, Batch, Estimate
from .spsa import LONGEST_STEP, SPSA

MAX_PARAMETERS = 1000
MAX_CONDITION = 1e6


class SecondOrderSPSA(SPSA):
    """Learns the Hessian as it goes: for small, smooth problems with correlated parameters.

    A perturbation is two pairs on the same seeds, displaced to either side along a second
    direction. Both directions are stretched by the inverse root of the Hessian so far; otherwise
    a Newton step would magnify the cross-talk from steep directions into flat ones. Gains are
    fractions of a Newton step, and no step is longer than a fifth of `scale`.
    """

    stencil = FOUR_CORNERS

    def hessian(self) -> Tensor:
        """The estimate so far: float64 [d, d]."""
        blocks = self._lay_out()
        scale = joined([block.scale for block in blocks], blocks)
        sign = -1 if blocks[0].group["maximize"] else 1
        return sign * self._curvature(blocks) / scale.outer(scale)

    def _settle(self, group: dict[str, Any], size: int) -> None:
        if size > MAX_PARAMETERS:
            raise ValueError(f"SecondOrderSPSA takes up to {MAX_PARAMETERS} parameters, not {size}")
        if self._sampling.directions != "bernoulli":
            raise ValueError("SecondOrderSPSA takes only bernoulli directions")
        super()._settle(group, size)
        if group["calibrate"]:
            count = self._count(size)
            group["gain"] = count / (count + size) * (group["stability"] + 1) ** group["alpha"]

    def _default_count(self, size: int) -> int:
        return size

    def step_sizes(self, block: Block) -> Tensor:
        return super().step_sizes(block) / block.scale.square()

    def _curvature(self, blocks: list[Block]) -> Tensor:
        """The Hessian in units of scale. It starts again when parameters come or go."""
        size, saved = blocks[-1].columns.stop, blocks[0].notes.get("hessian")
        if saved is None or len(saved) != size:
            blocks[0].notes["samples"] = 0
            return torch.eye(size, dtype=torch.float64, device="cpu")
        return saved.cpu()

    def _sampling_for(self, blocks: list[Block]) -> Sampling:
        values, self._axes = torch.linalg.eigh(self._curvature(blocks))
        values = values.abs().clamp(min=float(values.abs().max()) / MAX_CONDITION)
        self._typical = float(values.log().mean().exp())
        self._relative = values / self._typical
        stretch = (self._axes * self._relative.rsqrt() @ self._axes.T).float()

        def stretched(rows: range, size: int, source: torch.Generator, to: torch.device) -> Tensor:
            # Row by row, so that the bits do not depend on how many rows are drawn at once.
            signs = bernoulli(rows, size, source, torch.device("cpu"))
            return torch.stack([stretch @ row.clone() for row in signs]).to(to)

        return replace(self._sampling, directions=stretched)

    def _put_aside(self, plan: Plan, ticket: int) -> None:
        raise ValueError("SecondOrderSPSA cannot ask ahead: its directions change with each step")

    def _forget(self, groups: list[dict[str, Any]]) -> None:
        self._lay_out()[0].notes["samples"] = 0
        self._lay_out()[0].notes.pop("hessian", None)

    def _rises(self, values: Tensor, mean: float) -> Tensor:
        return (values[:, 0::2] - values[:, 1::2]).mean(1) / 2

    def _update(self, batch: Batch, estimates: Iterable[Estimate], values: Tensor) -> None:
        if not values.sum(1).isfinite().any():  # All were outliers.
            return
        blocks, known = batch.blocks, batch.blocks[0].notes["samples"] > 0
        widths = [width / block.scale for width, block in zip(batch.widths, blocks, strict=True)]
        first_guess = self._learn_curvature(batch, joined(widths, blocks), values)
        typical = self._typical if known else first_guess
        for estimate, width in zip(estimates, widths, strict=True):
            block, group = estimate.block, estimate.block.group
            newton = estimate.total / width * (estimate.unit / estimate.pairs / typical)
            if group["momentum"]:
                newton = block.vector("momentum_buffer").mul_(group["momentum"]).add_(newton)
            move = -newton * self.step_sizes(block)
            length = float(move.norm()) / math.sqrt(block.size)
            block.shift(move * block.scale * (LONGEST_STEP / max(length, LONGEST_STEP)))

    def _learn_curvature(self, batch: Batch, widths: Tensor, values: Tensor) -> float:
        """Average in what the Hessian so far failed to predict (Spall's feedback, 2009).

        Returns a typical curvature to start from.
        """
        usable, notes = values.sum(1).isfinite(), batch.blocks[0].notes
        directions = torch.cat([chunk.cpu() for chunk in batch.directions()]).double()
        first, second = directions.view(batch.count, 2, -1)[usable].unbind(1)
        differences = (values[usable, 0::2] - values[usable, 1::2]) / 4
        if batch.blocks[0].group["maximize"]:
            differences = -differences
        bends = differences[:, 0] - differences[:, 1]
        width = float(widths.square().mean().sqrt())
        # Where the objective is nearly linear, a curvature that keeps the first steps short.
        guess = max(float(bends.norm()) / width**2, float(differences.norm()) / width)
        guess /= math.sqrt(len(bends) * batch.size)
        hessian = self._curvature(batch.blocks) * (1.0 if notes["samples"] else guess)
        surprises = bends - ((first * widths) @ hessian * (second * widths)).sum(1)
        unstretch = self._axes * self._relative @ self._axes.T
        change = (first @ unstretch / widths).T * surprises @ (second @ unstretch / widths)
        notes["samples"] += len(bends)
        hessian += (change + change.T) / 2 / (batch.size**2 + len(bends) + notes["samples"] / 16)
        if hessian.isfinite().all() and hessian.any():
            notes["hessian"] = hessian
        return guess
