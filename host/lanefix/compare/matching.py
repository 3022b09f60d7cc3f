"""The epochs that two tracks share, and the difference of their positions at one and the same instant."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from lanefix.compare import clocks
from lanefix.compare.track import Milliseconds, Track
from lanefix.errors import InputError
from lanefix.formats.text import printable
from lanefix.gnss.arrays import Floats
from lanefix.gnss.geometry import enu_axes

Indices = NDArray[np.intp]

TOLERANCE_MS = 25  # a receiver lets its clock stray by up to 20 ms before it steps it back
_LONGEST_STEP_MS = 2_500  # a neighbour farther off says little of the motion


@dataclass(frozen=True)
class Pairs:
    """A row for each common epoch."""

    in_a: Indices
    in_b: Indices
    lag_ms: Milliseconds  # B's time less A's
    enu_m: Floats  # B less A at A's time; NaN unless both have a position
    carried_m: Floats  # how far B was moved to A's time; NaN where it should have been, but the motion is not known
    is_rounding: bool  # the lags were put down to rounded times, and nothing was moved


def pair_up(a: Track, b: Track) -> Pairs:
    """Match the epochs, and difference the positions. Raises InputError if there is no common epoch."""
    in_a, in_b = common_epochs(a.time_ms, b.time_ms)
    if not len(in_a):
        raise InputError(printable(_why_none_in_common(a, b)))
    lag_ms, plain_m = b.time_ms[in_b] - a.time_ms[in_a], b.ecef_m[in_b] - a.ecef_m[in_a]
    move_m, late = np.zeros_like(plain_m), np.flatnonzero((lag_ms != 0) & ~np.isnan(plain_m[:, 0]))
    move_m[late] = _velocity_mps(a, b, in_a[late], in_b[late]) * (-lag_ms[late, None] / 1000)
    carried_m = plain_m + np.nan_to_num(move_m)
    # A time that was rounded may stand for the other track's very instant. Only the positions can tell.
    could_be_rounding = len(late) > 0 and 2 * np.abs(lag_ms).max() <= max(a.tick_ms, b.tick_ms)
    is_rounding = bool(could_be_rounding and _scatter_m(plain_m[late]) < _scatter_m(carried_m[late]) / 2)
    if is_rounding:
        carried_m, move_m = plain_m, np.zeros_like(move_m)
    enu_m = np.einsum("nij,nj->ni", enu_axes(a.ecef_m[in_a]), carried_m)
    return Pairs(in_a, in_b, lag_ms, enu_m, np.linalg.norm(move_m, axis=1), is_rounding)


def common_epochs(a_ms: Milliseconds, b_ms: Milliseconds) -> tuple[Indices, Indices]:
    """The indices of the epochs that are each other's nearest, and within the tolerance."""
    in_b = _nearest(b_ms, a_ms)
    is_mutual = _nearest(a_ms, b_ms[in_b]) == np.arange(len(a_ms))
    in_a = np.flatnonzero(is_mutual & (np.abs(b_ms[in_b] - a_ms) <= TOLERANCE_MS))
    return in_a, in_b[in_a]


def _nearest(among_ms: Milliseconds, time_ms: Milliseconds) -> Indices:
    return np.searchsorted(among_ms[:-1] + among_ms[1:], 2 * time_ms)


def _scatter_m(differences_m: Floats) -> float:
    return float(np.median(np.linalg.norm(differences_m, axis=1)))


def _velocity_mps(a: Track, b: Track, in_a: Indices, in_b: Indices) -> Floats:
    """B's own, unless that is not known or only A is fixed."""
    of_a, of_b = _own_velocity_mps(a, in_a), _own_velocity_mps(b, in_b)
    a_is_better = np.isnan(of_b[:, 0]) | a.is_fixed[in_a] & ~b.is_fixed[in_b] & ~np.isnan(of_a[:, 0])
    return np.where(a_is_better[:, None], of_a, of_b)


def _own_velocity_mps(track: Track, epochs: Indices) -> Floats:
    """From the epoch before to the one after. A neighbour of another quality is not used, as the track jumps there."""
    ends = []
    for step in (-1, 1):
        other = np.clip(epochs + step, 0, len(track.time_ms) - 1)
        is_near = np.abs(track.time_ms[other] - track.time_ms[epochs]) <= _LONGEST_STEP_MS
        ends.append(np.where(is_near & (track.quality[other] == track.quality[epochs]), other, epochs))
    before, after = ends
    span_s = np.where(after > before, (track.time_ms[after] - track.time_ms[before]) / 1000, np.nan)
    return np.asarray((track.ecef_m[after] - track.ecef_m[before]) / span_s[:, None])


def _why_none_in_common(a: Track, b: Track) -> str:
    spans = (f"{one.name} runs from {clocks.iso(one.time_ms[0])} to {clocks.iso(one.time_ms[-1])}" for one in (a, b))
    cause = f"the tracks have no epoch in common: {', and '.join(spans)} (GPS time)"
    leap_ms = clocks.leap_ms(int(a.time_ms[0]))
    if any(len(common_epochs(a.time_ms, b.time_ms + shift_ms)[0]) for shift_ms in (leap_ms, -leap_ms)):
        return f"{cause}; they meet if one is moved by the {leap_ms // 1000} leap seconds, so it may really be in UTC"
    if a.time_ms[0] <= b.time_ms[-1] and b.time_ms[0] <= a.time_ms[-1]:
        least_ms = np.abs(b.time_ms[_nearest(b.time_ms, a.time_ms)] - a.time_ms).min()
        return f"{cause}; their nearest epochs are {least_ms} ms apart, and the limit is {TOLERANCE_MS} ms"
    return cause
