"""Solutions with the dates and coordinates that every writer needs."""

import datetime as dt
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from lanefix.errors import InputError
from lanefix.formats import times
from lanefix_models import frames, gpstime
from lanefix_rover.solution import DIFFERENTIAL, FIXED, FLOAT, NONE, SINGLE, Solution

PPP = 6  # the quality of a precise point position, which only the host computes
QUALITY_NAMES = {
    NONE: "none",
    FIXED: "fixed",
    FLOAT: "float",
    DIFFERENTIAL: "differential",
    SINGLE: "single",
    PPP: "ppp",
}


class Point(NamedTuple):
    """A solution, its GPS week and its geodetic coordinates. With quality NONE the coordinates are zero."""

    solution: Solution
    week: int
    latitude_deg: float
    longitude_deg: float
    height_m: float

    @property
    def located(self) -> bool:
        """Whether there is a position."""
        return self.solution.quality != NONE

    @property
    def leap_seconds(self) -> int:
        """GPS time minus UTC."""
        return gpstime.leap_seconds(self.week, self.solution.tow_ms)

    @property
    def gps_time(self) -> dt.datetime:
        """The calendar time in GPS time."""
        return times.to_datetime(self.week * times.WEEK_NS + self.solution.tow_ms * times.MILLISECOND_NS)

    @property
    def utc(self) -> str:
        """ISO 8601 in UTC."""
        return (self.gps_time - dt.timedelta(seconds=self.leap_seconds)).isoformat(timespec="milliseconds") + "Z"


def points_of(solutions: Iterable[Solution]) -> Iterator[Point]:
    """Each solution as a point. Those from before the rover learnt the week wait for it, and are then dated."""
    undated: list[Solution] = []
    for solution in solutions:
        if solution.week < 0:
            undated.append(solution)
            continue
        for early in undated:
            yield _point(early, gpstime.nearest_week(early.tow_ms, solution.week, solution.tow_ms))
        undated.clear()
        yield _point(solution, solution.week)
    if any(solution.quality != NONE for solution in undated):
        raise InputError("the data do not tell the week, so the solutions cannot be dated; give --date")


def _point(solution: Solution, week: int) -> Point:
    latitude, longitude, height = frames.geodetic(solution.ecef_01mm) if solution.quality != NONE else (0, 0, 0)
    return Point(solution, week, latitude / 1e10, longitude / 1e10, height / 1e4)
