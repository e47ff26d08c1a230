"""Gradient-free optimizers. They need torch alone and know no game."""

from .blocks import Block
from .core import PerturbationOptimizer
from .estimator import GradientEstimator
from .fishtest import FishtestSPSA
from .plans import Probes
from .population import call_population
from .probing import Estimate
from .rspsa import RFDSA, RSPSA
from .second_order import SecondOrderSPSA
from .spsa import FDSA, SPSA, OneMeasurementSPSA

__all__ = [
    "FDSA",
    "RFDSA",
    "RSPSA",
    "SPSA",
    "Block",
    "Estimate",
    "FishtestSPSA",
    "GradientEstimator",
    "OneMeasurementSPSA",
    "PerturbationOptimizer",
    "Probes",
    "SecondOrderSPSA",
    "call_population",
]
