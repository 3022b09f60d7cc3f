"""Positions as people type them, and their conversion between metres and the firmware's integers."""

import math
import re
import unicodedata
from collections.abc import Sequence

from lanefix_models import frames

Vector = tuple[float, float, float]

# From below the Dead Sea's shore to above any aircraft or balloon.
_HEIGHTS_M = (-2_000.0, 60_000.0)
_UNITS_01MM = 10_000
_UNITS_OF_DEGREE = 10**10

_NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)"
_METRES = re.compile(rf"({_NUMBER}(?:E[-+]?\d\d?)?) ?M?")
_ANGLE = re.compile(rf"""([NSEW]?) ?({_NUMBER})(?:°(?: ?(\d+\.?\d*)'(?: ?(\d+\.?\d*)(?:"|''))?)?)? ?([NSEW]?)""")
_TYPOGRAPHY = str.maketrans({"−": "-", "–": "-", "º": "°", "′": "'", "’": "'", "″": '"', "”": '"'})


def parse_position(text: str) -> Vector:
    """ECEF metres from "X,Y,Z" or "latitude,longitude,height". Raises ValueError with the cause.

    Size tells the two apart. Angles may have hemisphere letters, minutes and seconds. Spaces or semicolons may
    stand for the commas, and then a comma is a decimal mark.
    """
    parts = _split(text)
    if len(parts) != 3:
        raise ValueError(f"{text!r} is not three numbers: give X,Y,Z or latitude,longitude,height")
    metres = [float(match[1]) for part in parts if (match := _METRES.fullmatch(part))]
    if len(metres) == 3 and max(abs(metres[0]), abs(metres[1]), abs(metres[2]) / 1000) > 360:
        if not on_earth(metres):
            raise ValueError(f"{text!r} is not near the Earth's surface, read as ECEF X,Y,Z in metres")
        return metres[0], metres[1], metres[2]
    latitude, longitude = _degrees(parts[0], "latitude", "NS", 90), _degrees(parts[1], "longitude", "EW", 360)
    height = _METRES.fullmatch(parts[2])
    if height is None or not _HEIGHTS_M[0] <= float(height[1]) <= _HEIGHTS_M[1]:
        raise ValueError(f"{parts[2]!r} is not a height in metres above the ellipsoid")
    if latitude == longitude == float(height[1]) == 0:
        raise ValueError(f"{text!r} is a placeholder, not a position")
    longitude = (longitude + 180) % 360 - 180
    angles = (round(latitude * _UNITS_OF_DEGREE), round(longitude * _UNITS_OF_DEGREE))
    return to_metres(frames.ecef(*angles, round(float(height[1]) * _UNITS_01MM)))


def on_earth(ecef_m: Sequence[float]) -> bool:
    """Whether a position is near enough to the surface to be an antenna's, and not a placeholder."""
    return 6e6 < math.hypot(*ecef_m) < 7e6 and _HEIGHTS_M[0] <= geodetic(ecef_m)[2] <= _HEIGHTS_M[1]


def geodetic(ecef_m: Sequence[float]) -> Vector:
    """Latitude and longitude in degrees, and height above the ellipsoid in metres."""
    latitude, longitude, height = frames.geodetic(to_01mm(ecef_m))
    return latitude / _UNITS_OF_DEGREE, longitude / _UNITS_OF_DEGREE, height / _UNITS_01MM


def displaced(ecef_m: Sequence[float], enu_m: Sequence[float]) -> Vector:
    """The point that lies so many metres east, north and up from another."""
    latitude_deg, longitude_deg, _ = geodetic(ecef_m)
    axes = frames.enu_axes(math.radians(latitude_deg), math.radians(longitude_deg))
    x, y, z = (ecef_m[at] + sum(axis[at] * step for axis, step in zip(axes, enu_m, strict=True)) for at in range(3))
    return x, y, z


def raised(ecef_m: Vector, height_m: float) -> Vector:
    """The point so far above another, to a tenth of a millimetre."""
    return to_metres(to_01mm(displaced(ecef_m, (0.0, 0.0, height_m)))) if height_m else ecef_m


def to_01mm(ecef_m: Sequence[float]) -> tuple[int, int, int]:
    """A position in the firmware's units."""
    x, y, z = (round(float(value) * _UNITS_01MM) for value in ecef_m)
    return x, y, z


def to_metres(ecef_01mm: Sequence[int]) -> Vector:
    """A position from the firmware's units."""
    x, y, z = (value / _UNITS_01MM for value in ecef_01mm)
    return x, y, z


def _split(text: str) -> list[str]:
    text = " ".join(unicodedata.normalize("NFKC", text.translate(_TYPOGRAPHY)).upper().strip(" ()[]\t\r\n").split())
    if ";" in text:
        return [part.strip().replace(",", ".") for part in text.split(";")]
    words = text.split()
    if len(words) == 3 and not any(word.startswith(",") or word.endswith(",") for word in words):
        return [word.replace(",", ".") for word in words]
    return [part.strip() for part in text.split(",")]


def _degrees(text: str, name: str, hemispheres: str, limit: float) -> float:
    if match := _ANGLE.fullmatch(text):
        letter, minutes, seconds = match[1] + match[5], float(match[3] or 0), float(match[4] or 0)
        negative = match[2].startswith("-")
        size = abs(float(match[2])) + minutes / 60 + seconds / 3600
        if letter in ("", *hemispheres) and not (letter and negative) and size <= limit and max(minutes, seconds) < 60:
            return -size if negative or letter == hemispheres[1] else size
    raise ValueError(f"{text!r} is not a {name} in degrees; the order is latitude,longitude,height")
