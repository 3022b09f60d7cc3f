"""A surveyed point in words and as JSON, for the terminal and the report."""

import math
from collections.abc import Iterator
from typing import Any

from lanefix.ambiguity import Check
from lanefix.formats.coordinates import Vector, geodetic
from lanefix.formats.proj import GeoidModel
from lanefix.formats.projection import Projection
from lanefix.formats.text import printable
from lanefix.replay.base_position import BasePosition
from lanefix.survey.point import Point
from lanefix.survey.tables import geoid_columns, projection_columns

Rows = Iterator[tuple[str, str]]


def point_rows(point: Point, base: BasePosition, projection: Projection | None, geoid: GeoidModel | None) -> Rows:
    """Labels and values. A further value under the same label has an empty one."""
    yield "Point", printable(point.name)
    for visit in point.visits:
        start = visit.start and visit.start.isoformat(timespec="seconds")
        yield "Visit", f"{start}, {visit.seconds or 0:.0f} s, antenna {visit.antenna_height_m:.3f} m above the point"
    if point.ecef_m and point.sigma_enu_m and point.baseline_enu_m:
        fixed = f"{point.fixed_ambiguities} of {point.ambiguities} ambiguities fixed"
        yield "Data", f"{point.epochs} epochs, {point.satellites} satellites, {fixed}"
        yield "Ionosphere", f"{point.ionosphere_ppm:.1f} ppm"
        yield from _coordinate_rows(point.ecef_m, point.year, projection, geoid)
        yield "σ", "east {:.4f}  north {:.4f}  up {:.4f} m".format(*point.sigma_enu_m)
        length_m = math.hypot(*point.baseline_enu_m)
        yield (
            "Baseline",
            "east {:.4f}  north {:.4f}  up {:.4f}  length {:.4f} m".format(*point.baseline_enu_m, length_m),
        )
    for at, check in enumerate(point.checks):
        sides = (("at least", check.at_least), ("at most", check.at_most))
        limits = ", ".join(f"{side} {limit:.4g}" for side, limit in sides if limit is not None)
        yield "" if at else "Tests", f"{'pass' if check.passed else 'FAIL'}  {check.name}: {check.value:.4g} ({limits})"
    yield "Base", base.describe(point.base_ecef_m)
    yield "Verdict", verdict_of(point)


def verdict_of(point: Point) -> str:
    """The verdict, with the word that it lacks for a point that is not fixed."""
    return f"{'' if point.fixed else 'Not fixed. '}{point.verdict}"


def point_json(point: Point, projection: Projection | None, geoid: GeoidModel | None) -> dict[str, Any]:
    """One of the `points` that `lanefix static --json` prints."""
    facts = {
        "name": point.name,
        "fixed": point.fixed,
        "verdict": point.verdict,
        "ecef": _rounded(point.ecef_m),
        "geodetic": point.ecef_m and geodetic(point.ecef_m),
        "sigma_enu": _rounded(point.sigma_enu_m),
        "baseline_enu": _rounded(point.baseline_enu_m),
        "base_ecef": _rounded(point.base_ecef_m),
        "visits": [{"start": one.start and one.start.isoformat(), "seconds": one.seconds or 0} for one in point.visits],
        **{name: getattr(point, name) for name in ("epochs", "satellites", "ambiguities", "fixed_ambiguities")},
        "ionosphere_ppm": point.ionosphere_ppm and round(point.ionosphere_ppm, 2),
        "tests": [_test_json(check) for check in point.checks],
        "error_sigmas": {name: round(sigma_m, 5) for name, sigma_m in point.error_sigmas_m.items()},
    }
    if projection:
        facts |= {"epsg": projection.epsg, "epsg_xyz": point.ecef_m and projection(point.ecef_m, point.year)}
    return facts | projection_columns(point, projection) | geoid_columns(point, geoid)


def _coordinate_rows(
    ecef_m: Vector, year: float | None, projection: Projection | None, geoid: GeoidModel | None
) -> Rows:
    latitude_deg, longitude_deg, height_m = geodetic(ecef_m)
    yield "ECEF", "{:.4f}  {:.4f}  {:.4f} m".format(*ecef_m)
    yield "Geodetic", f"{latitude_deg:.9f}°  {longitude_deg:.9f}°  {height_m:.4f} m above the ellipsoid"
    if geoid:
        above_m = height_m - geoid.height_m(latitude_deg, longitude_deg)
        yield "Height", f"{above_m:.4f} m above the geoid ({printable(geoid.path.stem)})"
    if projection:
        found, values = projection.project(ecef_m, year), projection(ecef_m, year)
        # To a tenth of the operation's accuracy, or finer. A degree is five digits larger than a metre.
        accuracy_m = 1.0 if found.limiting.accuracy_m is None else found.limiting.accuracy_m
        places = max(min(1 - math.floor(math.log10(accuracy_m)), 4), 0) if accuracy_m else 4
        across = places + 5 * projection.is_geographic
        yield (
            projection.code,
            "{:.{n}f}  {:.{n}f}  {:.{up}f}  ({})".format(*values, projection.name, n=across, up=places),
        )
        yield "", f"the first two in {projection.unit}; the last is {found.height}"
        yield "", f"by {found.operation.stated}"


def _rounded(values: Vector | None) -> list[float] | None:
    return None if values is None else [round(value, 4) for value in values]


def _test_json(check: Check) -> dict[str, Any]:
    numbers = {"value": check.value, "at_least": check.at_least, "at_most": check.at_most}
    finite = {key: value if value is not None and math.isfinite(value) else None for key, value in numbers.items()}
    return {"name": check.name, "passed": check.passed, **finite}
