"""Deck reuse (Kocsis and Szepesvári, 2006, section 5.1): replay the deals that told probes apart.

On most deals both sides of a pair play alike and teach nothing. Replaying those that did not
scales the gradient estimate up, a bias that a sign-based update does not mind.
"""

import torch
from torch import Tensor


class DeckReuse:
    """Fills a share of each step's seeds with the most recent telling ones.

    Only fresh deals are stored, so none lingers. Each stored deal goes to `sharing` neighbouring
    perturbations, which then share the cost of dealing it. Seeds and payoffs are
    [perturbations, probes of one perturbation, evaluations].
    """

    def __init__(self, share: float, sharing: int = 1) -> None:
        self.share, self.sharing = share, sharing
        self.stored = torch.empty((0, 0), dtype=torch.int64)  # [deals, probes], newest first

    def _places(self, seeds: Tensor) -> Tensor:
        """bool [evaluations, perturbations]: the share, spread evenly over the perturbations."""
        perturbations, _, evaluations = seeds.shape
        filled = (torch.arange(perturbations * evaluations + 1).double() * self.share).floor()
        return (filled.diff() > 0).view(perturbations, evaluations).T

    def mix(self, seeds: Tensor) -> Tensor:
        """`seeds` with stored ones in as many of the places as there are deals for."""
        evaluation, perturbation = self._places(seeds).nonzero(as_tuple=True)
        reused = self.stored.repeat_interleave(self.sharing, dim=0)[: len(evaluation)]
        if not len(reused):
            return seeds
        mixed = seeds.clone()
        mixed[perturbation[: len(reused)], :, evaluation[: len(reused)]] = reused.to(seeds.device)
        return mixed

    def remember(self, fresh: Tensor, played: Tensor, payoffs: Tensor) -> None:
        """Store the telling deals among those that `mix` left as they were."""
        telling = (payoffs != payoffs[:, :1]).any(1) & (fresh == played).all(1)
        found = fresh.mT[telling].cpu()
        capacity = -(-int(self._places(fresh).sum()) // self.sharing)
        self.stored = torch.cat([found, self.stored.view(-1, fresh.shape[1])])[:capacity].clone()
