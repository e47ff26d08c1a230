"""A poker player of your own. From this folder:

spsa-torch train player=custom player._target_=my_player.MyPlayer player.hidden=8
"""

import torch
from torch import Tensor, nn

from spsa_torch.envs.poker import Observation


class MyPlayer(nn.Module):
    def __init__(self, hidden: int = 8) -> None:
        super().__init__()
        self.net = nn.Sequential(nn.Linear(4, hidden), nn.Tanh(), nn.Linear(hidden, 3))

    def forward(self, seen: Observation) -> Tensor:
        """Scores [B, 3] for fold, call and raise. The best legal one is played."""
        inputs = [4 * seen.strength - 2, seen.pressure, seen.to_call / seen.pot, seen.street / 3]
        return self.net(torch.stack(inputs, dim=-1))
