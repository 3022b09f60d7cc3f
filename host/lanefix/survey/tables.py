"""Surveyed points as a table: CSV or GeoJSON, with coordinates in another system if asked."""

import csv
import json
import math
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import IO, Any

from lanefix.errors import InputError
from lanefix.formats.atomic import StrPath, atomic_write, check_output
from lanefix.formats.coordinates import Vector, geodetic
from lanefix.formats.text import printable
from lanefix.survey.point import Point

VERSION = 1
_GEOGRAPHIC_3D = 4979  # WGS 84
_FORMULA_STARTS = ("=", "+", "-", "@")  # a spreadsheet would run a cell that begins with one
_MEASURES = (
    *("latitude_deg", "longitude_deg", "ellipsoidal_height_m", "x_m", "y_m", "z_m"),
    *("sigma_east_m", "sigma_north_m", "sigma_up_m", "baseline_m"),
)

Row = dict[str, Any]


class Projection:
    """The way from the base's frame, taken to be `base_epsg`, to a system that the user chose."""

    def __init__(self, epsg: int, base_epsg: int = _GEOGRAPHIC_3D) -> None:
        import pyproj

        try:
            source, target = (pyproj.CRS.from_epsg(code) for code in (base_epsg, epsg))
        except pyproj.exceptions.CRSError:
            known = {int(code) for code in pyproj.database.get_codes("EPSG", "CRS")}
            raise InputError(f"EPSG:{base_epsg if epsg in known else epsg} is no coordinate system") from None
        if not (source.is_geographic or source.is_geocentric) or source.is_compound:
            raise InputError(f"EPSG:{base_epsg} ({source.name}) is no geographic or geocentric system")
        if not (target.is_geographic or target.is_geocentric or target.is_projected):
            raise InputError(f"EPSG:{epsg} ({target.name}) has no horizontal coordinates")
        self.epsg, self.name = epsg, str(target.name)
        self._from_ecef, self._area = source.is_geocentric, target.area_of_use
        try:  # a "ballpark" transformation skips a datum shift or a geoid, and is metres off without a word
            self._transformer = pyproj.Transformer.from_crs(
                source.to_3d(), target.to_3d(), always_xy=True, allow_ballpark=False
            )
        except pyproj.exceptions.ProjError:
            raise InputError(f"PROJ knows no way from EPSG:{base_epsg} to EPSG:{epsg}, or lacks its grid") from None
        self._digits = (9, 9, 4) if target.is_geographic else (4, 4, 4)

    def __call__(self, ecef_m: Vector) -> Vector:
        """Easting or longitude, northing or latitude, and height, in the system's own units."""
        latitude_deg, longitude_deg, height_m = geodetic(ecef_m)
        values = self._transformer.transform(*(ecef_m if self._from_ecef else (longitude_deg, latitude_deg, height_m)))
        if not all(map(math.isfinite, values)) or not self._covers(latitude_deg, longitude_deg):
            place = f"latitude {latitude_deg:.2f}, longitude {longitude_deg:.2f}"
            raise InputError(f"EPSG:{self.epsg} ({self.name}) does not cover {place}, or PROJ lacks its grid")
        x, y, z = (round(float(value), digits) for value, digits in zip(values, self._digits, strict=True))
        return x, y, z

    def _covers(self, latitude_deg: float, longitude_deg: float) -> bool:
        """Whether a place is in the system's area, or within the 3° by which a zone is often stretched."""
        if self._area is None:
            return True
        west, south, east, north = self._area.bounds
        width_deg = east - west + 360 * (east < west)
        return south - 3 <= latitude_deg <= north + 3 and (longitude_deg - west + 3) % 360 <= width_deg + 6


def check_table_path(path: StrPath, inputs: Iterable[StrPath] = ()) -> None:
    """Raise InputError if `write_points` would, so that the work is not done in vain."""
    if Path(path).suffix.lower() not in _WRITERS:
        raise InputError(f"{path}: a table of points must end in {' or '.join(_WRITERS)}")
    check_output(path, inputs)


def write_points(
    path: StrPath, points: Sequence[Point], projection: Projection | None = None, inputs: Sequence[StrPath] = ()
) -> None:
    """Write the points as .csv or .geojson, whole or not at all, and never over one of `inputs`."""
    check_table_path(path, inputs)
    rows = [row_of(point, projection) for point in points]
    with atomic_write(path, inputs=inputs) as file:
        _WRITERS[Path(path).suffix.lower()](file, rows)


def row_of(point: Point, projection: Projection | None = None) -> Row:
    """A point's columns. Those that it has no value for are None."""
    values: list[float | None] = [None] * len(_MEASURES)
    if point.ecef_m and point.sigma_enu_m and point.baseline_enu_m:
        latitude_deg, longitude_deg, height_m = geodetic(point.ecef_m)
        metres = (height_m, *point.ecef_m, *point.sigma_enu_m, math.hypot(*point.baseline_enu_m))
        values = [round(latitude_deg, 9), round(longitude_deg, 9), *(round(value, 4) for value in metres)]
    row: Row = {"name": point.name, "fixed": point.fixed, **dict(zip(_MEASURES, values, strict=True))}
    if projection:
        projected = projection(point.ecef_m) if point.ecef_m else (None, None, None)
        row |= {"epsg": projection.epsg, **dict(zip(("epsg_x", "epsg_y", "epsg_z"), projected, strict=True))}
    start = point.visits[0].start if point.visits else None
    return row | {
        "start_gps_time": start and start.isoformat(timespec="milliseconds"),
        "visits": len(point.visits),
        "epochs": point.epochs,
        "satellites": point.satellites,
        "verdict": point.verdict,
        "version": VERSION,
    }


def _csv(file: IO[str], rows: Sequence[Row]) -> None:
    writer = csv.DictWriter(file, list(rows[0]) if rows else [])
    writer.writeheader()
    for row in rows:
        name = printable(row["name"])
        guard = "'" if name.lstrip().startswith(_FORMULA_STARTS) else ""
        writer.writerow(row | {"name": guard + name, "fixed": str(row["fixed"]).lower()})


def _geojson(file: IO[str], rows: Sequence[Row]) -> None:
    features = []
    for row in rows:
        place = [row["longitude_deg"], row["latitude_deg"], row["ellipsoidal_height_m"]]
        geometry = None if place[0] is None else {"type": "Point", "coordinates": place}
        features.append({"type": "Feature", "geometry": geometry, "properties": row})
    file.write(json.dumps({"type": "FeatureCollection", "features": features}, indent=1) + "\n")


_WRITERS = {".csv": _csv, ".geojson": _geojson}
