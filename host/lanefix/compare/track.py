"""A track as columns, and the rows from which every reader builds one."""

from array import array
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from lanefix.formats import cadence, solutions
from lanefix.formats.files import Content
from lanefix.gnss import geometry
from lanefix.gnss.arrays import Flags, Floats
from lanefix_rover.solution import DIFFERENTIAL, FIXED, FLOAT, NONE, SINGLE

Milliseconds = NDArray[np.int64]

OTHER = 7  # a position that was not measured in one of the usual ways: dead reckoning, typed in or simulated
QUALITY_NAMES = {  # best first
    quality: solutions.QUALITY_NAMES.get(quality, "other")
    for quality in (FIXED, FLOAT, solutions.PPP, DIFFERENTIAL, SINGLE, OTHER, NONE)
}
NOWHERE = (np.nan, np.nan, np.nan)
CUT_LINES = "lines that are cut or damaged"

_HEIGHTS_M = (-2_000.0, 60_000.0)  # from below the Dead Sea's shore to above any balloon
_FARTHEST_M = 1e7  # of any coordinate; beyond it, squares might overflow


@dataclass(frozen=True)
class Track:
    """Epochs in order of time, each time once."""

    name: str
    format: str
    time_ms: Milliseconds  # GPS time since 1980-01-06; while not `is_dated`, UTC since some midnight
    quality: NDArray[np.int8]  # keys of QUALITY_NAMES
    ecef_m: Floats  # NaN where the quality is NONE
    is_dated: bool = True
    tick_ms: int = 1  # what the format rounds times to

    @property
    def is_fixed(self) -> Flags:
        """For each epoch."""
        return np.asarray(self.quality == FIXED)


def usual_step_ms(time_ms: Milliseconds) -> int:
    """The usual time from one epoch to the next."""
    return cadence.usual_step_ms(Counter(np.diff(time_ms).tolist()))


class Rows:
    """Epochs in the order of their file, and a count of what was left out."""

    def __init__(self) -> None:
        self._left_out: Counter[str] = Counter()
        self._firsts: dict[str, str] = {}
        self._time_ms, self._place = array("q"), array("d")
        self._quality, self._is_geodetic = array("b"), array("b")

    def __len__(self) -> int:
        return len(self._time_ms)

    @property
    def time_ms(self) -> Milliseconds:
        """The times as they were added."""
        return np.array(self._time_ms, np.int64)

    def add(self, time_ms: int, quality: int, place: Sequence[float], *, is_geodetic: bool) -> None:
        """`place` is ECEF metres, or latitude and longitude in degrees and metres above the ellipsoid."""
        self._time_ms.append(time_ms)
        self._quality.append(quality)
        self._is_geodetic.append(is_geodetic)
        self._place.extend(place)

    def leave_out(self, what: str, line: int = 0, count: int = 1, cause: str = "") -> None:
        """Count something for a warning. `what` is a plural, and `line` counts from 1."""
        if count:
            self._left_out[what] += count
            self._firsts.setdefault(what, f", first at line {line}" * bool(line) + f" ({cause})" * bool(cause))

    def track(
        self, content: Content, form: str, time_ms: Milliseconds, *, is_dated: bool = True, tick_ms: int = 1
    ) -> Track:
        """The track with these times for its rows. Warns of what was left out; raises InputError if nothing is left."""
        quality, ecef_m = np.array(self._quality, np.int8), self._ecef_m()
        ecef_m[quality == NONE] = np.nan
        sound = np.flatnonzero((quality == NONE) | ~np.isnan(ecef_m[:, 0]))
        self.leave_out("positions that are not near the Earth's surface", count=len(quality) - len(sound))
        kept = sound[np.unique(time_ms[sound], return_index=True)[1]]
        self.leave_out("epochs that repeat an earlier one's time", count=len(sound) - len(kept))
        losses = [f"left out {what}: {count}{self._firsts[what]}" for what, count in self._left_out.items()]
        if not (quality[kept] != NONE).any():
            raise content.error("; ".join([f"has no position ({form})", *losses]))
        for loss in losses:
            content.warn(loss)
        if (np.diff(kept) < 0).any():
            content.warn("its epochs are not in order of time, and were sorted")
        return Track(content.name, form, time_ms[kept], quality[kept], ecef_m[kept], is_dated, tick_ms)

    def _ecef_m(self) -> Floats:
        """NaN for each place that no antenna could be at."""
        place, is_geodetic = np.array(self._place).reshape(-1, 3), np.array(self._is_geodetic, bool)
        is_wild = ~(np.abs(place) < _FARTHEST_M).all(axis=1) | ~place.any(axis=1)
        place[is_wild | is_geodetic & (np.abs(place[:, :2]) > (90, 360)).any(axis=1)] = np.nan
        latitude_deg, longitude_deg, height_m = place[is_geodetic].T
        place[is_geodetic] = geometry.ecef(np.radians(latitude_deg), np.radians(longitude_deg), height_m)
        height_m = geometry.geodetic(place)[2]
        place[~((_HEIGHTS_M[0] <= height_m) & (height_m <= _HEIGHTS_M[1]))] = np.nan
        return place
