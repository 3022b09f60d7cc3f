"""What the product readers share: lines, dates, time scales and satellite names."""

import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from lanefix.errors import InputError
from lanefix.formats.files import content_of
from lanefix_models import gpstime, signals

DAY_S = 86400
WEEK_S = 7 * DAY_S

# GPS time minus each continuous time scale, in seconds.
_SCALE_LAG_S = {"GPS": 0, "GAL": 0, "QZS": 0, "BDT": gpstime.BEIDOU_LAG_S, "TAI": -19}


def read_lines(path: Path) -> list[str]:
    """A text file's lines, whatever its compression. The last is what follows the final line end: mostly nothing."""
    content = content_of(path)
    whole = content.read(0, content.size).replace("\xa0".encode(), b" ").decode("latin-1")
    return whole.replace("\r", "").split("\n") if "\n" in whole else whole.split("\r")


@contextmanager
def parsing(path: Path, kind: str) -> Iterator[None]:
    """Turns a field that cannot be parsed into an InputError that names the file."""
    try:
        yield
    except (ValueError, OverflowError) as error:
        raise InputError(f"{path}: not a usable {kind} file: {str(error).splitlines()[0]}") from None
    except (IndexError, KeyError):
        raise InputError(f"{path}: not a usable {kind} file: a record is incomplete") from None


def number(text: str) -> float:
    """A finite number."""
    value = float(text)
    if not math.isfinite(value):
        raise ValueError(f"{text.strip()!r} is not a finite number")
    return value


def calendar_time_s(fields: Sequence[str]) -> float:
    """The time written as year, month, day, hour, minute and second."""
    year, month, day, hour, minute = (int(field) for field in fields[:5])
    if not (1900 < year < 2200 and 1 <= month <= 12 and 1 <= day <= 31):
        raise ValueError(f"{year}-{month}-{day} is not a date")
    return gpstime.days_from_date(year, month, day) * DAY_S + hour * 3600 + minute * 60 + number(fields[5])


def leap_seconds(time_s: float) -> int:
    """GPS time minus UTC."""
    week, rest_s = divmod(int(time_s), WEEK_S)
    return gpstime.leap_seconds(week, 1000 * rest_s)


def to_gps_time_s(time_s: float, scale: str) -> float:
    """A time in a product's own scale, as GPS time."""
    if scale == "UTC":
        return time_s + leap_seconds(time_s + leap_seconds(time_s))
    if scale not in _SCALE_LAG_S:
        raise ValueError(f"its time system {scale!r} is not supported")
    return time_s + _SCALE_LAG_S[scale]


def satellite_named(name: str) -> int | None:
    """The satellite called G07, G 7 or 7, or None for anything else."""
    system = signals.SYSTEM_LETTERS.find(name[:1].replace(" ", "G"))
    digits = name[1:].strip()
    if len(name) != 3 or system < 0 or not digits.isdecimal() or not 1 <= int(digits) <= 64:
        return None
    return signals.satellite_id(system, int(digits))
