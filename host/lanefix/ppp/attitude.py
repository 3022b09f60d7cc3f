"""Which way a satellite faces, when that is unknown, and the phase wind-up that follows from it."""

from typing import NamedTuple

import numpy as np

from lanefix.gnss.arrays import Flags, Floats
from lanefix.ppp.vectors import dot, length, unit
from lanefix_models.constants import EARTH_RADIUS_M


class YawLimits(NamedTuple):
    """When a kind of satellite departs from the nominal attitude."""

    rate_deg_s: float  # its fastest turn
    blind_in_shadow: bool  # it does not keep the nominal yaw while eclipsed
    recovery_s: float  # how long after the shadow it still hunts for the Sun
    early_deg: float = 0.0  # the orbit angle before noon and midnight at which it begins a planned, gentler turn


# By the start of the block's name in ANTEX; the first match counts. Rates are those of Kouba (2009) and Dilssner
# (2010). Galileo smooths its turns within 15° of noon and midnight when the Sun is within 4.1° of the orbit's plane.
_STRICTEST = YawLimits(0.10, True, 1800.0, 15.0)
_BLOCKS = (
    ("BLOCK IIR", YawLimits(0.20, False, 0.0)),
    ("BLOCK IIF", YawLimits(0.11, True, 0.0)),
    ("BLOCK III", YawLimits(0.08, False, 0.0, 15.0)),
    ("BLOCK I", YawLimits(0.10, True, 1800.0)),
    ("GALILEO", YawLimits(0.099, False, 0.0, 15.0)),
)


def body_axes(satellite_m: Floats, sun_m: Floats) -> Floats:
    """Rows x, y and z of the IGS's nominal attitude: z to the Earth, y along the panels, x to the sunny side."""
    z = -unit(satellite_m)
    y = unit(np.cross(z, sun_m - satellite_m))
    return np.stack([np.cross(y, z), y, z], axis=-2)


def is_manoeuvring(block: str, satellite_m: Floats, inertial_mps: Floats, sun_m: Floats) -> Flags:
    """Whether the yaw may be off nominal: in a turn at noon or midnight, in the shadow, or recovering from it."""
    limits = next((limits for prefix, limits in _BLOCKS if block.startswith(prefix)), _STRICTEST)
    momentum, sun, radius_m = np.cross(satellite_m, inertial_mps), unit(sun_m), length(satellite_m)
    normal, radial, rate_rad_s = unit(momentum), unit(satellite_m), length(momentum) / radius_m**2
    beta = np.abs(np.arcsin(dot(normal, sun)))
    past_midnight = np.arctan2(dot(np.cross(normal, radial), sun), -dot(radial, sun))

    # The nominal yaw turns at up to rate / tan β. A satellite that cannot follow is back within half a turn.
    yaw_rad_s = np.radians(limits.rate_deg_s)
    critical = np.arctan(rate_rad_s / yaw_rad_s)
    start = -np.sqrt(np.maximum(critical * beta - beta**2, 0.0))
    end = start + rate_rad_s * np.pi / yaw_rad_s
    past_turn = (past_midnight + np.pi / 2) % np.pi - np.pi / 2
    early = np.radians(limits.early_deg)
    turning = (beta < critical) & (past_turn >= np.minimum(start, -early)) & (past_turn <= np.maximum(end, early))

    edge = np.sqrt(1 - (EARTH_RADIUS_M / radius_m) ** 2) / np.cos(beta)  # the cosine of half the eclipse
    half = np.arccos(np.minimum(edge, 1.0))
    eclipsed = (edge < 1) & (past_midnight >= -half) & (past_midnight <= half + rate_rad_s * limits.recovery_s)
    return np.asarray(turning | (eclipsed & limits.blind_in_shadow))


def wind_up_cycles(satellite_axes: Floats, receiver_axes: Floats, line_of_sight: Floats) -> Floats:
    """What one satellite's turning adds to the phase (Wu et al. 1993), continuous from row to row.

    The receiver's axes are east, north and up, and its dipoles point north and west.
    """
    ray = -line_of_sight
    sending = _dipole(satellite_axes[..., 0, :], -satellite_axes[..., 1, :], ray)
    receiving = _dipole(receiver_axes[..., 1, :], -receiver_axes[..., 0, :], ray)
    return np.asarray(
        np.unwrap(np.arctan2(dot(ray, np.cross(sending, receiving)), dot(sending, receiving))) / np.pi / 2
    )


def _dipole(x: Floats, y: Floats, ray: Floats) -> Floats:
    return np.asarray(x - ray * dot(ray, x)[..., None] + np.cross(ray, y))
