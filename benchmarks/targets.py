"""A measured figure beside its target."""

import math
from collections.abc import Iterable
from dataclasses import dataclass


@dataclass(frozen=True)
class Figure:
    """One measurement, with at most one limit."""

    name: str
    value: float
    unit: str = ""
    at_most: float | None = None
    at_least: float | None = None

    @property
    def missed(self) -> bool:
        """Whether it is past its limit, or could not be measured."""
        lowest = -math.inf if self.at_least is None else self.at_least
        return not lowest <= self.value <= (math.inf if self.at_most is None else self.at_most)

    def __str__(self) -> str:
        verdict = ""
        if self.at_most is not None or self.at_least is not None:
            limit = f"at most {self.at_most:g}" if self.at_most is not None else f"at least {self.at_least:g}"
            verdict = f"({limit}: {'MISSED' if self.missed else 'holds'})"
        return " ".join(filter(None, (f"{self.name:62}{round(self.value, 2):>8g}", self.unit, verdict)))


def print_figures(figures: Iterable[Figure]) -> int:
    """Print each figure as it comes. Returns 1 if any misses its limit, else 0."""
    status = 0
    for one in figures:
        print(f"  {one}", flush=True)
        status |= one.missed
    return status
