"""What an Omaha player is shown."""

from typing import NamedTuple

import torch
from torch import Tensor

from spsa_torch.envs.backend import per_device


class _Scaling(NamedTuple):
    scale: Tensor
    shift: Tensor


@per_device
def _scaling() -> _Scaling:
    """For all columns of `numbers` at once, which spares an accelerator a launch for each."""
    return _Scaling(
        scale=torch.tensor([4, 2 / 3, -1, 1, 2, -2, 1, 6, 0.5, 1, 2, 2], dtype=torch.float32),
        shift=torch.tensor([-2, -1, 1, 0, -1, 1, -2, 0, -0.5, 0, -1, -1], dtype=torch.float32),
    )


class Observation(NamedTuple):
    """A batch of decisions, [B] unless noted. Amounts are in small bets.

    Seats run clockwise from the player's own; opponents, from the seat on its left.
    """

    hole: Tensor  # [B, 4] int8 cards
    board: Tensor  # [B, 5] int8 cards; -1 until shown
    street: Tensor  # 0 before the flop to 3 on the river
    legal: Tensor  # [B, 3] bool: fold, call, raise
    position: Tensor  # among those still in: 0 acts first after the flop, 1 last
    contenders: Tensor  # players still in, this one included
    pot: Tensor
    matched_pot: Tensor  # the pot once all who are still in have matched the bet
    committed: Tensor  # this player's part of the pot
    to_call: Tensor
    bet_size: Tensor  # what a raise costs on top of the call
    bets: Tensor  # bets and raises in this round, 0 to 4
    aggression: Tensor  # this player's discounted raise frequency, 0 to 1
    pressure: Tensor  # the highest such frequency among the opponents still in
    active: Tensor  # [B, seats] bool: has not folded
    history: Tensor  # [B, seats, 4 rounds, 5 levels] uint8: see history.py
    strength: Tensor  # the hand's rough share against one random hand, 0 to 1
    sampled_strengths: Tensor  # [B, opponents, 4 rounds, samples] uint8: see sampling.py
    sampled_verdicts: Tensor  # [B, opponents, samples] uint8
    noise: Tensor  # uniform in [0, 1), for players that randomize

    def numbers(self) -> Tensor:
        """float [B, 12], each within about ±2: the hand's strength and the state of the betting."""
        street, (scale, shift) = self.street.float(), _scaling(self.pot.device)
        columns = [self.strength, street, street.sign(), (street == 3).float(), self.position]
        columns += [self.contenders.reciprocal(), self.matched_pot.log()]
        columns += [self.to_call / self.matched_pot, self.bets.float(), self.to_call.sign()]
        columns += [self.aggression, self.pressure]
        return torch.addcmul(shift, torch.stack(columns, dim=-1), scale)
