"""Where an antenna is at any instant."""

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike
from scipy.integrate import cumulative_simpson
from scipy.interpolate import make_interp_spline
from scipy.spatial.transform import Rotation

from lanefix.gnss.arrays import Floats
from lanefix.gnss.geometry import ecef, enu_axes, geodetic
from lanefix.simulate.scenario import Scenario

Track = Callable[[Floats], Floats]  # seconds from the start to rows of ECEF metres

_SLOWEST_MPS = 6.0  # a slower rover turns no faster
_FASTEST_TURN_RADPS = 2.0
_FIGURE_OF_EIGHT_RAD = 2.404826  # a heading that swings this far closes its path: the first zero of Bessel's J0
_BEND_RAD = 0.9
_HILL_M, _HILL_LENGTH_M = 8.0, 1900.0
_STEP_S = 0.25
_PITCH_S, _ROLL_S = 4.3, 3.1  # the periods of a vehicle's rocking


def place(origin_m: ArrayLike, enu_m: ArrayLike) -> Floats:
    """The point so far east and north of an origin, and so much higher above the ellipsoid."""
    offset_m = np.asarray(enu_m, np.float64)
    latitude, longitude, _ = geodetic(np.asarray(origin_m) + offset_m[..., :2] @ enu_axes(origin_m)[:2])
    return ecef(latitude, longitude, geodetic(origin_m)[2] + offset_m[..., 2])


def standing(position_m: Floats) -> Track:
    """The track of an antenna that never moves."""
    return lambda time_s: np.tile(position_m, (len(time_s), 1))


def rover_track(scenario: Scenario) -> Track:
    """A figure of eight for a circuit, or a winding road away from the base for a drive. Both cross low hills."""
    if scenario.motion == "static":
        return standing(place(scenario.base_ecef_m, scenario.baseline_enu_m))
    east_m, north_m, up_m = scenario.baseline_enu_m
    lead = 8  # steps before the start, since a slow clock samples early
    time_s = np.arange(-lead, scenario.duration_s / _STEP_S + lead) * _STEP_S
    heading = _heading_rad(scenario, time_s)
    across_m = cumulative_simpson(
        scenario.speed_mps * np.stack([np.sin(heading), np.cos(heading)]), x=time_s, initial=0
    )
    across_m -= across_m[:, lead, None]
    hills_m = _HILL_M * np.sin(2 * np.pi * across_m.sum(axis=0) / _HILL_LENGTH_M)
    enu_m = np.column_stack([east_m + across_m[0], north_m + across_m[1], up_m + hills_m])
    spline: Track = make_interp_spline(time_s, place(scenario.base_ecef_m, enu_m), k=5)
    return spline


def vehicle_axes(scenario: Scenario, time_s: Floats) -> Floats:
    """For each time, the vehicle's forward, right and up as rows of east, north and up."""
    pitch = np.radians(scenario.pitch_deg) * np.sin(2 * np.pi * time_s / _PITCH_S)
    roll = np.radians(scenario.roll_deg) * np.sin(2 * np.pi * time_s / _ROLL_S)
    turned = Rotation.from_euler("ZYX", np.column_stack([_heading_rad(scenario, time_s), pitch, roll])).as_matrix()
    flip = np.array([1, 1, -1])  # the angles are those of aviation, whose third axis points down
    return np.asarray(turned.transpose(0, 2, 1)[..., [1, 0, 2]] * flip * flip[:, None])


def second_track(scenario: Scenario, first: Track) -> Track:
    """Of the second antenna, which turns and rocks with the vehicle."""

    def track(time_s: Floats) -> Floats:
        first_m, enu_m = first(time_s), np.array(scenario.second_antenna_m) @ vehicle_axes(scenario, time_s)
        return np.asarray(first_m + np.einsum("ti,tij->tj", enu_m, enu_axes(first_m)))

    return track


def _heading_rad(scenario: Scenario, time_s: Floats) -> Floats:
    if scenario.motion == "static":
        return np.full(len(time_s), math.radians(scenario.heading_deg))
    swing = _FIGURE_OF_EIGHT_RAD if scenario.motion == "circuit" else _BEND_RAD
    turn_radps = min(scenario.turn_mps2 / max(scenario.speed_mps, _SLOWEST_MPS), _FASTEST_TURN_RADPS)
    return math.atan2(*scenario.baseline_enu_m[:2]) + swing * np.sin(turn_radps / swing * time_s)
