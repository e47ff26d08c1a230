"""Other people's games, as batched environments."""

from spsa_torch.envs.adapters.gym_game import GymGame
from spsa_torch.envs.adapters.openspiel_game import OpenSpielGame
from spsa_torch.envs.adapters.pettingzoo_game import PettingZooGame
from spsa_torch.envs.adapters.python_game import PythonGame

__all__ = ["GymGame", "OpenSpielGame", "PettingZooGame", "PythonGame"]
