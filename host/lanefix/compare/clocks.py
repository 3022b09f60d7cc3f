"""The times that tracks are written in, as milliseconds since 1980-01-06."""

import datetime as dt
from array import array
from functools import lru_cache

import numpy as np

from lanefix.compare.track import Milliseconds
from lanefix.gnss import times
from lanefix_models.gpstime import DAY_MS, WEEK_MS, days_from_date

_LAST_WEEK = 9999


@lru_cache(maxsize=64)
def date_ms(year: int, month: int, day: int) -> int:
    """The start of a day. Raises ValueError if GPS time has no such day."""
    if not (1980 <= year <= times.LAST_YEAR and dt.date(year, month, day) >= dt.date(1980, 1, 6)):
        raise ValueError("outside GPS time")
    return days_from_date(year, month, day) * DAY_MS


def day_ms(hour: int, minute: int, second: float) -> int:
    """A time of day. Raises ValueError if there is no such time."""
    if not (0 <= hour < 24 and 0 <= minute < 60 and 0 <= second < 60):
        raise ValueError("not a time of day")
    return 3_600_000 * hour + 60_000 * minute + round(1000 * second)


def week_ms(week: int, tow_s: float) -> int:
    """A week and its seconds. Raises ValueError if either is out of range."""
    if not (0 <= week <= _LAST_WEEK and 0 <= 1000 * tow_s <= WEEK_MS):
        raise ValueError("not a time of week")
    return week * WEEK_MS + round(1000 * tow_s)


def leap_ms(utc_ms: int) -> int:
    """GPS time minus UTC."""
    return times.from_utc(utc_ms * times.MILLISECOND_NS) // times.MILLISECOND_NS - utc_ms


def from_utc(utc_ms: Milliseconds) -> Milliseconds:
    """GPS time. Leap seconds change only at midnight."""
    days, day_of = np.unique(utc_ms // DAY_MS, return_inverse=True)
    return utc_ms + np.array([leap_ms(day * DAY_MS) for day in days.tolist()], np.int64)[day_of]


def iso(time_ms: int) -> str:
    """ISO 8601, with milliseconds only where there are some."""
    return times.iso(int(time_ms) * times.MILLISECOND_NS)


def unwrapped(clock_ms: Milliseconds, period_ms: int) -> Milliseconds:
    """Times of day, or of week, that go on counting past each rollover."""
    turns = np.rint(np.diff(clock_ms, prepend=clock_ms[:1]) / period_ms).astype(np.int64)
    return clock_ms - period_ms * np.cumsum(turns)


class Dates:
    """The full times that a log tells now and then, which date the rows that have only a time of day or of week."""

    def __init__(self) -> None:
        self._rows_before, self._time_ms = array("q"), array("q")

    def __len__(self) -> int:
        return len(self._time_ms)

    def add(self, rows_before: int, time_ms: int) -> None:
        """The log told this time after so many rows."""
        self._rows_before.append(rows_before)
        self._time_ms.append(time_ms)

    def applied_to(self, clock_ms: Milliseconds, period_ms: int) -> Milliseconds:
        """Each row's full time, by the date before it or the one after, whichever is nearer. A log may skip days."""
        running_ms, rows_before = unwrapped(clock_ms, period_ms), np.array(self._rows_before)
        after = np.searchsorted(rows_before, np.arange(len(clock_ms)), side="right")
        guesses_ms, distances_ms = [], []
        for date in (np.maximum(after - 1, 0), np.minimum(after, len(self) - 1)):
            told_ms = np.array(self._time_ms)[date]
            beside = rows_before[date] - (date >= after)  # the row next to that date, on this row's side of it
            turns = np.rint((told_ms - running_ms[beside]) / period_ms).astype(np.int64)
            guesses_ms.append(running_ms + period_ms * turns)
            distances_ms.append(np.abs(guesses_ms[-1] - told_ms))
        return np.asarray(np.where(distances_ms[0] <= distances_ms[1], *guesses_ms), np.int64)
