"""GPS time on the host: integer nanoseconds since 1980-01-06, with no leap seconds."""

import datetime as dt
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from lanefix_models import gpstime

SECOND_NS = 1_000_000_000
MILLISECOND_NS = 1_000_000
WEEK_NS = gpstime.WEEK_MS * MILLISECOND_NS
TAG_SLACK_NS = 25 * MILLISECOND_NS  # time tags wander either side of the round time
GPS_EPOCH_MJD = 44_244
LAST_YEAR = 2199  # nanoseconds since 1980 overflow 64 bits in 2272
_GPS_EPOCH = dt.datetime(1980, 1, 6)


class GpsTime(int):
    """An instant. It is its own nanoseconds, so it goes wherever a `_ns` value does."""

    __slots__ = ()

    @classmethod
    def of_week(cls, week: int, tow_ms: int, rest_ns: int = 0) -> "GpsTime":
        """From a week and a time within it."""
        return cls(week * WEEK_NS + tow_ms * MILLISECOND_NS + rest_ns)

    @property
    def week_and_ms(self) -> tuple[int, int]:
        """The week, and the nearest millisecond of it."""
        return divmod(nearest_ms(self), gpstime.WEEK_MS)

    @property
    def leap_seconds(self) -> int:
        """GPS time minus UTC."""
        return gpstime.leap_seconds(*self.week_and_ms)

    @property
    def year(self) -> float:
        """With its fraction, such as 2025.4."""
        return 1980 + (self / SECOND_NS / 86_400 + 5) / 365.25


@dataclass(frozen=True)
class Span:
    """A stretch of time. Both ends count, and either may be open."""

    start_ns: int | None = None
    end_ns: int | None = None

    @classmethod
    def between(cls, start: dt.datetime | None, end: dt.datetime | None) -> "Span":
        """From calendar times that are already in GPS time."""
        return cls(*(from_datetime(moment) if moment else None for moment in (start, end)))

    def is_ahead(self, time_ns: int, slack_ns: int = TAG_SLACK_NS) -> bool:
        """Whether the span has yet to begin."""
        return self.start_ns is not None and time_ns < self.start_ns - slack_ns

    def is_over(self, time_ns: int, slack_ns: int = TAG_SLACK_NS) -> bool:
        """Whether the span has ended."""
        return self.end_ns is not None and time_ns > self.end_ns + slack_ns

    def covers(self, time_ns: int, slack_ns: int = TAG_SLACK_NS) -> bool:
        """Whether a time is in the span, or this near."""
        return not (self.is_ahead(time_ns, slack_ns) or self.is_over(time_ns, slack_ns))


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
