"""A measured figure beside its target."""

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


def print_figures(figures: Iterable[Figure]) -> int:
    """Print each figure as it comes. Returns 1 if any misses its limit, else 0."""
    status = 0
    for one in figures:
        verdict = ""
        if one.at_most is not None or one.at_least is not None:
            holds = (one.at_most is None or one.value <= one.at_most) and one.value >= (one.at_least or one.value)
            limit = f"at most {one.at_most:g}" if one.at_most is not None else f"at least {one.at_least:g}"
            verdict = f"({limit}: {'holds' if holds else 'MISSED'})"
            status |= not holds
        print(f"  {one.name:64}{round(one.value, 2):>9g}", *filter(None, (one.unit, verdict)), flush=True)
    return status
