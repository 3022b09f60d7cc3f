"""Positions at the instants that a log marks, such as a camera's exposures."""

import math
from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from lanefix.errors import InputError
from lanefix.formats.atomic import StrPath, paths_of
from lanefix.formats.coordinates import Vector, to_metres
from lanefix.formats.files import MRK, contents_of
from lanefix.formats.mrk import Mark, read_mrk
from lanefix.formats.reading import read_events
from lanefix.formats.solutions.results import EpochResult
from lanefix.gnss import times
from lanefix.gnss.arrays import Floats
from lanefix.gnss.geometry import enu_axes
from lanefix.options import TALLEST_M, check_range
from lanefix.ppk.results import TimedResult
from lanefix.replay import Dataset
from lanefix_rover.engine import limits
from lanefix_rover.solution import FIXED, FLOAT, NONE

_SIDE = 3  # epochs on each side of a mark, through which a polynomial is laid
_ACCELERATION_MPS2 = 3.0  # what a straight line between two epochs is taken to miss
_LEAST_SPEED_MPS = 1.0  # under this, the way of travel says nothing of the heading
_HEADING_SIGMA_RAD = 0.2  # by which wind turns an aircraft from its way


@dataclass(frozen=True)
class Event:
    """A mark and where it was. With quality NONE, the track does not reach it and the rest is None."""

    mark: Mark
    quality: int = NONE  # as `Solution.quality`
    ecef_m: Vector | None = None  # of the camera
    sigma_enu_m: Vector | None = None
    offset_enu_m: Vector | None = None  # from the track to the camera


def read_marks(dataset: Dataset, files: StrPath | Iterable[StrPath] = ()) -> list[Mark]:
    """In time order: those in the rover's own files, or else in `files`, which may also be DJI's .MRK.

    Raises InputError if one of `files` has none.
    """
    date, found = times.to_datetime(dataset.start_ns).date(), dict[int, Mark]()
    for path in paths_of(files) or paths_of(dataset.inputs.rover):
        marks = [mark for content in contents_of(path) if content.product == MRK for mark in read_mrk(content)]
        marks += map(Mark, read_events(path, date))
        if paths_of(files) and not marks:
            raise InputError(
                f"{path}: has no marks; they are UBX TIM-TM2, RINEX events, or the lines of a DJI .MRK file"
            )
        found |= {mark.time_ns: mark for mark in marks}
    return [found[time_ns] for time_ns in sorted(found)]


class _Fix(NamedTuple):
    time_ns: int
    quality: int
    ecef_m: Vector
    variances_m2: Sequence[float]


