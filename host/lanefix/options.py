"""The refusals that every command's options share."""

from collections.abc import Collection

from lanefix.errors import InputError


def check_range(what: str, value: float, low: float, high: float) -> None:
    """Refuse a value outside its limits, or NaN."""
    if not low <= value <= high:
        raise InputError(f"{what} must be from {low:g} to {high:g}, not {value:g}")


def check_choice(what: str, value: str, choices: Collection[str]) -> None:
    """Refuse a word that is not one of `choices`."""
    if value not in choices:
        raise InputError(f"{what} must be one of {', '.join(choices)}, not {value!r}")
