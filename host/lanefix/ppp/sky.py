"""The Sun, the Moon and the Earth's rotation, from ERFA. Times are seconds of GPS time since 1980-01-06."""

from typing import NamedTuple

import erfa
import numpy as np

from lanefix.formats.products import EarthOrientation
from lanefix.formats.products.text import DAY_S, leap_seconds
from lanefix.gnss.arrays import Floats
from lanefix.gnss.geometry import turned

_GPS_EPOCH_JD = 2444244.5
_TT_MINUS_GPS_S = 51.184
_STEP_S = 600.0  # in this time the Moon leaves a straight line by 3e-7 of its distance


class Sky(NamedTuple):
    """A row for each time."""

    sun_m: Floats  # ECEF
    moon_m: Floats
    doodson_rad: Floats  # Doodson's arguments τ, s, h, p, N' and p_s


def sky_at(time_s: Floats, orientation: EarthOrientation | None = None) -> Sky:
    """Without Earth orientation UT1 is taken as UTC, which moves a tide by under 0.1 mm."""
    if orientation is None:
        ut1_s = time_s - leap_seconds(float(time_s[0]))
    else:
        ut1_s = time_s + np.interp(time_s, orientation.time_s, orientation.ut1_minus_gps_s)
    ut1_days, tt_days = ut1_s / DAY_S, (time_s + _TT_MINUS_GPS_S) / DAY_S
    angle_rad = erfa.era00(_GPS_EPOCH_JD, ut1_days)
    sun_m, moon_m = (turned(body_m, angle_rad) for body_m in _intermediate_positions_m(time_s))
    return Sky(sun_m, moon_m, _doodson_rad(erfa.gmst06(_GPS_EPOCH_JD, ut1_days, _GPS_EPOCH_JD, tt_days), tt_days))


def _intermediate_positions_m(time_s: Floats) -> list[Floats]:
    """The Sun and the Moon in the frame that shares the Earth's axis but does not turn."""
    before_s = np.floor(time_s / _STEP_S) * _STEP_S
    grid_s = np.union1d(before_s, before_s + _STEP_S)
    tt_days = (grid_s + _TT_MINUS_GPS_S) / DAY_S
    to_intermediate = erfa.c2i00b(_GPS_EPOCH_JD, tt_days)
    bodies_au = (-erfa.epv00(_GPS_EPOCH_JD, tt_days)[0]["p"], erfa.moon98(_GPS_EPOCH_JD, tt_days)["p"])
    return [
        np.column_stack([np.interp(time_s, grid_s, axis) for axis in erfa.rxp(to_intermediate, body).T]) * erfa.DAU
        for body in bodies_au
    ]


def _doodson_rad(sidereal_rad: Floats, tt_days: Floats) -> Floats:
    centuries = (tt_days + (_GPS_EPOCH_JD - erfa.DJ00)) / erfa.DJC
    node = erfa.faom03(centuries)
    moon = erfa.faf03(centuries) + node
    sun = moon - erfa.fad03(centuries)
    perigee, perihelion = moon - erfa.fal03(centuries), sun - erfa.falp03(centuries)
    return np.column_stack([sidereal_rad + np.pi - moon, moon, sun, perigee, -node, perihelion])
