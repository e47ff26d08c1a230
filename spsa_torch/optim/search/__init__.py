"""Searches that only ever ask which of two parameter vectors is better (Strens and Moore 2001)."""

from spsa_torch.optim.search.base import Search
from spsa_torch.optim.search.differential_evolution import DifferentialEvolution
from spsa_torch.optim.search.random_search import RandomSearch
from spsa_torch.optim.search.simplex import DownhillSimplex

__all__ = ["DifferentialEvolution", "DownhillSimplex", "RandomSearch", "Search"]
