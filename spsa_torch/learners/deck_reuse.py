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
        self.stored = torch.empty((0, 0), dtype=torch.int64)

    @property
    def stored(self) -> Tensor:
        """[deals, probes] on the CPU, newest first."""
        return self._store[: int(self._count)].cpu().clone()

    @stored.setter
    def stored(self, deals: Tensor) -> None:
        # The count is a tensor, and shapes never depend on it, so that no device is waited for.
        self._store, self._count = deals, torch.tensor(len(deals), device=deals.device)

    def _places(self, seeds: Tensor) -> Tensor:
        """The share, spread evenly over the perturbations: flat [evaluations, perturbations]."""
        perturbations, _, evaluations = seeds.shape
        entries = torch.arange(perturbations * evaluations + 1, device="cpu")
        filled = (entries.double() * self.share).floor()
        return (filled.diff() > 0).view(perturbations, evaluations).T.flatten().nonzero()[:, 0]

    def _move_to(self, device: torch.device) -> None:
        self._store, self._count = self._store.to(device), self._count.to(device)

    def mix(self, seeds: Tensor) -> Tensor:
        """`seeds` with stored ones in as many of the places as there are deals for."""
        self._move_to(seeds.device)
        places = self._places(seeds)[: len(self._store) * self.sharing]
        if not len(places):
            return seeds
        places = places.to(seeds.device, non_blocking=True)
        deal = torch.arange(len(places), device=seeds.device) // self.sharing
        flat = seeds.permute(2, 0, 1).flatten(0, 1)
        reused = self._store[deal].where((deal < self._count)[:, None], flat[places])
        mixed = flat.index_copy(0, places, reused).unflatten(0, (-1, len(seeds)))
        return mixed.permute(1, 2, 0).contiguous()

    def remember(self, fresh: Tensor, played: Tensor, payoffs: Tensor) -> None:
        """Store the telling deals among those that `mix` left as they were."""
        self._move_to(fresh.device)
        telling = (payoffs != payoffs[:, :1]).any(1) & (fresh == played).all(1)
        deals = torch.cat([fresh.mT.flatten(0, 1), self._store.view(-1, fresh.shape[1])])
        held = torch.arange(len(self._store), device=fresh.device) < self._count
        kept = torch.cat([telling.flatten(), held])
        capacity = -(-len(self._places(fresh)) // self.sharing)
        self._store = deals[(~kept).byte().argsort(stable=True)[:capacity]]
        self._count = kept.sum().clamp(max=capacity)
