"""A run as NumPy columns, ready for `pandas.DataFrame`."""

import math
from collections.abc import Iterable, Iterator, Mapping
from itertools import islice, tee
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lanefix.formats.solutions.points import QUALITY_NAMES, Point, points_of
from lanefix.formats.solutions.results import EpochResult
from lanefix.formats.solutions.tables import HEADING_COLUMNS, sigmas_m
from lanefix.gnss.times import GpsTime, to_datetime
from lanefix_models import signals
from lanefix_rover import solution as records

Columns = dict[str, NDArray[Any]]

_TIME = "datetime64[ms]"
_MEASURES = (
    *("latitude_deg", "longitude_deg", "height_m", "x_m", "y_m", "z_m", "sigma_east_m", "sigma_north_m", "sigma_up_m"),
    *("east_mps", "north_mps", "up_mps", "protection_across_m", "protection_up_m", "hdop", "age_s"),
)
_OF_EPOCH = {
    **{"gps_time": _TIME, "utc": _TIME, "quality": "str", "reason": "int64"},
    **dict.fromkeys(_MEASURES, "float64"),
    **{"satellites": "int64", "satellite_names": "object"},
}
_OF_HEADING = dict.fromkeys(HEADING_COLUMNS, "float64")
_SIGNAL_MEASURES = ("cn0_dbhz", "azimuth_deg", "elevation_deg", "code_residual_m", "phase_residual_m")
_OF_SIGNAL = {
    **{"gps_time": _TIME, "satellite": "str", "signal": "str", "state": "str", "reason": "int64"},
    **dict.fromkeys(_SIGNAL_MEASURES, "float64"),
}
_STATES = {
    records.LEFT_OUT: "left out",
    records.CODE_ONLY: "code",
    records.FLOATING: "float",
    records.RESOLVED: "fixed",
}
_BATCH_ROWS = 10_000  # as Python objects, before they are packed


def columns(results: Iterable[EpochResult]) -> Columns:
    """A row for each epoch, with the names of the CSV's columns. A number that is not known is NaN."""
    found = _packed(map(_epoch_row, points_of(result.solution for result in results)), _OF_EPOCH | _OF_HEADING)
    return found if np.isfinite(found["heading_reason"]).any() else {name: found[name] for name in _OF_EPOCH}


def signal_columns(results: Iterable[EpochResult]) -> Columns:
    """A row for each signal of each epoch. It needs results with their signals."""
    return _packed(_signal_rows(results), _OF_SIGNAL)


def _epoch_row(point: Point) -> tuple[Any, ...]:
    solution, measures = point.solution, [math.nan] * len(_MEASURES)
    if point.located:
        measures[:3] = point.latitude_deg, point.longitude_deg, point.height_m
        measures[3:9] = *(value / 1e4 for value in solution.ecef_01mm), *sigmas_m(solution)[:3]
        measures[9:14] = *(solution.velocity_enu_mps or measures[9:12]), *(solution.protection_m or measures[12:14])
        measures[14:] = solution.hdop or math.nan, math.nan if solution.age_ms is None else solution.age_ms / 1000
    utc = to_datetime(GpsTime.of_week(point.week, solution.tow_ms - 1000 * point.leap_seconds))
    used = len(solution.satellites), " ".join(map(signals.satellite_name, sorted(solution.satellites)))
    heading = (getattr(solution, name) for name in _OF_HEADING)
    return point.gps_time, utc, QUALITY_NAMES[solution.quality], solution.reason, *measures, *used, *heading


def _signal_rows(results: Iterable[EpochResult]) -> Iterator[tuple[Any, ...]]:
    results, again = tee(results)
    for point, result in zip(points_of(one.solution for one in again), results, strict=False):
        time = point.gps_time
        for one in result.signals:
            names = signals.satellite_name(one.satellite), signals.signal_code(one.satellite >> 6, one.signal)
            yield time, *names, _STATES[one.state], one.reason, *(getattr(one, name) for name in _SIGNAL_MEASURES)


def _packed(rows: Iterator[tuple[Any, ...]], kinds: Mapping[str, str]) -> Columns:
    parts = {name: [np.empty(0, kind)] for name, kind in kinds.items()}
    while batch := list(islice(rows, _BATCH_ROWS)):
        for (name, kind), values in zip(kinds.items(), zip(*batch, strict=True), strict=True):
            parts[name].append(np.array(values, kind))
    return {name: np.concatenate(pieces) for name, pieces in parts.items()}
