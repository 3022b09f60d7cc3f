"""GPS time on the host: integer nanoseconds since 1980-01-06, with no leap seconds."""

import datetime as dt

import numpy as np
from numpy.typing import ArrayLike, NDArray

from lanefix_models import gpstime

SECOND_NS = 1_000_000_000
MILLISECOND_NS = 1_000_000
WEEK_NS = gpstime.WEEK_MS * MILLISECOND_NS
GPS_EPOCH_MJD = 44_244
LAST_YEAR = 2199  # nanoseconds since 1980 overflow 64 bits in 2272
_GPS_EPOCH = dt.datetime(1980, 1, 6)


def from_datetime(moment: dt.datetime) -> int:
    """The nanoseconds of a calendar time that is already in GPS time."""
    return (moment - _GPS_EPOCH) // dt.timedelta(microseconds=1) * 1000


def nearest_ms(time_ns: int) -> int:
    """The time in whole milliseconds."""
    return (time_ns + MILLISECOND_NS // 2) // MILLISECOND_NS


def to_datetime(time_ns: int) -> dt.datetime:
    """The calendar time, still in GPS time, to the nearest millisecond."""
    return _GPS_EPOCH + dt.timedelta(milliseconds=nearest_ms(time_ns))


def to_datetime64(time_ms: ArrayLike) -> NDArray[np.datetime64]:
    """The same for an array of milliseconds."""
    return np.asarray(np.datetime64(_GPS_EPOCH, "ms") + np.asarray(time_ms).astype("timedelta64[ms]"))


def iso(time_ns: int) -> str:
    """ISO 8601 in GPS time, with milliseconds only where there are some."""
    return to_datetime(time_ns).isoformat(timespec="milliseconds").removesuffix(".000")


def week_of(date: dt.date) -> int:
    """The GPS week of a date."""
    return gpstime.days_from_date(date.year, date.month, date.day) // 7


def from_utc(utc_ns: int) -> int:
    """GPS time from nanoseconds counted on the UTC calendar, by the table of leap seconds."""
    week, tow_ms = divmod(utc_ns // MILLISECOND_NS, gpstime.WEEK_MS)
    leap_s = gpstime.leap_seconds(week, tow_ms + 1000 * gpstime.leap_seconds(week, tow_ms))
    return utc_ns + leap_s * SECOND_NS
