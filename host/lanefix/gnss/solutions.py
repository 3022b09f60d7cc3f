"""The rover's records, filled in from a differenced epoch."""

import math

import numpy as np

from lanefix.gnss import geometry
from lanefix.gnss.arrays import Floats, Ints
from lanefix.gnss.differences import DifferencedEpoch
from lanefix.gnss.times import GpsTime
from lanefix_rover import reasons
from lanefix_rover.solution import LEFT_OUT, SINGLE, SignalStatus, Solution

_NOT_IN_SINGLE_POINT = (reasons.SYSTEM_OFF, reasons.NO_EPHEMERIS, reasons.UNHEALTHY, reasons.CODE_OUTLIER)


def single_solution(epoch: DifferencedEpoch, reason: int) -> Solution:
    """For an epoch that could not be solved against the base: its single-point position, if it has one."""
    solution = dated(epoch, reason)
    if epoch.point:
        solution.quality = SINGLE
        usable = ~np.isin(epoch.rover_reasons, _NOT_IN_SINGLE_POINT) & np.isfinite(epoch.rover_sky_rad[:, 1])
        place(solution, epoch, np.flatnonzero(usable), epoch.point.position_m, epoch.point.covariance_m2)
    return solution


def unused_signals(epoch: DifferencedEpoch) -> list[SignalStatus]:
    """A status for each of the rover's rows, as if none were used."""
    observed, statuses = epoch.rover, []
    columns = (observed.satellite, observed.signal, epoch.rover_reasons, observed.cn0_dbhz)
    for satellite, signal, reason, *measured in zip(
        *(column.tolist() for column in (*columns, *np.degrees(epoch.rover_sky_rad).T)), strict=True
    ):
        status = SignalStatus(satellite, signal, LEFT_OUT, reason or epoch.reason or reasons.SPARE_SIGNAL)
        status.cn0_dbhz, status.azimuth_deg, status.elevation_deg = (None if math.isnan(v) else v for v in measured)
        statuses.append(status)
    return statuses


def dated(epoch: DifferencedEpoch, reason: int) -> Solution:
    """An epoch's solution, with no position yet."""
    solution = Solution(*GpsTime(epoch.time_ns).week_and_ms)
    solution.reason = reason
    solution.age_ms = None if epoch.age_s is None else round(1000 * abs(epoch.age_s))
    return solution


def place(
    solution: Solution, epoch: DifferencedEpoch, rover_rows: Ints, position_m: Floats, covariance_m2: Floats
) -> Floats:
    """Fill in the position and what goes with it. Returns the local axes."""
    x, y, z = (round(1e4 * value) for value in position_m.tolist())
    solution.ecef_01mm = (x, y, z)
    axes = geometry.enu_axes(position_m)
    (ee, en, ue), (_, nn, nu), (_, _, uu) = (axes @ covariance_m2 @ axes.T).tolist()
    solution.covariance_enu_m2 = (ee, nn, uu, en, nu, ue)
    satellites, first = np.unique(epoch.rover.satellite[rover_rows], return_index=True)
    solution.satellites = tuple(satellites.tolist())
    azimuth, elevation = epoch.rover_sky_rad[rover_rows[first]].T
    local = np.column_stack(
        [np.cos(elevation) * np.sin(azimuth), np.cos(elevation) * np.cos(azimuth), np.sin(elevation)]
    )
    solution.hdop, solution.vdop = geometry.dilution(local @ axes, position_m)
    return axes
