"""Events as a table, and as the geo.txt that OpenDroneMap reads."""

import datetime as dt
import math
from collections import Counter
from collections.abc import Mapping, Sequence
from pathlib import Path

from lanefix.errors import InputError
from lanefix.formats.atomic import StrPath, atomic_write, check_output
from lanefix.formats.coordinates import geodetic
from lanefix.formats.mrk import Mark
from lanefix.formats.point_tables import Row, write_table
from lanefix.formats.solutions import QUALITY_NAMES, Coordinates
from lanefix.gnss import times
from lanefix.ppk.events import Event
from lanefix.ppk.photos import warn_of
from lanefix_rover.solution import FIXED

VERSION = 1
GEO_NAME = "geo.txt"

_GEO_HEAD = "EPSG:4326\n# Lanefix"
_MEASURES = (
    *("latitude_deg", "longitude_deg", "ellipsoidal_height_m", "x_m", "y_m", "z_m"),
    *(f"{kind}_{axis}_m" for kind in ("sigma", "offset") for axis in ("east", "north", "up")),
)


def write_events(
    path: StrPath,
    events: Sequence[Event],
    photos: Mapping[str, Mark] | None = None,
    coordinates: Coordinates | None = None,
) -> None:
    """Write a row for each event as .csv or .geojson, whole or not at all. `photos` gives them names."""
    names = {mark.time_ns: name for name, mark in sorted((photos or {}).items(), reverse=True)}
    rows = [
        {"mark": at, "name": names.get(one.mark.time_ns, "")} | _row(one, coordinates)
        for at, one in enumerate(events, 1)
    ]
    write_table(path, rows)


def check_geo(folder: StrPath) -> Path:
    """Where `write_geo` would write. Raises InputError if it could not, or would replace another program's file."""
    check_output(path := Path(folder, GEO_NAME))
    if path.is_file():
        with path.open(encoding="utf-8", errors="replace") as old:
            if old.read(len(_GEO_HEAD)) != _GEO_HEAD:
                raise InputError(f"{path}: is there already, and Lanefix did not write it; move it away first")
    return path


def write_geo(
    folder: StrPath, events: Sequence[Event], photos: Mapping[str, Mark], coordinates: Coordinates | None = None
) -> int:
    """Write geo.txt beside the photographs, and return how many it has. Heights are above the geoid if there is one."""
    by_time, lines, misnamed, unplaced = {event.mark.time_ns: event for event in events}, [], [], []
    for name, mark in sorted(photos.items()):
        row = _row(by_time.get(mark.time_ns, Event(mark)), coordinates)
        if name.startswith("#") or len(name.split()) > 1 or not name.isprintable():
            misnamed.append(name)
        elif row["x_m"] is None:
            unplaced.append(name)
        else:
            height_m = row.get("height_above_geoid_m", row["ellipsoidal_height_m"])
            place = f"{row['longitude_deg']:.9f} {row['latitude_deg']:.9f} {height_m:.4f}"
            across_m = math.hypot(row["sigma_east_m"], row["sigma_north_m"])
            lines.append(f"{name} {place} nan nan nan {across_m:.4f} {row['sigma_up_m']:.4f}\n")
    above = "geoid" if coordinates and "height_above_geoid_m" in coordinates.names else "ellipsoid"
    with atomic_write(path := check_geo(folder)) as file:
        file.write(
            f"{_GEO_HEAD}, version {VERSION}: longitude, latitude, height above the {above}, no attitude, sigmas\n"
        )
        file.writelines(lines)
    warn_of(path, "photographs left out, since a name cannot have a space or begin with #", misnamed)
    warn_of(path, "photographs left out, since the track does not reach their times", unplaced)
    return len(lines)


def event_facts(events: Sequence[Event]) -> str:
    """How many there are of each quality."""
    counts = Counter(event.quality for event in events)
    names = QUALITY_NAMES | {0: "with no position"}
    return f"{len(events)}: " + ", ".join(
        f"{counts[one]} {names[one]}" for one in sorted({FIXED, *counts}, key=lambda one: one or 9)
    )


def _row(event: Event, coordinates: Coordinates | None) -> Row:
    time = times.GpsTime(event.mark.time_ns)
    week, tow_ns = divmod(time, times.WEEK_NS)
    moment = times.to_datetime(time // times.SECOND_NS * times.SECOND_NS) + dt.timedelta(
        microseconds=time % times.SECOND_NS // 1000
    )
    utc = moment - dt.timedelta(seconds=time.leap_seconds)
    row: Row = {"gps_time": moment.isoformat(timespec="microseconds"), "week": week, "tow_s": tow_ns / times.SECOND_NS}
    row |= {"utc": utc.isoformat(timespec="microseconds") + "Z", "quality": QUALITY_NAMES[event.quality]}
    row |= dict.fromkeys([*_MEASURES, *(coordinates.names if coordinates else ())])
    if event.ecef_m and event.sigma_enu_m and event.offset_enu_m:
        latitude_deg, longitude_deg, height_m = geodetic(event.ecef_m)
        metres = (round(value, 4) + 0.0 for value in (height_m, *event.ecef_m, *event.sigma_enu_m, *event.offset_enu_m))
        row |= dict(zip(_MEASURES, (round(latitude_deg, 9), round(longitude_deg, 9), *metres), strict=True))
        row |= coordinates.values(event.ecef_m, time) if coordinates else {}
    return row | {"version": VERSION}
