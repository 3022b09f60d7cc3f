"""Troposphere and ionosphere models in float64. Every function broadcasts over its arguments.

Zenith delays follow Saastamoinen (1972) in the form of Davis et al. (1985), or Hopfield (1969). Mapping functions
follow Niell (1996). Heights are ellipsoidal: the geoid's share is the same at both ends of a baseline.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from lanefix.gnss.arrays import Floats

L1_HZ = 1575.42e6
_HEIGHT_RANGE_M = (-1000.0, 30000.0)  # the standard atmosphere's formula fails at 44 km; little air is left at 30
_TROPOPAUSE_K = 216.65
_LOWEST_ELEVATION_RAD = np.radians(1.0)  # Niell's height term divides by the sine
_SHELL_RATIO = 6371.0 / (6371.0 + 350.0)  # the Earth's radius over that of the customary ionospheric shell

# Niell's tables 3 and 4: coefficients a, b and c at these latitudes.
_NIELL_LATITUDES_DEG = (15.0, 30.0, 45.0, 60.0, 75.0)
_NIELL_DRY_MEAN = (
    (1.2769934e-3, 1.2683230e-3, 1.2465397e-3, 1.2196049e-3, 1.2045996e-3),
    (2.9153695e-3, 2.9152299e-3, 2.9288445e-3, 2.9022565e-3, 2.9024912e-3),
    (62.610505e-3, 62.837393e-3, 63.721774e-3, 63.824265e-3, 64.258455e-3),
)
_NIELL_DRY_AMPLITUDE = (
    (0.0, 1.2709626e-5, 2.6523662e-5, 3.4000452e-5, 4.1202191e-5),
    (0.0, 2.1414979e-5, 3.0160779e-5, 7.2562722e-5, 11.723375e-5),
    (0.0, 9.0128400e-5, 4.3497037e-5, 84.795348e-5, 170.37206e-5),
)
_NIELL_WET = (
    (5.8021897e-4, 5.6794847e-4, 5.8118019e-4, 5.9727542e-4, 6.1641693e-4),
    (1.4275268e-3, 1.5138625e-3, 1.4572752e-3, 1.5007428e-3, 1.7599082e-3),
    (4.3472961e-2, 4.6729510e-2, 4.3908931e-2, 4.4626982e-2, 5.4736038e-2),
)
_NIELL_PER_KM = (2.53e-5, 5.49e-3, 1.14e-3)


class Weather(NamedTuple):
    """The air at an antenna."""

    pressure_hpa: Floats
    temperature_k: Floats
    vapour_hpa: Floats


def standard_weather(height_m: ArrayLike, humidity: float = 0.5) -> Weather:
    """The standard atmosphere (1013.25 hPa and 15 °C at sea level), with Magnus's formula for the vapour."""
    height = np.clip(np.asarray(height_m, np.float64), *_HEIGHT_RANGE_M)
    temperature_k = np.maximum(288.15 - 6.5e-3 * height, _TROPOPAUSE_K)
    celsius = temperature_k - 273.15
    vapour_hpa = humidity * 6.112 * np.exp(17.62 * celsius / (243.12 + celsius))
    return Weather(1013.25 * (1 - 2.25577e-5 * height) ** 5.25588, temperature_k, vapour_hpa)


def saastamoinen(latitude_rad: ArrayLike, height_m: ArrayLike, weather: Weather | None = None) -> tuple[Floats, Floats]:
    """Dry and wet zenith delays in metres, in standard weather unless given."""
    pressure, temperature, vapour = weather or standard_weather(height_m)
    gravity = 1 - 0.00266 * np.cos(2 * np.asarray(latitude_rad)) - 0.28e-6 * np.clip(height_m, *_HEIGHT_RANGE_M)
    return 0.0022768 * pressure / gravity, 0.002277 * (1255 / temperature + 0.05) * vapour


def hopfield(latitude_rad: ArrayLike, height_m: ArrayLike, weather: Weather | None = None) -> tuple[Floats, Floats]:
    """Dry and wet zenith delays in metres from Hopfield's quartic profiles, which do not depend on latitude."""
    pressure, temperature, vapour = weather or standard_weather(height_m)
    dry_top_m, wet_top_m = 40136 + 148.72 * (temperature - 273.16), 11000.0
    dry_refractivity = 77.64 * pressure / temperature
    wet_refractivity = (3.718e5 / temperature - 12.96) * vapour / temperature
    return 1e-6 / 5 * dry_refractivity * dry_top_m, 1e-6 / 5 * wet_refractivity * wet_top_m


ZENITH_MODELS: dict[str, Callable[[ArrayLike, ArrayLike], tuple[Floats, Floats]]] = {
    "saastamoinen": saastamoinen,
    "hopfield": hopfield,
}


def niell(
    elevation_rad: ArrayLike, latitude_rad: ArrayLike, height_m: ArrayLike, time_ns: ArrayLike
) -> tuple[Floats, Floats]:
    """Dry and wet mapping functions: slant delay over zenith delay. The time sets the season."""
    sine = np.sin(np.maximum(elevation_rad, _LOWEST_ELEVATION_RAD))
    latitude_deg = np.degrees(latitude_rad)
    years = (np.asarray(time_ns) / 86400e9 + 6 - 28) / 365.25  # since 28 January 1980, when the seasonal term peaks
    season = np.cos(2 * np.pi * years) * np.where(latitude_deg < 0, -1.0, 1.0)

    def here(table: tuple[tuple[float, ...], ...]) -> list[Floats]:
        return [np.interp(np.abs(latitude_deg), _NIELL_LATITUDES_DEG, row) for row in table]

    dry = [mean - swing * season for mean, swing in zip(here(_NIELL_DRY_MEAN), here(_NIELL_DRY_AMPLITUDE), strict=True)]
    thinning = (1 / sine - _fraction(sine, *_NIELL_PER_KM)) * np.clip(height_m, *_HEIGHT_RANGE_M) / 1e3
    return _fraction(sine, *dry) + thinning, _fraction(sine, *here(_NIELL_WET))


def troposphere(
    elevation_rad: ArrayLike,
    latitude_rad: ArrayLike,
    height_m: ArrayLike,
    time_ns: ArrayLike,
    model: str = "saastamoinen",
) -> tuple[Floats, Floats]:
    """The slant delay in metres in standard weather, and the wet mapping function for estimating the rest."""
    dry_m, wet_m = ZENITH_MODELS[model](latitude_rad, height_m)
    dry_mapping, wet_mapping = niell(elevation_rad, latitude_rad, height_m, time_ns)
    return dry_m * dry_mapping + wet_m * wet_mapping, wet_mapping


def ionosphere_mapping(elevation_rad: ArrayLike) -> Floats:
    """Slant over vertical delay through a thin shell at 350 km."""
    return np.asarray(1 / np.sqrt(1 - (_SHELL_RATIO * np.cos(elevation_rad)) ** 2))


def _fraction(sine: Floats, a: Floats | float, b: Floats | float, c: Floats | float) -> Floats:
    """Marini's continued fraction, scaled to one at the zenith."""
    return (1 + a / (1 + b / (1 + c))) / (sine + a / (sine + b / (sine + c)))
