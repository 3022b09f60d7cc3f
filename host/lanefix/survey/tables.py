"""Surveyed points as a table: CSV or GeoJSON, with coordinates in another system if asked."""

import math
from collections.abc import Sequence

from lanefix.formats.atomic import StrPath
from lanefix.formats.coordinates import geodetic
from lanefix.formats.point_tables import Row, check_table_path, write_table
from lanefix.formats.proj import GeoidModel
from lanefix.formats.projection import Projection
from lanefix.survey.point import Point

VERSION = 1
_MEASURES = (
    *("latitude_deg", "longitude_deg", "ellipsoidal_height_m", "x_m", "y_m", "z_m"),
    *("sigma_east_m", "sigma_north_m", "sigma_up_m", "baseline_m"),
)


def write_points(
    path: StrPath,
    points: Sequence[Point],
    projection: Projection | None = None,
    inputs: Sequence[StrPath] = (),
    geoid: StrPath | None = None,
) -> None:
    """Write the points as .csv or .geojson, whole or not at all, and never over one of `inputs`.

    `geoid` names a model in GTX or GeoTIFF form, and adds the heights above it.
    """
    check_table_path(path, inputs)
    model = GeoidModel(geoid) if geoid else None
    rows = [row_of(point, projection, model) for point in points]
    write_table(path, rows, inputs)


def row_of(point: Point, projection: Projection | None = None, geoid: GeoidModel | None = None) -> Row:
    """A point's columns. Those that it has no value for are None."""
    values: list[float | None] = [None] * len(_MEASURES)
    if point.ecef_m and point.sigma_enu_m and point.baseline_enu_m:
        latitude_deg, longitude_deg, height_m = geodetic(point.ecef_m)
        metres = (height_m, *point.ecef_m, *point.sigma_enu_m, math.hypot(*point.baseline_enu_m))
        values = [round(latitude_deg, 9), round(longitude_deg, 9), *(round(value, 4) for value in metres)]
    row: Row = {"name": point.name, "fixed": point.fixed, **dict(zip(_MEASURES, values, strict=True))}
    if projection:
        projected = projection(point.ecef_m, point.year) if point.ecef_m else (None, None, None)
        row |= {"epsg": projection.epsg, **dict(zip(("epsg_x", "epsg_y", "epsg_z"), projected, strict=True))}
    start = point.visits[0].start if point.visits else None
    return row | {
        "start_gps_time": start and start.isoformat(timespec="milliseconds"),
        "visits": len(point.visits),
        "epochs": point.epochs,
        "satellites": point.satellites,
        "verdict": point.verdict,
        "version": VERSION,
        **dict(zip(("base_x_m", "base_y_m", "base_z_m"), point.base_ecef_m or (None,) * 3, strict=True)),
        "base_source": point.base_source,
        **projection_columns(point, projection),
        **geoid_columns(point, geoid),
    }


def projection_columns(point: Point, projection: Projection | None) -> Row:
    """What the projected height is, and the operation behind all three coordinates."""
    if projection is None:
        return {}
    found = projection.project(point.ecef_m, point.year) if point.ecef_m else None
    return {
        "epsg_vertical": projection.vertical_epsg,
        "epsg_xy_unit": projection.unit,
        "epsg_z_is": found and found.height,
        "epsg_operation": found and found.operation.name,
        "epsg_accuracy_m": found and found.operation.accuracy_m,
    }


def geoid_columns(point: Point, geoid: GeoidModel | None) -> Row:
    """The model's name, and the point's height above it."""
    if geoid is None:
        return {}
    place = point.ecef_m and geodetic(point.ecef_m)
    return {"geoid": geoid.path.stem, "height_above_geoid_m": place and round(place[2] - geoid.height_m(*place[:2]), 4)}
