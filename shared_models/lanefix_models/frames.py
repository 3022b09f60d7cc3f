"""WGS 84 coordinates as integers: ECEF in 0.1 mm, latitude and longitude in 1e-10 degree, height in 0.1 mm."""

import math

from lanefix_models.compat import const
from lanefix_models.constants import EARTH_FLATTENING, EARTH_RADIUS_M
from lanefix_models.fixedpoint import PI, RADIAN, sin_cos

HALF_TURN = 1_800_000_000_000  # 180 degrees

# Lengths inside this module are in micrometres.
_A = EARTH_RADIUS_M * 1_000_000
_A_E2 = const(42_697_672_707)  # the semi-major axis times the squared eccentricity
_A_FLOAT = float(_A)
_E2 = EARTH_FLATTENING * (2 - EARTH_FLATTENING)
_B_OVER_A = 1 - EARTH_FLATTENING
_TO_UNIT = 1 / (1 << 44)
_RADIAN_FLOAT = float(RADIAN)


def geodetic(ecef_01mm: tuple[int, int, int]) -> tuple[int, int, int]:
    """Latitude, longitude and ellipsoidal height.

    Floats give angles good to a metre. The point's exact offset east and north of them then corrects both.
    """
    x, y, z = ecef_01mm
    x, y, z = 100 * x, 100 * y, 100 * z
    lon = int(math.atan2(y, x) * _RADIAN_FLOAT)
    sin, cos = sin_cos(lon)
    axial = x * cos + y * sin >> 44  # the distance from the Earth's axis
    axial_float = float(axial)
    if axial:
        lon += int((y * cos - x * sin >> 44) / axial_float * _RADIAN_FLOAT)

    lat = int(_bowring_latitude_rad(axial_float, float(z)) * _RADIAN_FLOAT)
    sin, cos = sin_cos(lat)
    k, excess = _flattening_terms(sin)
    a_e2_sin = _A_E2 * sin >> 44
    # The surface lies a * sqrt(1 - k) along the normal, which misses the centre by N * e^2 * sin * cos.
    height = (axial * cos + (z + (a_e2_sin >> 1)) * sin >> 44) - _A
    height += int(_A_FLOAT * k * k * (0.125 + k * (0.0625 + k * 0.0390625)))
    north = (z + a_e2_sin + int(a_e2_sin * (0.5 * k + excess))) * cos - axial * sin >> 44
    meridian_radius = _A_FLOAT * (1.0 - _E2 + 1.5 * k) + height
    lat += int(north / meridian_radius * _RADIAN_FLOAT)
    return _degrees(lat), _degrees(lon), (height + 50) // 100


def ecef(lat: int, lon: int, height_01mm: int) -> tuple[int, int, int]:
    """The ECEF position of a latitude, longitude and ellipsoidal height."""
    sin_lat, cos_lat = sin_cos(lat * PI // HALF_TURN)
    sin_lon, cos_lon = sin_cos(lon * PI // HALF_TURN)
    k, excess = _flattening_terms(sin_lat)
    radius = _A + (_A_E2 * sin_lat * sin_lat >> 89) + int(_A_FLOAT * excess) + 100 * height_01mm  # N + h
    axial = radius * cos_lat >> 44
    z = (radius - _A_E2 - int(_A_E2 * (0.5 * k + excess))) * sin_lat >> 44
    return ((axial * cos_lon >> 44) + 50) // 100, ((axial * sin_lon >> 44) + 50) // 100, (z + 50) // 100


def enu_axes(lat_rad: float, lon_rad: float) -> tuple[tuple[float, float, float], ...]:
    """The unit vectors east, north and up, in ECEF."""
    sin_lat, cos_lat = math.sin(lat_rad), math.cos(lat_rad)
    sin_lon, cos_lon = math.sin(lon_rad), math.cos(lon_rad)
    return (
        (-sin_lon, cos_lon, 0.0),
        (-sin_lat * cos_lon, -sin_lat * sin_lon, cos_lat),
        (cos_lat * cos_lon, cos_lat * sin_lon, sin_lat),
    )


def radians(angle: int) -> float:
    """A latitude or longitude in radians, to a float's precision."""
    return angle * (math.pi / HALF_TURN)


def _flattening_terms(sin_lat: int) -> tuple[float, float]:
    """k = (e * sin(latitude))^2, and what 1 / sqrt(1 - k) has beyond 1 + k / 2."""
    sin = sin_lat * _TO_UNIT
    k = _E2 * sin * sin
    return k, k * k * (0.375 + k * (0.3125 + k * 0.2734375))


def _bowring_latitude_rad(axial: float, z: float) -> float:
    """One step of Bowring's (1976) formula, which is exact to a float's precision outside the Earth's core."""
    reduced = math.atan2(z, axial * _B_OVER_A)
    sin, cos = math.sin(reduced), math.cos(reduced)
    a_e2 = _A_FLOAT * _E2
    return math.atan2(z + a_e2 / _B_OVER_A * sin * sin * sin, abs(axial - a_e2 * cos * cos * cos))


def _degrees(angle: int) -> int:
    return (angle * HALF_TURN + (PI >> 1)) // PI
