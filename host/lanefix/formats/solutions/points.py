"""Solutions with the dates and coordinates that every writer needs."""

import datetime as dt
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple

from lanefix.errors import InputError
from lanefix.formats.coordinates import to_metres
from lanefix.formats.solutions.coordinates import Coordinates
from lanefix.gnss import times
from lanefix.gnss.times import GpsTime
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


class Layout(NamedTuple):
    """What a writer must know before the first point."""

    name: str  # of the track
    more: Sequence[str] = ()  # the names in each point's `more`

    @property
    def has_geoid(self) -> bool:
        """Whether heights are to be above one."""
        return "height_above_geoid_m" in self.more


class Point(NamedTuple):
    """A solution, its GPS week and its geodetic coordinates. With quality NONE the coordinates are zero."""

    solution: Solution
    week: int
    latitude_deg: float
    longitude_deg: float
    height_m: float
    more: Mapping[str, float | None] = {}  # the user's own coordinates, by the names of their columns

    @property
    def above_geoid_m(self) -> float | None:
        """The height above the user's geoid, if there is one."""
        return self.more.get("height_above_geoid_m")

    @property
    def stated_height_m(self) -> float:
        """For formats with one height: above the geoid if there is one, and else above the ellipsoid."""
        return self.height_m if self.above_geoid_m is None else self.above_geoid_m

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
        return times.to_datetime(GpsTime.of_week(self.week, self.solution.tow_ms))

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


def with_coordinates(point: Point, coordinates: Coordinates) -> Point:
    """The point with `more` filled in."""
    if not point.located:
        return point._replace(more=dict.fromkeys(coordinates.names))
    time = GpsTime.of_week(point.week, point.solution.tow_ms)
    return point._replace(more=coordinates.values(to_metres(point.solution.ecef_01mm), time))


def _point(solution: Solution, week: int) -> Point:
    latitude, longitude, height = frames.geodetic(solution.ecef_01mm) if solution.quality != NONE else (0, 0, 0)
    return Point(solution, week, latitude / 1e10, longitude / 1e10, height / 1e4)
