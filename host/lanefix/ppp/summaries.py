"""A result in a few lines, for the terminal and the report."""

from collections import Counter

import numpy as np

from lanefix.formats.cadence import Gaps, duration
from lanefix.formats.coordinates import Vector, geodetic
from lanefix.formats.text import printable
from lanefix.gnss import times
from lanefix.gnss.arrays import Floats
from lanefix.ppp.frames import transform
from lanefix.ppp.result import Result


def summary(result: Result, frame: str | None = None) -> list[tuple[str, str]]:
    """Labels and values for the last position, also in `frame` if one is named."""
    first, last = (times.iso(round(int(time_ns), -6)) for time_ns in result.time_ns[[0, -1]])
    marker_m, antenna_m = _vector(result.marker_m[-1]), _vector(result.antenna_m[-1])
    east_m, north_m, up_m = result.sigma_enu_m[-1]
    position = "last position" if result.options.kinematic else "marker"
    gaps = Gaps.among(Counter(np.diff(np.rint(result.time_ns / times.MILLISECOND_NS)).astype(int).tolist()))
    lines = [
        ("station", result.station),
        ("solution", f"{result.options.mode}, {result.options.model} model"),
        ("epochs", f"{len(result.time_ns)}, from {first} to {last} GPS time"),
        ("gaps", f"{gaps.noun}, with no position for {duration(gaps.missing_s)}" if gaps.number else ""),
        ("restarts", _restarts(result)),
        ("frame", f"{result.frame or 'not named by the orbits'} at epoch {result.epoch_year:.3f}"),
        *_point(position, marker_m, geodetic(marker_m)),
        ("sigma", f"east {east_m:.4f}, north {north_m:.4f}, up {up_m:.4f} m"),
        ("antenna", f"{result.antenna or 'uncalibrated'}, {result.antenna_offset_enu_m[2]:.4f} m above the marker"),
        *_as_base(result, antenna_m),
    ]
    if frame:
        marker, antenna = (transform(at, result.frame, result.epoch_year, frame) for at in (marker_m, antenna_m))
        accuracy = "unknown" if marker.accuracy_m is None else f"{marker.accuracy_m:g} m"
        lines += [
            ("transformed to", f"{marker.frame} at epoch {result.epoch_year:.3f}"),
            ("  by", f"{marker.operation} (stated accuracy {accuracy})"),
            *((f"  {label}", value) for label, value in _point(position, marker.ecef_m, marker.geodetic)),
            *((f"  {axis}", f"{value:.4f}") for axis, value in marker.projected.items()),
            *((f"  {label}", value) for label, value in _as_base(result, antenna.ecef_m)),
        ]
    return [(label, printable(value)) for label, value in lines if value]


def _restarts(result: Result) -> str:
    if result.start[0] == result.start[-1]:
        return ""
    last_ns = result.time_ns[result.start == result.start[-1]]
    since = f"{len(last_ns)} epochs from {times.iso(round(int(last_ns[0]), -6))}"
    return f"{len(set(result.start.tolist())) - 1}; the coordinate is the last start's alone, with {since}"


def _point(name: str, ecef_m: Vector, place: Vector) -> list[tuple[str, str]]:
    return [
        (f"{name} X, Y, Z", "{:.4f}, {:.4f}, {:.4f} m".format(*ecef_m)),
        ("latitude, longitude", "{:.9f}, {:.9f}".format(*place)),
        ("ellipsoidal height", f"{place[2]:.4f} m"),
    ]


def _as_base(result: Result, antenna_m: Vector) -> list[tuple[str, str]]:
    return (
        [] if result.options.kinematic else [("as an RTK base", "--base-ecef={:.4f},{:.4f},{:.4f}".format(*antenna_m))]
    )


def _vector(values: Floats) -> Vector:
    x, y, z = values.tolist()
    return x, y, z
