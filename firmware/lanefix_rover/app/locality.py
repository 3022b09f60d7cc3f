"""Latitude, longitude and height near a point where they are known, at a fraction of the cost of `frames.geodetic`."""

from math import atan2, pi, sin, sqrt

from lanefix_models import frames
from lanefix_models.compat import const
from lanefix_models.constants import EARTH_FLATTENING, EARTH_RADIUS_M

_REACH_01MM = const(1_000_000)  # on each axis. Within it, 32-bit floats and the terms left out cost under 0.1 mm.
_LEAST_AXIAL_01MM = const(1e9)  # within 100 km of a pole, the meridians turn too fast for that
_TO_ANGLE = frames.HALF_TURN / pi


class Locality:
    """`axes` are the unit vectors east, north and up, near the latest position."""

    def __init__(self) -> None:
        self._origin_01mm = self._place = (0, 0, 0)
        self._reach_01mm = 0

    def geodetic(self, ecef_01mm: tuple[int, int, int]) -> tuple[int, int, int]:
        """As `frames.geodetic`, to 0.1 mm."""
        x, y, z = ecef_01mm
        x, y, z = x - self._origin_01mm[0], y - self._origin_01mm[1], z - self._origin_01mm[2]
        if not max(abs(x), abs(y), abs(z)) < self._reach_01mm:
            return self._move(ecef_01mm)
        e, n, u = self.axes
        east, north, up = e[0] * x + e[1] * y, n[0] * x + n[1] * y + n[2] * z, u[0] * x + u[1] * y + u[2] * z
        axial = self._axial_01mm + up * n[2] - north * u[2]
        bulge = 0.5 * east * east / axial  # how much further from the Earth's axis the step east leads
        north, up, meridian = north - bulge * u[2], up + bulge * n[2], self._meridian_01mm
        lat, lon, height = self._place
        return (
            lat + round(_TO_ANGLE * north / (meridian + up)),
            lon + round(_TO_ANGLE * atan2(east, axial)),
            height + round(up + 0.5 * north * north / meridian),
        )

    def _move(self, ecef_01mm: tuple[int, int, int]) -> tuple[int, int, int]:
        lat, lon, height = place = frames.geodetic(ecef_01mm)
        lat_rad, squared_eccentricity = frames.radians(lat), EARTH_FLATTENING * (2 - EARTH_FLATTENING)
        w2 = 1 - squared_eccentricity * sin(lat_rad) ** 2
        normal_01mm = 1e4 * EARTH_RADIUS_M / sqrt(w2)
        self.axes: "tuple[tuple[float, float, float], ...]" = frames.enu_axes(lat_rad, frames.radians(lon))
        self._meridian_01mm: float = normal_01mm * (1 - squared_eccentricity) / w2 + height
        self._axial_01mm: float = sqrt(float(ecef_01mm[0]) ** 2 + float(ecef_01mm[1]) ** 2)
        is_regular = self._axial_01mm > _LEAST_AXIAL_01MM and abs(lon) < frames.HALF_TURN * 0.999
        self._origin_01mm, self._place, self._reach_01mm = ecef_01mm, place, _REACH_01MM * is_regular
        return place
