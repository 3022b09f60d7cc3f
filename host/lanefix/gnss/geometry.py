"""Frames, ranges and single-point positions in float64. Vectors lie along the last axis; the rest broadcasts."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from lanefix.gnss.arrays import Flags, Floats, Ints
from lanefix.gnss.atmosphere import troposphere
from lanefix.gnss.epochs import ObservationEpoch
from lanefix.gnss.orbits import EARTH_RATE_RADPS, LIGHT_MPS, Orbits, SatelliteStates

_RADIUS_M = 6378137.0
_FLATTENING = 1 / 298.257223563
_E2 = _FLATTENING * (2 - _FLATTENING)

_CODE_SIGMA_M = 3.0  # at the zenith: mostly the ionosphere, which is not modelled
_USELESS_M = 1000.0  # a position with a larger σ comes from satellites that lie almost in one plane
_CODE_OUTLIER_M = 60.0  # past what ionosphere and broadcast errors do to a pseudorange at the zenith
_SETTLED_M = 1.0  # a Newton step this small leaves an error of a millimetre, from the troposphere
_NEAR_M = 1e4  # within this of the answer, elevations and the troposphere mean something
_MAX_STEPS = 12


def geodetic(ecef_m: ArrayLike) -> tuple[Floats, Floats, Floats]:
    """WGS 84 latitude and longitude in radians and ellipsoidal height in metres, by Bowring's formula."""
    position = np.asarray(ecef_m, np.float64)
    x, y, z = position[..., 0], position[..., 1], position[..., 2]
    p = np.hypot(x, y)
    reduced = np.arctan2(z, p * (1 - _FLATTENING))
    latitude = np.arctan2(
        z + _E2 * _RADIUS_M / (1 - _FLATTENING) * np.sin(reduced) ** 3, p - _E2 * _RADIUS_M * np.cos(reduced) ** 3
    )
    sine = np.sin(latitude)
    return latitude, np.arctan2(y, x), p * np.cos(latitude) + z * sine - _RADIUS_M * np.sqrt(1 - _E2 * sine * sine)


def ecef(latitude_rad: ArrayLike, longitude_rad: ArrayLike, height_m: ArrayLike) -> Floats:
    """The Earth-fixed position in metres."""
    normal_m = _RADIUS_M / np.sqrt(1 - _E2 * np.sin(latitude_rad) ** 2)
    p = (normal_m + height_m) * np.cos(latitude_rad)
    z = (normal_m * (1 - _E2) + height_m) * np.sin(latitude_rad)
    return np.stack(np.broadcast_arrays(p * np.cos(longitude_rad), p * np.sin(longitude_rad), z), axis=-1)


def enu_axes(ecef_m: ArrayLike) -> Floats:
    """Rows east, north and up at a position, so that `enu_axes(origin) @ (point - origin)` is local."""
    latitude, longitude, _ = geodetic(ecef_m)
    sin_lat, cos_lat, sin_lon, cos_lon = np.sin(latitude), np.cos(latitude), np.sin(longitude), np.cos(longitude)
    axes = [
        [-sin_lon, cos_lon, 0 * sin_lon],
        [-sin_lat * cos_lon, -sin_lat * sin_lon, cos_lat],
        [cos_lat * cos_lon, cos_lat * sin_lon, sin_lat],
    ]
    return np.array(axes) if latitude.ndim == 0 else np.moveaxis(np.array(axes), (0, 1), (-2, -1))


def turned(vectors: Floats, angle_rad: Floats) -> Floats:
    """Vectors as seen from axes that have turned east by this angle."""
    cosine, sine = np.cos(angle_rad), np.sin(angle_rad)
    x, y, z = vectors[..., 0], vectors[..., 1], vectors[..., 2]
    return np.stack([cosine * x + sine * y, cosine * y - sine * x, z], axis=-1)


def sagnac_range(satellite_m: Floats, receiver_m: ArrayLike) -> tuple[Floats, Floats]:
    """The range in metres and the unit vector towards the satellite, which is given as at transmission.

    The Earth turns while the signal flies, so the satellite is first turned into the frame of the reception.
    """
    line = satellite_m - np.asarray(receiver_m)
    turn = np.sqrt(np.einsum("...i,...i", line, line)) * (EARTH_RATE_RADPS / LIGHT_MPS)
    x, y = satellite_m[..., 0], satellite_m[..., 1]
    line[..., 0] += turn * (y - x * turn / 2)
    line[..., 1] -= turn * (x + y * turn / 2)
    range_m = np.sqrt(np.einsum("...i,...i", line, line))
    return range_m, line / range_m[..., None]


