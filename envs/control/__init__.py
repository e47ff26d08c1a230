"""The two control problems of Strens and Moore (2001), as batched environments."""

from spsa_torch.envs.control.mountain_car import MountainCar
from spsa_torch.envs.control.pursuit import Pursuit

__all__ = ["MountainCar", "Pursuit"]
