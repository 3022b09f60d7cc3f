"""The refusals that every command's options share."""

import datetime as dt
from collections.abc import Collection

from lanefix.errors import InputError
from lanefix.gnss.times import Span
from lanefix_models.signals import SYSTEM_LETTERS

TALLEST_M = 100.0  # above any mast; a larger height is centimetres or millimetres typed as metres


def check_range(what: str, value: float, low: float, high: float) -> None:
    """Refuse a value outside its limits, or NaN."""
    if not low <= value <= high:
        raise InputError(f"{what} must be from {low:g} to {high:g}, not {value:g}")


def check_choice(what: str, value: str, choices: Collection[str]) -> None:
    """Refuse a word that is not one of `choices`."""
    if value not in choices:
        raise InputError(f"{what} must be one of {', '.join(choices)}, not {value!r}")


def checked_systems(systems: str) -> str:
    """Letters in any case, with commas or without, as capitals."""
    letters = systems.upper().replace(",", "").replace(" ", "")
    if not letters or set(letters) - set(SYSTEM_LETTERS):
        raise InputError(f"the systems must be letters out of {SYSTEM_LETTERS}, not {systems!r}")
    return letters


def checked_span(start: dt.datetime | None, end: dt.datetime | None) -> Span:
    """From one GPS time to another."""
    for moment in (start, end):
        if moment and moment.tzinfo:
            raise InputError(f"{moment} has a time zone; give GPS time, which has none")
    if start and end and end < start:
        raise InputError(f"the span ends at {end.isoformat()}, before it starts")
    return Span.between(start, end)
