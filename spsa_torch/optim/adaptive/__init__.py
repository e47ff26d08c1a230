"""The rule that RSPSA follows when it is given no size: it learns them all.

It works in float64 on the CPU. Its constants were fixed on problems that the benchmarks do not use.
"""

from .engine import MAX_PARAMETERS, MIN_PAIRS, Adaptive

__all__ = ["MAX_PARAMETERS", "MIN_PAIRS", "Adaptive"]
