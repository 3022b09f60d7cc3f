"""The coordinates that a user wants beside latitude, longitude and ellipsoidal height."""

import math
from typing import Any

from lanefix import notices
from lanefix.formats.atomic import StrPath
from lanefix.formats.coordinates import Vector, geodetic
from lanefix.formats.proj import GeoidModel
from lanefix.formats.projection import SURVEY_ACCURACY_M, Projected, Projection
from lanefix.formats.text import printable
from lanefix.gnss.times import GpsTime

_SAME_WAY_M = 5000.0  # PROJ takes long to choose an operation, so one serves this far along a track


class Coordinates:
    """Heights above a geoid, coordinates in another system, or both.

    `geoid` names a model in GTX or GeoTIFF form. A projection whose stated accuracy is worse than `accuracy_m` is
    refused with InputError, as is a place that either does not cover.
    """

    def __init__(
        self, projection: Projection | None = None, geoid: StrPath | None = None, accuracy_m: float = SURVEY_ACCURACY_M
    ) -> None:
        self._projection, self._accuracy_m = projection, accuracy_m
        self._geoid = GeoidModel(geoid) if geoid else None
        self._way: tuple[Vector, Projected] | None = None

    @property
    def code(self) -> str:
        """The other system, such as EPSG:32632, or nothing."""
        return self._projection.code if self._projection else ""

    @property
    def names(self) -> list[str]:
        """The columns that `values` fills."""
        return ["epsg_x", "epsg_y", "epsg_z"] * bool(self._projection) + ["height_above_geoid_m"] * bool(self._geoid)

    def values(self, ecef_m: Vector, time: int) -> dict[str, Any]:
        """Of a position at a GPS time in nanoseconds."""
        latitude_deg, longitude_deg, height_m = geodetic(ecef_m)
        values = list(self._projected(self._projection, ecef_m, GpsTime(time).year)) if self._projection else []
        if self._geoid:
            values.append(round(height_m - self._geoid.height_m(latitude_deg, longitude_deg), 4))
        return dict(zip(self.names, values, strict=True))

    def facts(self, ecef_m: Vector, time: int) -> dict[str, str]:
        """The same in words, by heading."""
        values, facts = self.values(ecef_m, time), {}
        if self._geoid:
            facts["Height"] = (
                f"{values['height_above_geoid_m']:.3f} m above the geoid ({printable(self._geoid.path.stem)})"
            )
        if self._projection and self._way:
            found, system = self._way[1], self._projection
            numbers = "{epsg_x}, {epsg_y}, {epsg_z}".format_map(values)
            facts[system.code] = f"{numbers} ({system.name}; the last is {found.height}), by {found.operation.stated}"
        return facts

    def _projected(self, projection: Projection, ecef_m: Vector, year: float) -> Vector:
        if self._way and math.dist(self._way[0], ecef_m) < _SAME_WAY_M:
            return projection.by(self._way[1].operation, ecef_m, year)
        projection.require(ecef_m, self._accuracy_m)
        self._way = ecef_m, projection.project(ecef_m, year)
        if not self._way[1].limiting.is_within(SURVEY_ACCURACY_M):
            notices.warn(f"{projection.code} is reached by {self._way[1].operation.stated}", is_new=False)
        return self._way[1].values
