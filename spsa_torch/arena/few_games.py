"""A policy's answers in NumPy, whose calls cost a fraction of torch's.

That decides the speed where a few long episodes run side by side, as in Gymnasium.
"""

import numpy as np
import torch
from torch import Tensor

from spsa_torch.arena.deciding import Situation
from spsa_torch.players.normalizer import CLIP, Normalizer
from spsa_torch.players.policies import Policy

MOST_WEIGHTS = 2**17  # over all games, since each game gets a copy


class FewGames:
    """A deterministic policy with weights for each game: `vectors` [games, d], or its own."""

    def __init__(self, policy: Policy, vectors: Tensor | None) -> None:
        self.policy, scaler = policy, policy.normalizer
        self.weights = {name: w.detach().numpy() for name, w in policy.weights(vectors).items()}
        self.scale = isinstance(scaler, Normalizer) and (
            scaler.mean.numpy(),
            scaler.deviation.numpy(),
        )
        self.span = policy.continuous and (policy.middle.numpy(), policy.reach.numpy())

    def __call__(self, situation: Situation) -> tuple[Tensor, Tensor | None]:
        """What `deciding.act` gives."""
        seen, legal, _, memory = situation
        values = seen.numpy()
        if self.scale:
            values = np.maximum(np.minimum((values - self.scale[0]) / self.scale[1], CLIP), -CLIP)
        before = None if memory is None else memory.numpy()[:, None].astype(float)
        sums, hidden = self.policy.layers(self.weights, values[:, None].astype(float), before, np)
        outputs = sums[:, 0].astype(np.float32)
        if not np.isfinite(outputs).all():
            outputs = np.nan_to_num(outputs)
        if self.span:
            actions = self.span[0] + self.span[1] * outputs
        else:
            assert legal is not None
            actions = np.where(legal.numpy(), outputs, -np.inf).argmax(1)
        kept = None if memory is None else torch.from_numpy(hidden[:, 0].astype(np.float32))
        return torch.from_numpy(actions), kept