def azimuth_elevation(line_of_sight: Floats, receiver_m: ArrayLike) -> tuple[Floats, Floats]:
    """Azimuth (0 to 2π from north) and elevation in radians of unit vectors seen from a receiver."""
    return local_angles(line_of_sight, enu_axes(receiver_m))


def local_angles(line_of_sight: Floats, axes: Floats) -> tuple[Floats, Floats]:
    """The same, from the receiver's `enu_axes`."""
    local = np.einsum("...ij,...j->...i", axes, line_of_sight)
    east, north, up = local[..., 0], local[..., 1], local[..., 2]
    return np.arctan2(east, north) % (2 * np.pi), np.arctan2(up, np.hypot(east, north))


def states_from_code(orbits: Orbits, index: ArrayLike, tag_ns: ArrayLike, code_m: ArrayLike) -> SatelliteStates:
    """Satellites as they sent the signals that a receiver measured. Needs neither its position nor its clock."""
    sent = orbits.states(index, tag_ns, -np.asarray(code_m, np.float64) / LIGHT_MPS)
    ahead_s = sent.clock_m / LIGHT_MPS  # a millisecond at most, over which the orbit is straight to a micrometre
    position_m = sent.position_m - sent.velocity_mps * ahead_s[..., None]
    return SatelliteStates(position_m, sent.velocity_mps, sent.clock_m - sent.drift_mps * ahead_s, sent.drift_mps)


def dilution(line_of_sight: Floats, receiver_m: ArrayLike) -> tuple[float, float]:
    """Horizontal and vertical dilution of precision of one epoch's satellites; zeros where there is no solution."""
    design = np.column_stack([line_of_sight @ enu_axes(receiver_m).T, np.ones(len(line_of_sight))])
    normal = design.T @ design
    if np.linalg.det(normal) < 1e-9:
        return 0.0, 0.0
    east, north, up, _ = np.linalg.inv(normal).diagonal()
    return float(np.sqrt(east + north)), float(np.sqrt(up))


@dataclass(frozen=True, slots=True)
class PointFix:
    """A position from one receiver's pseudoranges, good to some metres."""

    position_m: Floats
    clock_m: float  # light speed times the receiver clock's error, against the first system present
    covariance_m2: Floats  # 3 by 3, Earth-fixed
    residual_m: Floats  # for each pseudorange given; NaN where it was not used


def single_point(
    satellite: Ints, states: SatelliteStates, code_m: Floats, time_ns: int, start_m: ArrayLike | None = None
) -> PointFix | None:
    """Least squares on one pseudorange for each satellite, with a clock for each system; None if there are too few.

    The troposphere is modelled and the ionosphere is not. Gross errors are dropped one at a time, worst first.
    """
    epoch = np.zeros(len(satellite), dtype=np.int64)
    return single_points(epoch, satellite, states, code_m, np.array([time_ns]), start_m)[0]


def single_points(
    epoch: Ints,
    satellite: Ints,
    states: SatelliteStates,
    code_m: Floats,
    time_ns: Ints,
    start_m: ArrayLike | None = None,
) -> list[PointFix | None]:
    """`single_point` for many epochs in one pass. `epoch` is each pseudorange's index into `time_ns`, ascending."""
    fixes: list[PointFix | None] = [None] * len(time_ns)
    corrected_m = code_m + states.clock_m
    bounds = np.searchsorted(epoch, np.arange(len(time_ns) + 1))
    if not len(epoch):
        return fixes

    # One row for each epoch, padded to the longest with pseudoranges that get no weight.
    slot = bounds[:-1, None] + np.arange(np.diff(bounds).max())
    used = slot < bounds[1:, None]
    slot = np.where(used, slot, 0)
    used &= (np.isfinite(corrected_m) & np.isfinite(states.position_m[:, 0]))[slot]
    satellite_m = np.where(used[..., None], states.position_m[slot], 2e7)
    measured_m = np.where(used, corrected_m[slot], 0.0)
    clocks = (satellite[slot] >> 6)[..., None] == np.unique(satellite >> 6)

    start = np.zeros(3) if start_m is None else np.asarray(start_m, np.float64)
    pending = np.arange(len(time_ns))
    while True:
        spare = used.sum(axis=1) - 3 - np.maximum((clocks & used[..., None]).any(axis=1).sum(axis=1), 1)
        pending = pending[spare[pending] >= 0]
        if not len(pending):
            return fixes
        present = clocks[pending] & used[pending, :, None]
        found, score_m = _adjust(satellite_m[pending], measured_m[pending], present, time_ns[pending, None], start)
        clean = score_m.max(axis=1) < _CODE_OUTLIER_M
        for at in np.flatnonzero(clean).tolist():
            fix, count = found[at], bounds[pending[at] + 1] - bounds[pending[at]]
            fixes[pending[at]] = fix and replace(fix, residual_m=fix.residual_m[:count])
        used[pending, score_m.argmax(axis=1)] = False
        pending = pending[
            ~clean & (spare[pending] > 1)
        ]  # one spare pseudorange shows an error but cannot say where it is