class Locator:
    """Finds the `events` of some marks as a run's results pass.

    `camera_m` is the way from the antenna to the camera: forward, right and down. Forward is taken to be the way of
    travel, and the vehicle to be level. It is for marks that have no offset of their own.
    """

    def __init__(self, marks: Iterable[Mark], camera_m: Vector | None = None) -> None:
        self.events: list[Event] = []
        self._waiting, self._camera_m = deque(sorted(marks, key=lambda mark: mark.time_ns)), camera_m
        for value in camera_m or ():
            check_range("the camera's offset in metres", value, -TALLEST_M, TALLEST_M)
        if camera_m and any(mark.offset_enu_m for mark in self._waiting):
            raise InputError("a .MRK file gives the camera's offset for each photograph; leave out --camera-offset")

    def watch(self, results: Iterable[EpochResult]) -> Iterator[EpochResult]:
        """The same results. `events` is complete once they have ended."""
        recent: deque[_Fix] = deque(maxlen=2 * _SIDE)
        for result in results:
            if (one := result.solution).quality != NONE and one.week >= 0:
                time_ns = (
                    result.time_ns if isinstance(result, TimedResult) else times.GpsTime.of_week(one.week, one.tow_ms)
                )
                recent.append(_Fix(time_ns, one.quality, to_metres(one.ecef_01mm), one.covariance_enu_m2[:3]))
                while self._waiting and len(recent) == 2 * _SIDE and self._waiting[0].time_ns < recent[_SIDE].time_ns:
                    self.events.append(self._event(self._waiting.popleft(), list(recent)))
            yield result
        while self._waiting:
            self.events.append(self._event(self._waiting.popleft(), list(recent)))

    def _event(self, mark: Mark, track: list[_Fix]) -> Event:
        if len(used := _neighbours(mark.time_ns, track)) < 2:
            return Event(mark)
        time_s = np.array([(one.time_ns - mark.time_ns) / times.SECOND_NS for one in used])
        origin_m, axes = np.array(used[0].ecef_m), enu_axes(used[0].ecef_m)
        local_m = (np.array([one.ecef_m for one in used]) - origin_m) @ axes.T
        place_m, velocity_mps = _interpolated(time_s, local_m)
        if len(used) > 2:  # what the last terms of the polynomial add is taken for the size of what it still misses
            fewer = len(used) - 1 - (len(used) == 2 * _SIDE)
            missed_m = np.abs(place_m - _interpolated(time_s[:fewer], local_m[:fewer])[0])
        else:
            missed_m = np.full(3, _ACCELERATION_MPS2 * abs(time_s.prod()) / 2)
        offset_m, across_m = self._offset_m(mark, velocity_mps)
        nearness = np.abs(time_s[1::-1]) / np.abs(time_s[:2]).sum()
        variances_m2 = (
            nearness @ [one.variances_m2 for one in used[:2]] + missed_m**2 + across_m**2 * np.array([1, 1, 0])
        )
        sigma_m, quality = np.sqrt(variances_m2), max(one.quality for one in used[:2])
        if quality == FIXED and (math.hypot(*missed_m[:2]) > limits.ACROSS_M or missed_m[2] > limits.UP_M):
            quality = FLOAT
        return Event(
            mark, quality, _vector(origin_m + (place_m + offset_m) @ axes), _vector(sigma_m), _vector(offset_m)
        )

    def _offset_m(self, mark: Mark, velocity_mps: Floats) -> tuple[Floats, float]:
        """East, north and up; and the sigma of each of the first two."""
        if not self._camera_m:
            return np.array(mark.offset_enu_m or (0.0, 0.0, 0.0)), 0.0
        (forward_m, right_m, down_m), speed_mps = self._camera_m, math.hypot(*velocity_mps[:2])
        if speed_mps < _LEAST_SPEED_MPS:
            return np.array([0.0, 0.0, -down_m]), math.hypot(forward_m, right_m) / math.sqrt(2)
        east, north = velocity_mps[:2] / speed_mps
        offset_m = np.array([forward_m * east + right_m * north, forward_m * north - right_m * east, -down_m])
        return offset_m, _HEADING_SIGMA_RAD * math.hypot(*self._camera_m) / math.sqrt(2)


def _neighbours(time_ns: int, track: list[_Fix]) -> list[_Fix]:
    """The two epochs around an instant, and then those further out that are as good, nearest first."""
    if len(track) < 2 or not times.Span(track[0].time_ns, track[-1].time_ns).covers(time_ns):
        return []
    after = min(max(sum(one.time_ns <= time_ns for one in track), 1), len(track) - 1)
    used, worst = track[after - 1 : after + 1], max(track[after - 1].quality, track[after].quality)
    further = [one for one in (*track[: after - 1], *track[after + 1 :]) if one.quality <= worst]
    return used + sorted(further, key=lambda one: abs(one.time_ns - time_ns))


def _interpolated(time_s: Floats, values_m: Floats) -> tuple[Floats, Floats]:
    """The value and the rate at time 0, of the polynomial through all the points."""
    scale_s = np.abs(time_s).max()
    terms = np.linalg.lstsq(np.vander(time_s / scale_s, increasing=True), values_m)[0]
    return terms[0], terms[1] / scale_s


def _vector(values: Floats) -> Vector:
    x, y, z = values.tolist()
    return x, y, z
