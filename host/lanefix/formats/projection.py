"""Positions in a coordinate system of the user's choice."""

import math
from dataclasses import replace
from typing import TYPE_CHECKING, NamedTuple

from lanefix import notices
from lanefix.errors import InputError
from lanefix.formats.coordinates import Vector, geodetic
from lanefix.formats.proj import Operation, best_operation, grid_folders

if TYPE_CHECKING:
    from pyproj import CRS

SURVEY_ACCURACY_M = 0.05  # what a fixed point promises, and so the worst transformation that leaves it whole
_GEOGRAPHIC_3D = 4979  # WGS 84
_STRETCH_DEG = 3  # by which a zone is often used beyond its area


class Projected(NamedTuple):
    """A point in the chosen system, and how it got there."""

    values: Vector
    operation: Operation
    limiting: Operation  # the part of it whose accuracy counts
    height: str  # what the third value is


class Projection:
    """The way from the base's frame, taken to be `base_epsg`, to a system that the user chose.

    `vertical_epsg` adds a system of heights, as in 32632+5773. A way that is worse than a survey gets a warning.
    """

    def __init__(self, epsg: int, base_epsg: int = _GEOGRAPHIC_3D, vertical_epsg: int | None = None) -> None:
        from pyproj import CRS

        grid_folders()
        source, target = _system(base_epsg), _system(epsg)
        if not (source.is_geographic or source.is_geocentric) or source.is_compound:
            raise InputError(f"EPSG:{base_epsg} ({source.name}) is no geographic or geocentric system")
        if not (target.is_geographic or target.is_geocentric or target.is_projected):
            raise InputError(f"EPSG:{epsg} ({target.name}) has no horizontal coordinates")
        self._area = target.area_of_use
        if vertical_epsg is not None:
            heights = _system(vertical_epsg)
            if not heights.is_vertical or heights.is_compound:
                raise InputError(f"EPSG:{vertical_epsg} ({heights.name}) is no system of heights")
            if len(target.axis_info) > 2:
                raise InputError(f"EPSG:{epsg} ({target.name}) has heights of its own, and takes no others")
            target = CRS.from_user_input(f"EPSG:{epsg}+{vertical_epsg}")
        self.epsg, self.vertical_epsg, self.name = epsg, vertical_epsg, str(target.name)
        self.code = f"EPSG:{epsg}" + (f"+{vertical_epsg}" if vertical_epsg else "")
        self.is_geographic, self.unit = bool(target.is_geographic), str(target.axis_info[0].unit_name)
        self._base_epsg, self._source, self._target = base_epsg, source.to_3d(), target
        self._found: dict[tuple[float | None, ...], Projected] = {}
        self._warned: set[str] = set()

    def __call__(self, ecef_m: Vector, year: float | None = None) -> Vector:
        """Easting or longitude, northing or latitude, and height, in the system's own units.

        `year` is when the point was measured, such as 2025.4. Operations that follow a plate's motion need it.
        """
        found = self.project(ecef_m, year)
        doubts = []
        if not found.limiting.is_within(SURVEY_ACCURACY_M):
            doubts += [f"{self.code} is reached by {found.operation.stated}", found.limiting.remedy]
        if year is None and found.operation.needs_epoch:
            doubts.append(f"the way to {self.code} depends on the year, and may be decimetres off without one")
        if text := "; ".join(filter(None, doubts)):
            notices.warn(text, text not in self._warned)
            self._warned.add(text)
        return found.values

    def project(self, ecef_m: Vector, year: float | None = None) -> Projected:
        """The same, with the operation that gives it. Raises InputError if there is none for this place."""
        x, y, z = ecef_m
        if (x, y, z, year) not in self._found:
            self._found[x, y, z, year] = self._project((x, y, z), year)
        return self._found[x, y, z, year]

    def require(self, ecef_m: Vector, accuracy_m: float) -> None:
        """Raise InputError unless the operation for this place is stated to be so accurate."""
        if not (limiting := self.project(ecef_m).limiting).is_within(accuracy_m):
            frame = "name the base's true frame with --base-epsg" if self._base_epsg == _GEOGRAPHIC_3D else ""
            raise limiting.refusal(f"{self.code} ({self.name})", accuracy_m, frame)

    def by(self, operation: Operation, ecef_m: Vector, year: float | None) -> Vector:
        """The coordinates by an operation that `project` found for a place nearby."""
        latitude_deg, longitude_deg, height_m = geodetic(ecef_m)
        given = ecef_m if self._source.is_geocentric else (longitude_deg, latitude_deg, height_m)
        values = operation.transformer.transform(*given, math.inf if year is None else year)[:3]
        if not all(map(math.isfinite, values)):
            place = f"latitude {latitude_deg:.2f}, longitude {longitude_deg:.2f}"
            raise InputError(f"{self.code} ({self.name}) is reached by a grid that does not cover {place}")
        digits = (9, 9, 4) if self.is_geographic else (4, 4, 4)
        x, y, z = (round(float(value), places) for value, places in zip(values, digits, strict=True))
        return x, y, z

    def _project(self, ecef_m: Vector, year: float | None) -> Projected:
        latitude_deg, longitude_deg, height_m = geodetic(ecef_m)
        place = f"latitude {latitude_deg:.2f}, longitude {longitude_deg:.2f}"
        if not self._covers(latitude_deg, longitude_deg):
            raise InputError(f"{self.code} ({self.name}) does not cover {place}")
        given = ecef_m if self._source.is_geocentric else (longitude_deg, latitude_deg, height_m)
        limiting = operation = self._operation(self._target, (latitude_deg, longitude_deg), given)
        x, y, z = self.by(operation, ecef_m, year)
        if year and operation.needs_epoch:
            operation = replace(operation, name=f"{operation.name}, at epoch {year:.2f}")
        if self._target.is_compound:
            across, heights = self._target.sub_crs_list
            # Such heights are defined by the model. Its stated accuracy is that of the model against sea level.
            if heights.datum and heights.datum.name.endswith(" geoid"):
                limiting = self._operation(across, (latitude_deg, longitude_deg), given)
        return Projected((x, y, z), operation, limiting, self._height(abs(z - height_m) < 2e-4))

    def _operation(self, target: "CRS", place_deg: tuple[float, float], given: Vector) -> Operation:
        try:
            return best_operation(self._source, target.to_3d(), place_deg, given, always_xy=True)
        except LookupError as lack:
            way = f"way from EPSG:{self._base_epsg} to {self.code} ({self.name})"
            raise InputError(f"the {way} needs a grid: {lack}" if str(lack) else f"PROJ knows no {way} here") from None

    def _height(self, is_unchanged: bool) -> str:
        if self._target.is_geocentric:
            return "geocentric Z, metre"
        unit = self._target.to_3d().axis_info[2].unit_name
        if self._target.is_compound:
            return f"{self._target.sub_crs_list[1].name}, {unit}"
        ellipsoid = (self._source if is_unchanged else self._target).ellipsoid  # a grid shift leaves heights alone
        return f"height above the {ellipsoid.name if ellipsoid else ''} ellipsoid, {unit}"

    def _covers(self, latitude_deg: float, longitude_deg: float) -> bool:
        if self._area is None:
            return True
        west, south, east, north = self._area.bounds
        width_deg = east - west + 360 * (east < west) + 2 * _STRETCH_DEG
        is_beside = south - _STRETCH_DEG <= latitude_deg <= north + _STRETCH_DEG
        return is_beside and (longitude_deg - west + _STRETCH_DEG) % 360 <= width_deg


def _system(code: int) -> "CRS":
    from pyproj import CRS
    from pyproj.exceptions import CRSError

    try:
        return CRS.from_epsg(code)
    except CRSError:
        raise InputError(f"EPSG:{code} is no coordinate system") from None
