"""The same orbit and clock from another reference time.

Messages count reference times in steps. Some receivers and converters write times that lie between two steps.
"""

import math
from array import array

import numpy as np

from lanefix_models import ephemeris as eph
from lanefix_models import signals

_STEPS_S = {signals.GPS: 16, signals.GALILEO: 60, signals.BEIDOU: 8, signals.QZSS: 16}
_ANGLE_RAD = math.pi / 2**31
_RATE_PER_ANGLE = 2**12  # rates are in 2^-43 semicircles a second
_GEO_TILT_RAD = math.radians(5)


def on_round_times(record: "array[int]") -> "array[int]":
    """The record with its toe and toc on the steps before them.

    Rounding the new angles moves a satellite by centimetres. A geostationary one may move by a metre, since its
    harmonic corrections stay as they were. Both are within the broadcast orbit's own error.
    """
    system = signals.system_of(record[eph.SATELLITE])
    if system not in _STEPS_S:
        return record
    orbit_s, clock_s = (-(record[field] % _STEPS_S[system]) for field in (eph.TOE_S, eph.TOC_S))
    if not (orbit_s or clock_s) or record[eph.SQRT_A] <= 0:
        return record
    moved = array("q", record)
    moved[eph.TOC_S] += clock_s
    moved[eph.AF0] += round((record[eph.AF1] + record[eph.AF2] * clock_s / 2**16) * clock_s / 2**16)
    moved[eph.AF1] += round(2 * record[eph.AF2] * clock_s / 2**16)

    root_gm, rotation = eph.EARTH[system]
    motion_rad_s = root_gm / 2**16 / (record[eph.SQRT_A] / 2**19) ** 3
    moved[eph.TOE_S] += orbit_s
    moved[eph.M0] += round((motion_rad_s / _ANGLE_RAD + record[eph.DELTA_N] / _RATE_PER_ANGLE) * orbit_s)
    moved[eph.OMEGA0] += round(record[eph.OMEGA_DOT] / _RATE_PER_ANGLE * orbit_s)
    moved[eph.I0] += round(record[eph.I_DOT] / _RATE_PER_ANGLE * orbit_s)
    if eph.is_geostationary(record[eph.SATELLITE]):
        _turn_tilted_frame(moved, record[eph.TOE_S], rotation * 1000 / 2**64)
    return moved


def _turn_tilted_frame(moved: "array[int]", old_toe_s: int, rotation_rad_s: float) -> None:
    """A geostationary satellite's elements are in a frame that is tilted against the Earth as it lies at the toe."""
    from scipy.spatial.transform import Rotation

    fields = (eph.OMEGA0, eph.I0, eph.PERIGEE)
    angles_rad = np.array([moved[field] for field in fields]) * _ANGLE_RAD
    angles_rad[0] -= rotation_rad_s * old_toe_s
    turn_rad = rotation_rad_s * (old_toe_s - moved[eph.TOE_S])
    change = Rotation.from_euler("XZX", (-_GEO_TILT_RAD, turn_rad, _GEO_TILT_RAD))
    angles_rad = (change * Rotation.from_euler("ZXZ", angles_rad)).as_euler("ZXZ")
    angles_rad[0] += rotation_rad_s * moved[eph.TOE_S]
    for field, angle_rad in zip(fields, angles_rad.tolist(), strict=True):
        moved[field] = round(angle_rad / _ANGLE_RAD)
