"""One satellite's orbit and clock between a product's samples. Outside them the answer is NaN, never a guess."""

from typing import NamedTuple

import numpy as np

from lanefix.gnss.arrays import Floats, Ints
from lanefix.gnss.geometry import turned
from lanefix.gnss.samples import Samples
from lanefix_models.constants import EARTH_ROTATION_RAD_S, LIGHT_MPS

_NODES = 10  # degree 9 follows a 15-minute orbit to a millimetre in axes that do not turn (Schenewerk 2003)
_MAX_ORBIT_STEP_S = 1800.0  # the coarsest published orbits
_MAX_CLOCK_STEP_S = 900.0  # the coarsest published clocks
_TAG_SLACK_S = 0.02  # a time tag may miss its nominal second by the receiver clock's error
MAD_TO_SIGMA = 1.4826  # of a normal distribution


class ClockError(NamedTuple):
    """What interpolating a clock leaves at each time."""

    variance_m2: Floats
    left_s: Floats  # until the next sample, at which the error is gone


def orbit_at(orbit: Samples, time_s: Floats, offset_s: Floats) -> tuple[Floats, Floats]:
    """ECEF position, and inertial velocity in the same axes, a signal's flight `offset_s` from each time."""
    position_m, velocity_mps = np.full((len(time_s), 3), np.nan), np.full((len(time_s), 3), np.nan)
    for run in _unbroken_runs(orbit.time_s):
        nodes_s = orbit.time_s[run]
        inside = (time_s >= nodes_s[0] - _TAG_SLACK_S) & (time_s <= nodes_s[-1] + _TAG_SLACK_S)
        if inside.any():
            position_m[inside], velocity_mps[inside] = _polynomial(
                nodes_s, orbit.values[run], time_s[inside], offset_s[inside]
            )
    return position_m, velocity_mps


def _unbroken_runs(time_s: Floats) -> list[Ints]:
    """Stretches without a missing sample, which may hide a manoeuvre, and long enough to interpolate."""
    if len(time_s) < _NODES:
        return []
    step_s = np.diff(time_s)
    around = np.lib.stride_tricks.sliding_window_view(np.pad(step_s, 3, mode="reflect"), 7)
    broken = (step_s > 1.5 * np.median(around, axis=1)) | (step_s > _MAX_ORBIT_STEP_S)
    return [run for run in np.split(np.arange(len(time_s)), np.flatnonzero(broken) + 1) if len(run) >= _NODES]


def _polynomial(nodes_s: Floats, nodes_m: Floats, time_s: Floats, offset_s: Floats) -> tuple[Floats, Floats]:
    first = np.clip(np.searchsorted(nodes_s, time_s) - _NODES // 2, 0, len(nodes_s) - _NODES)
    firsts, window = np.unique(first, return_inverse=True)
    members = firsts[:, None] + np.arange(_NODES)
    middle_s = (nodes_s[members[:, -1]] + nodes_s[members[:, 0]]) / 2
    half_s = nodes_s[members[:, -1]] - middle_s
    since_s = nodes_s[members] - middle_s[:, None]
    powers = (since_s / half_s[:, None])[..., None] ** np.arange(_NODES)
    coefficients = np.linalg.solve(powers, turned(nodes_m[members], -EARTH_ROTATION_RAD_S * since_s))

    at_s = time_s - middle_s[window] + offset_s
    x = (at_s / half_s[window])[:, None]
    value, slope = np.zeros((len(time_s), 3)), np.zeros((len(time_s), 3))
    for power in reversed(range(_NODES)):
        slope = slope * x + value
        value = value * x + coefficients[window, power]
    angle_rad = EARTH_ROTATION_RAD_S * at_s
    return turned(value, angle_rad), turned(slope / half_s[window, None], angle_rad)


def clock_at(clock: Samples, time_s: Floats, offset_s: Floats) -> Floats:
    """The clock's error in metres, on the straight line between two samples."""
    if len(clock.time_s) < 2:
        return np.full(len(time_s), np.nan)
    before = _interval(clock, time_s)
    since_s, step_s = time_s - clock.time_s[before], np.diff(clock.time_s)[before]
    inside = (since_s >= -_TAG_SLACK_S) & (since_s <= step_s + _TAG_SLACK_S) & (step_s <= _MAX_CLOCK_STEP_S)
    clock_s = clock.values[before] + np.diff(clock.values)[before] * (since_s + offset_s) / step_s
    return np.where(inside, clock_s * LIGHT_MPS, np.nan)


def clock_relativity_m(position_m: Floats, velocity_mps: Floats) -> Floats:
    """What an eccentric orbit adds to the clock, which precise products leave out."""
    return np.asarray(-2 * np.einsum("...i,...i", position_m, velocity_mps) / LIGHT_MPS)


def clock_error(clock: Samples, time_s: Floats) -> ClockError:
    """A clock wanders like a random walk, so between two samples its error is a Brownian bridge.

    How fast it wanders is measured on its own samples: a caesium clock strays ten times as far as a maser.
    """
    step_s = np.diff(clock.time_s)
    kink_mps = np.diff(np.diff(clock.values) / step_s) * LIGHT_MPS
    scaled = np.abs(kink_mps) / np.sqrt(1 / step_s[1:] + 1 / step_s[:-1])
    density_m2_s = (MAD_TO_SIGMA * np.median(scaled)) ** 2 if len(scaled) else 0.0
    before = _interval(clock, time_s)
    since_s = np.clip(time_s - clock.time_s[before], 0.0, step_s[before])
    left_s = step_s[before] - since_s
    return ClockError(density_m2_s * since_s * left_s / step_s[before], left_s)


def _interval(clock: Samples, time_s: Floats) -> Ints:
    """The sample before each time. A time on a sample takes the side that has no gap."""
    last = len(clock.time_s) - 2
    before = np.clip(np.searchsorted(clock.time_s, time_s - _TAG_SLACK_S) - 1, 0, last)
    after = np.clip(np.searchsorted(clock.time_s, time_s + _TAG_SLACK_S) - 1, 0, last)
    return np.where(np.diff(clock.time_s)[before] <= _MAX_CLOCK_STEP_S, before, after)
