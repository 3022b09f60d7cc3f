"""Where each satellite was, and what its clock read, when it sent the signals that a receiver measured."""

from dataclasses import dataclass

import numpy as np

from lanefix.gnss.arrays import Floats, Ints
from lanefix.gnss.interpolation import clock_at, clock_error, clock_relativity_m, orbit_at
from lanefix.ppp.products import Products
from lanefix.ppp.seams import seam_rate_m2_s, seam_variances
from lanefix.ppp.tracks import Rows, Tracks, runs
from lanefix.ppp.vectors import length
from lanefix_models.constants import LIGHT_MPS

_EARTH_GM_M3_S2 = 3.986004418e14


@dataclass(frozen=True)
class Transmissions(Rows):
    """A row for each of the tracks'. NaN where the products do not reach."""

    position_m: Floats  # the centre of mass, in the Earth-fixed frame of that instant
    inertial_mps: Floats
    clock_m: Floats  # with relativity
    clock_variance_m2: Floats  # from interpolation
    clock_left_s: Floats  # until the next sample of the clock
    seam_m2_s: Floats  # how fast a step between two days' clocks loosens the ambiguities


def transmissions(tracks: Tracks, time_ns: Ints, products: Products) -> Transmissions:
    """The time of transmission is the tag less the pseudorange, so neither receiver position nor clock is needed."""
    rows = len(tracks.epoch)
    sent = Transmissions(*(np.full(shape, np.nan) for shape in ((rows, 3), (rows, 3), rows, rows, rows, rows)))
    source = products.clocks or products.orbits
    clocks, seams = source.clocks_s, seam_variances(source, set(np.unique(tracks.satellite).tolist()))
    for track in runs(tracks.satellite):
        satellite = int(tracks.satellite[track.start])
        if satellite not in products.orbits.positions_m or satellite not in clocks or len(clocks[satellite].time_s) < 2:
            continue
        tag_ns = time_ns[tracks.epoch[track]]
        time_s = (tag_ns // 10**6) / 1e3  # a float64 steps 0.2 µs here, so what it misses goes into the offset
        whole_s = np.floor(time_s)
        offset_s = (tag_ns - whole_s.astype(np.int64) * 10**9) / 1e9 - (time_s - whole_s)
        offset_s -= tracks.ranges_m[track, 0] / LIGHT_MPS
        clock_m = clock_at(clocks[satellite], time_s, offset_s)
        position_m, inertial_mps = orbit_at(
            products.orbits.positions_m[satellite], time_s, offset_s - clock_m / LIGHT_MPS
        )
        sent.position_m[track], sent.inertial_mps[track] = position_m, inertial_mps
        sent.clock_m[track] = clock_m + clock_relativity_m(position_m, inertial_mps)
        sent.clock_variance_m2[track], sent.clock_left_s[track] = clock_error(clocks[satellite], time_s)
        sent.seam_m2_s[track] = seam_rate_m2_s(seams.get(satellite), time_s)
    return sent


def path_relativity_m(satellite_m: Floats, receiver_m: Floats, range_m: Floats) -> Floats:
    """Shapiro's delay in the Earth's gravity."""
    radii_m = length(satellite_m) + length(receiver_m)
    return np.asarray(2 * _EARTH_GM_M3_S2 / LIGHT_MPS**2 * np.log((radii_m + range_m) / (radii_m - range_m)))
