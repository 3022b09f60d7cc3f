"""The troposphere's delay: Saastamoinen's (1972) zenith delays in a standard atmosphere, and Niell's (1996) mappings.

The mappings use only + - * /, so they take a float or an ndarray of sines of the elevation. They hold down to
3 degrees. Niell's seasonal term is left out: both ends of a baseline share it.
"""

import math

from lanefix_models.compat import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_HUMIDITY = const(0.5)
# The standard atmosphere's lapse rate ends at the tropopause, and no land lies deeper than the Dead Sea.
_LOWEST_M = const(-500.0)
_HIGHEST_M = const(11000.0)

# Niell's continued fractions: the dry yearly mean at latitudes 15 to 75 degrees, its height term, the wet at 45.
_DRY = (
    (1.2769934e-3, 2.9153695e-3, 62.610505e-3),
    (1.2683230e-3, 2.9152299e-3, 62.837393e-3),
    (1.2465397e-3, 2.9288445e-3, 63.721774e-3),
    (1.2196049e-3, 2.9022565e-3, 63.824265e-3),
    (1.2045996e-3, 2.9024912e-3, 64.258455e-3),
)
_DRY_HEIGHT = (2.53e-5, 5.49e-3, 1.14e-3)
_WET = (5.8118019e-4, 1.4572752e-3, 4.3908931e-2)


def zenith_delays_m(lat_rad: float, height_m: float) -> tuple[float, float]:
    """The dry and the wet delay straight up."""
    height_m = _within_model(height_m)
    pressure_hpa = 1013.25 * math.pow(1.0 - 2.2557e-5 * height_m, 5.2568)
    kelvin = 288.15 - 0.0065 * height_m
    vapour_hpa = _HUMIDITY * 6.108 * math.exp((17.15 * kelvin - 4684.0) / (kelvin - 38.45))
    gravity = 1.0 - 0.00266 * math.cos(2.0 * lat_rad) - 2.8e-7 * height_m
    return 0.0022768 * pressure_hpa / gravity, 0.002277 * (1255.0 / kelvin + 0.05) * vapour_hpa


def dry_mapping(sin_el: "Any", lat_rad: float, height_m: float) -> "Any":
    """The slant dry delay over that at the zenith. The sine must be positive."""
    a, b, c = _dry_terms(lat_rad)
    per_km = 1.0 / sin_el - _fraction(sin_el, *_DRY_HEIGHT)
    return _fraction(sin_el, a, b, c) + per_km * (0.001 * _within_model(height_m))


def wet_mapping(sin_el: "Any") -> "Any":
    """The slant wet delay over that at the zenith."""
    return _fraction(sin_el, *_WET)


def merged_fraction(lat_rad: float, height_m: float) -> tuple[float, float, float, float]:
    """(top_m, a, b, c), so that the whole slant delay is about top_m / (s + a / (s + b / (s + c))), s being the sine.

    One fraction costs a quarter of the three. It is off by a few centimetres at 5 degrees, alike at both ends.
    """
    dry_m, wet_m = zenith_delays_m(lat_rad, height_m)
    a, b, c = _dry_terms(lat_rad)
    a -= _DRY_HEIGHT[0] * 0.001 * _within_model(height_m)
    a += (_WET[0] - a) * wet_m / (dry_m + wet_m)
    return (dry_m + wet_m) * (1.0 + a / (1.0 + b / (1.0 + c))), a, b, c


def _dry_terms(lat_rad: float) -> list[float]:
    place = min(max(abs(lat_rad) * (12 / math.pi) - 1.0, 0.0), 3.9999)
    row = int(place)
    return [low + (high - low) * (place - row) for low, high in zip(_DRY[row], _DRY[row + 1])]


def _fraction(sin_el: "Any", a: float, b: float, c: float) -> "Any":
    return (1.0 + a / (1.0 + b / (1.0 + c))) / (sin_el + a / (sin_el + b / (sin_el + c)))


def _within_model(height_m: float) -> float:
    return min(max(height_m, _LOWEST_M), _HIGHEST_M)
