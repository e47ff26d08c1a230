"""One number to tune, with its range and the sizes of its probes and steps."""

import math
from collections.abc import Container
from dataclasses import dataclass, replace
from unicodedata import category


@dataclass(frozen=True)
class Parameter:
    name: str
    start: float
    low: float
    high: float
    c_end: float
    r_end: float
    whole: bool

    def __post_init__(self) -> None:
        numbers = self.start, self.low, self.high, self.c_end, self.r_end
        if not self.name or any(category(letter) == "Cc" for letter in self.name):
            raise ValueError(f"{self.name!r} is no name for a parameter")
        if not all(abs(number) <= 1e15 for number in numbers):
            raise ValueError(f"{self.name} needs finite numbers, not beyond ±1e15")
        if not self.low <= self.start <= self.high:
            span = f"{self.low:g} to {self.high:g}"
            raise ValueError(f"{self.name} starts at {self.start:g}, outside its range {span}")
        if self.c_end < 0 or self.r_end < 0:
            raise ValueError(f"{self.name} has a negative c_end, step or r_end")
        if self.whole and (self.low % 1 or self.high % 1):
            raise ValueError(f"{self.name} is an integer, and its min and max must be too")

    @property
    def frozen(self) -> bool:
        return self.c_end == 0 or self.r_end == 0 or self.low == self.high

    @property
    def width(self) -> float:
        """c_end, or as much as tells two integers apart."""
        return max(self.c_end, 0.5) if self.whole else self.c_end

    def among(self, integers: Container[str]) -> "Parameter":
        """As an integer, if it is named there."""
        return replace(self, whole=self.whole or self.name in integers)

    def rounded(self, value: float, dither: float = 0.5) -> float:
        """A value that the program can take. A uniform `dither` rounds without bias."""
        value = min(max(value, self.low), self.high)
        return min(math.floor(value + dither), int(self.high)) if self.whole else float(value)
