"""What Omaha's kernels must get right before an accelerator runs them."""

import torch
from torch import Tensor

from spsa_torch.envs.actions import random_actions
from spsa_torch.envs.backend import Trial
from spsa_torch.envs.randomness import uniform


def _play(device: torch.device, hands: int = 48) -> list[Tensor]:
    from spsa_torch.envs.poker import OmahaHiLo, history, omaha_shares  # They import this file.
    from spsa_torch.envs.poker.weighting import expected_share

    env, seeds = OmahaHiLo(3, samples=5), torch.arange(hands, device=device)
    places = torch.arange(history.CODES * 32, device=device)
    evidence = uniform(seeds[:1], 0, places).view(-1, 32) + 0.1
    state = env.init(seeds)
    found = [*state.deals.samples, omaha_shares(state.deals.holes, state.deals.boards[:, 3])]
    for step in range(16):
        seen = env.observe(state)
        samples = seen.sampled_strengths, seen.sampled_verdicts
        share = expected_share(evidence, seen.history[:, 1:], *samples, seen.active[:, 1:])
        found += [*seen, share, *state.betting]
        state = env.step(state, random_actions(seen.legal, seeds, step))
    return [*found, env.payoffs(state)]


OMAHA = Trial("Omaha", _play, tolerance=1e-6)
