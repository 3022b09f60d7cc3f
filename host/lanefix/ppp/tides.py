"""How tides move a site, in east, north and up, after chapter 7 of the IERS Conventions (2010).

The permanent tide is included, so that coordinates come out conventional tide free, as in the ITRF.
"""

import numpy as np

from lanefix.formats.products import EarthOrientation, OceanLoading
from lanefix.gnss.arrays import Floats
from lanefix.gnss.geometry import enu_axes, geodetic
from lanefix.ppp.sky import Sky
from lanefix.ppp.vectors import length

_EQUATOR_M = 6378136.6
_SUN_MASSES, _MOON_MASSES = 332946.0482, 0.0123000371  # in Earth masses
_LOVE_3, _SHIDA_3 = 0.292, 0.015

# The diurnal tides whose Love numbers differ enough from the nominal ones to matter by 0.5 mm (table 7.3a):
# multiples of Doodson's arguments, then radial in phase, radial out of phase and transverse in phase, in metres.
_DIURNAL = np.array(
    [
        (1, -1, 0, 0, 0, 0, -0.51e-3, 0.0, 0.03e-3),  # O1
        (1, 1, -2, 0, 0, 0, -1.23e-3, -0.07e-3, 0.06e-3),  # P1
        (1, 1, 0, 0, 0, 0, 12.00e-3, -0.78e-3, -0.67e-3),  # K1
        (1, 1, 0, 0, 1, 0, 1.73e-3, -0.12e-3, -0.10e-3),  # K1's nodal companion
        (1, 1, 1, 0, 0, -1, -0.50e-3, -0.01e-3, 0.03e-3),  # ψ1
    ]
)

# The tides of a BLQ file: multiples of τ, s, h and p, then Schwiderski's quarter turns.
_OCEAN = np.array(
    [
        (2, 0, 0, 0, 0),  # M2
        (2, 2, -2, 0, 0),  # S2
        (2, -1, 0, 1, 0),  # N2
        (2, 2, 0, 0, 0),  # K2
        (1, 1, 0, 0, 1),  # K1
        (1, -1, 0, 0, -1),  # O1
        (1, 1, -2, 0, -1),  # P1
        (1, -2, 0, 1, -1),  # Q1
        (0, 2, 0, 0, 0),  # Mf
        (0, 1, 0, -1, 0),  # Mm
        (0, 0, 2, 0, 0),  # Ssa
    ]
)

_YEAR_S = 365.25 * 86400
_YEAR_2000_S = 630_763_200


def solid_tide_enu_m(site_m: Floats, sky: Sky) -> Floats:
    """The solid Earth tide of degrees 2 and 3, to about a millimetre. `site_m` has a row for each time."""
    radial = site_m / length(site_m)[:, None]
    legendre = 1.5 * radial[:, 2] ** 2 - 0.5
    love, shida = (0.6078 - 0.0006 * legendre)[:, None], (0.0847 + 0.0002 * legendre)[:, None]
    moved_m = np.zeros_like(site_m)
    for body_m, masses in ((sky.sun_m, _SUN_MASSES), (sky.moon_m, _MOON_MASSES)):
        distance_m = length(body_m)[:, None]
        cosine = np.sum(body_m * radial, axis=1, keepdims=True) / distance_m
        level = body_m / distance_m - cosine * radial
        second = love * (1.5 * cosine**2 - 0.5) * radial + 3 * shida * cosine * level
        third = _LOVE_3 * (2.5 * cosine**3 - 1.5 * cosine) * radial + _SHIDA_3 * (7.5 * cosine**2 - 1.5) * level
        parallax = _EQUATOR_M / distance_m
        moved_m += masses * _EQUATOR_M * parallax**3 * (second + parallax * third)
    return np.asarray(np.einsum("nij,nj->ni", enu_axes(site_m), moved_m) + _diurnal_enu_m(site_m, sky.doodson_rad))


def _diurnal_enu_m(site_m: Floats, doodson_rad: Floats) -> Floats:
    latitude, longitude, _ = geodetic(site_m)
    angle = doodson_rad @ _DIURNAL[:, :6].T + longitude[:, None]
    in_phase_m, out_of_phase_m, transverse_m = _DIURNAL[:, 6:].T
    sine, cosine = np.sin(angle), np.cos(angle)
    return np.column_stack(
        [
            np.sin(latitude) * (cosine @ transverse_m),
            np.cos(2 * latitude) * (sine @ transverse_m),
            np.sin(2 * latitude) * (sine @ in_phase_m + cosine @ out_of_phase_m),
        ]
    )


def ocean_arguments_rad(doodson_rad: Floats) -> Floats:
    """The astronomical argument of each of a BLQ file's eleven tides, a row for each time."""
    return np.asarray(doodson_rad[:, :4] @ _OCEAN[:, :4].T + _OCEAN[:, 4] * np.pi / 2)


def ocean_loading_enu_m(loading: OceanLoading, doodson_rad: Floats) -> Floats:
    """The sum of the eleven main tides."""
    angle = ocean_arguments_rad(doodson_rad)
    in_phase_m = loading.amplitude_m * np.cos(loading.phase_lag_rad)
    lagging_m = loading.amplitude_m * np.sin(loading.phase_lag_rad)
    up_m, west_m, south_m = in_phase_m @ np.cos(angle).T + lagging_m @ np.sin(angle).T
    return np.column_stack([-west_m, -south_m, up_m])


def pole_tide_enu_m(site_m: Floats, time_s: Floats, orientation: EarthOrientation) -> Floats:
    """The response to the pole's wobble about the secular pole of 2018 (equations 7.24 to 7.26)."""
    years = (time_s - _YEAR_2000_S) / _YEAR_S
    x_arcsec = np.degrees(np.interp(time_s, orientation.time_s, orientation.pole_x_rad)) * 3600
    y_arcsec = np.degrees(np.interp(time_s, orientation.time_s, orientation.pole_y_rad)) * 3600
    m1, m2 = x_arcsec - (0.0550 + 1.677e-3 * years), (0.3205 + 3.460e-3 * years) - y_arcsec
    latitude, longitude, _ = geodetic(site_m)
    along, across = m1 * np.cos(longitude) + m2 * np.sin(longitude), m1 * np.sin(longitude) - m2 * np.cos(longitude)
    return np.column_stack(
        [9e-3 * np.sin(latitude) * across, -9e-3 * np.cos(2 * latitude) * along, -33e-3 * np.sin(2 * latitude) * along]
    )
