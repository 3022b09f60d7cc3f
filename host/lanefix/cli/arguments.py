"""Parsers for the values that several commands take. Each is an argparse `type`."""

import datetime as dt
import math
import re
from argparse import ArgumentTypeError

from lanefix.formats.coordinates import parse_position
from lanefix.gnss import times
from lanefix_models import gpstime

POSITION_HELP = "ECEF X,Y,Z in metres, or latitude,longitude,height in degrees and metres above the ellipsoid"
ACCURACY_HELP = "take a transformation whose stated accuracy is this bad, in metres; inf takes any"

_DATE = re.compile(r"(\d{4})[-/.](\d\d?)[-/.](\d\d?)(?:[T ]\d\d?:\d\d(?::\d\d)?)?|(\d{4})(\d\d)(\d\d)")


def position(text: str) -> tuple[float, float, float]:
    """ECEF metres from X,Y,Z or from latitude,longitude,height."""
    try:
        return parse_position(text)
    except ValueError as error:
        raise ArgumentTypeError(str(error)) from None


def date(text: str) -> dt.date:
    """A date with the year first. Any other order is refused, since 01/02/2024 can be read two ways."""
    match = _DATE.fullmatch(text.strip())
    try:
        day = dt.date(*[int(part) for part in match.groups() if part]) if match else None
    except ValueError:
        day = None
    if day is None:
        raise ArgumentTypeError(f"{text!r} is not a date; write it as 2024-03-31")
    _check_era(text, day)
    return day


def gps_time(text: str) -> dt.datetime:
    """An ISO 8601 time in GPS time, as a datetime without a zone."""
    try:
        moment = dt.datetime.fromisoformat(text.strip())
    except ValueError:
        raise ArgumentTypeError(f"{text!r} is not a time; write it as 2024-03-31T12:00:00") from None
    if moment.utcoffset():
        raise ArgumentTypeError(f"{text!r} has a time zone; give GPS time, which has none")
    _check_era(text, moment.date())
    return moment.replace(tzinfo=None)


def positive(text: str) -> float:
    """A finite number above zero."""
    try:
        value = float(text)
    except ValueError:
        value = math.nan
    if not 0 < value < math.inf:
        raise ArgumentTypeError(f"{text!r} is not a number above zero")
    return value


def number(text: str) -> float:
    """A finite number."""
    try:
        if math.isfinite(value := float(text)):
            return value
    except ValueError:
        pass
    raise ArgumentTypeError(f"{text!r} is not a number")


def three_numbers(text: str) -> tuple[float, float, float]:
    """With commas between them."""
    if text.count(",") != 2:
        raise ArgumentTypeError(f"{text!r} is not three numbers, such as 0.1,0,0.25")
    first, second, third = map(number, text.split(","))
    return first, second, third


def accuracy(text: str) -> float:
    """A number of metres above zero, or inf."""
    return math.inf if text.strip().lower() == "inf" else positive(text)


def whole_number(text: str) -> int:
    """A whole number above zero."""
    value = positive(text)
    if not value.is_integer() or value >= 1 << 30:
        raise ArgumentTypeError(f"{text!r} is not a whole number below a billion")
    return int(value)


def _check_era(text: str, day: dt.date) -> None:
    if gpstime.days_from_date(day.year, day.month, day.day) < 0 or day.year > times.LAST_YEAR:
        raise ArgumentTypeError(f"{text!r} is outside GPS time, 1980-01-06 to {times.LAST_YEAR}")