def point_position(epochs: Iterable[ObservationEpoch], orbits: Orbits) -> Floats | None:
    """The median of single-point positions from each satellite's first signal, or None if there is none."""
    positions_m = []
    for epoch in epochs:
        ranged = np.flatnonzero(np.isfinite(epoch.code_m))
        satellites, first = np.unique(epoch.satellite[ranged], return_index=True)
        index = orbits.select(satellites, epoch.time_ns)
        usable = orbits.healthy[index]
        code_m = epoch.code_m[ranged[first]][usable]
        states = states_from_code(orbits, index[usable], epoch.time_ns, code_m)
        if fix := single_point(satellites[usable], states, code_m, epoch.time_ns):
            positions_m.append(fix.position_m)
    return np.median(positions_m, axis=0) if positions_m else None


def _adjust(
    satellite_m: Floats, code_m: Floats, clocks: Flags, time_ns: Ints, start_m: Floats
) -> tuple[list[PointFix | None], Floats]:
    """Newton's iteration over padded epochs. Returns the fixes that settled, and residuals scaled for testing."""
    used = clocks.any(axis=2)
    position_m = np.tile(start_m, (len(code_m), 1, 1))
    moved_m = np.full((len(code_m), 1), np.inf)
    for _ in range(_MAX_STEPS):
        range_m, line = sagnac_range(satellite_m, position_m)
        sigma_m, near = np.full(code_m.shape, _CODE_SIGMA_M), moved_m < _NEAR_M
        if near.any():
            latitude, _, height_m = geodetic(position_m)
            elevation = np.where(near, azimuth_elevation(line, position_m)[1], np.pi / 2)
            range_m += troposphere(elevation, latitude, height_m, time_ns)[0]
            sigma_m /= np.sqrt(np.maximum(np.sin(elevation), 0.02))
        design = np.concatenate([-line, clocks], axis=2) * (used / sigma_m)[..., None]
        covariance = np.linalg.inv(design.mT @ design + 1e-14 * np.eye(design.shape[2]) + _absent(clocks))
        misfit = ((code_m - range_m) * used / sigma_m)[..., None]
        step = covariance @ (design.mT @ misfit)
        position_m = position_m + step[:, :3].mT
        moved_m = np.linalg.norm(step[:, :3], axis=1)
        if near.all() and moved_m.max() < _SETTLED_M:
            break
    residual = (misfit - design @ step)[..., 0]
    redundancy = np.maximum(1 - ((design @ covariance) * design).sum(axis=2), 1e-6)
    clock_m = step[np.arange(len(step)), 3 + clocks.any(axis=1).argmax(axis=1), 0]
    good = (moved_m[:, 0] < _SETTLED_M) & (covariance[:, :3, :3].trace(axis1=1, axis2=2) < _USELESS_M**2)
    residual_m = np.where(used, residual * sigma_m, np.nan)
    fixes = [
        PointFix(position_m[at, 0], float(clock_m[at]), covariance[at, :3, :3], residual_m[at]) if good[at] else None
        for at in range(len(good))
    ]
    return fixes, _CODE_SIGMA_M * np.abs(residual) / np.sqrt(redundancy)


def _absent(clocks: Flags) -> Floats:
    """A unit weight on the clock of each system that an epoch lacks, which keeps its normal equations regular."""
    diagonal = np.pad(~clocks.any(axis=1), ((0, 0), (3, 0)))
    return np.asarray(diagonal[:, None, :] * np.eye(diagonal.shape[1]))
