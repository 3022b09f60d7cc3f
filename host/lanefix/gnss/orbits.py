"""Broadcast orbits and clocks in float64, for many satellites and times at once.

Written from the interface documents (IS-GPS-200 table 20-IV, BeiDou B1I ICD 5.2.4.12, GLONASS ICD A.3.1.2), apart
from the firmware's integer routines, so that each checks the other. A time is whole nanoseconds of GPS time since
1980-01-06 plus a small float offset, because one float64 of seconds would step 0.2 microseconds.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from lanefix.gnss.arrays import Flags, Floats, Ints
from lanefix.gnss.times import WEEK_NS
from lanefix_models import ephemeris as field
from lanefix_models import signals

LIGHT_MPS = 299792458.0
EARTH_RATE_RADPS = 7.2921151467e-5
_ERA_NS = 1024 * WEEK_NS
_BEIDOU_LAG_S = 14

# One entry for each system, in the order of `signals.SYSTEM_LETTERS`.
_GM_M3PS2 = np.array([3.986005e14, 3.9860044e14, 3.986004418e14, 3.986004418e14, 3.986005e14])
_ROTATION_RADPS = np.array([EARTH_RATE_RADPS, 7.292115e-5, EARTH_RATE_RADPS, 7.292115e-5, EARTH_RATE_RADPS])
_USABLE_S = (7260, 1860, 14400, 21600, 7260)  # either side of the reference time: the fit interval, or one missed set
_HEALTH_BITS = np.array([-1, -1, -1, -1, ~0x11])  # QZSS flags whichever of L1C/A and L1C/B it does not send

_GLONASS_J2 = 1.0826257e-3
_GLONASS_RADIUS_M = 6378136.0
_GLONASS_STEPS = 15  # a fixed count keeps the orbit smooth in time; at 15 minutes each step is the usual 60 s
_GEO_TILT_RAD = np.radians(-5.0)


@dataclass(frozen=True, slots=True)
class SatelliteStates:
    """Satellites at some instants, in the Earth-fixed frame of each instant. NaN where there is no ephemeris."""

    position_m: Floats  # (..., 3)
    velocity_mps: Floats  # (..., 3)
    clock_m: Floats  # light speed times the clock's error, with relativity and without group delay
    drift_mps: Floats


class Orbits:
    """A collection of ephemeris records. `select` chooses among them, and `states` evaluates the chosen ones.

    The arrays `healthy`, `group_delay_m` and `reference_ns` are indexed by what `select` returns, -1 included.
    """

    def __init__(self, records: Iterable[Sequence[int]]) -> None:
        self.records = list(records)
        self._table: Ints = np.array([*map(list, self.records), list(field.new_ephemeris(0))], dtype=np.int64)
        satellite = self._table[:, field.SATELLITE]
        self._system = satellite >> 6
        glonass = self._system == signals.GLONASS
        toe_s = self._table[:, field.TOE_S] + _BEIDOU_LAG_S * (self._system == signals.BEIDOU)
        self.reference_ns: Ints = self._table[:, field.WEEK] * WEEK_NS + toe_s * 10**9
        self.healthy: Flags = self._table[:, field.HEALTH] & _HEALTH_BITS[self._system] == 0
        self.healthy[-1] = False
        self.group_delay_m: Floats = np.where(glonass, 0.0, self._table[:, field.GROUP_DELAY_PS] * 1e-12 * LIGHT_MPS)
        self.glonass_channels = {int(row[field.SATELLITE]): int(row[field.CHANNEL]) for row in self._table[glonass]}
        usable = np.flatnonzero((glonass | (self._table[:, field.SQRT_A] > 0))[:-1])
        usable = usable[np.argsort(self._table[usable, field.FNAV], kind="stable")]  # a tie goes to I/NAV
        self._rows = {int(one): usable[satellite[usable] == one] for one in np.unique(satellite[usable])}
        self.satellites: Ints = np.array(sorted(self._rows), dtype=np.int64)

    def select(self, satellite: ArrayLike, time_ns: ArrayLike) -> Ints:
        """The index of each satellite's record nearest in time, healthy or not; -1 where none is near enough."""
        satellites, times_ns = np.broadcast_arrays(np.asarray(satellite, np.int64), np.asarray(time_ns, np.int64))
        index = np.full(satellites.shape, -1, dtype=np.int64)
        for one in np.unique(satellites).tolist():
            rows = self._rows.get(one)
            if rows is not None:
                where = satellites == one
                age_s = np.abs(_elapsed_s(times_ns[where][:, None], self.reference_ns[rows]))
                index[where] = np.where(age_s.min(axis=1) <= _USABLE_S[one >> 6], rows[age_s.argmin(axis=1)], -1)
        return index

    def states(self, index: ArrayLike, time_ns: ArrayLike, offset_s: ArrayLike = 0.0) -> SatelliteStates:
        """The records `index` at GPS time `time_ns` plus `offset_s`. The three arguments broadcast."""
        rows, times_ns, offsets_s = np.broadcast_arrays(
            np.asarray(index, np.int64), np.asarray(time_ns, np.int64), np.asarray(offset_s, np.float64)
        )
        shape, rows = rows.shape, rows.ravel()
        elapsed_s = _elapsed_s(times_ns.ravel(), self.reference_ns[rows]) + offsets_s.ravel()
        state = np.full((len(rows), 8), np.nan)
        glonass = self._system[rows] == signals.GLONASS
        for where, model in ((glonass, _glonass_state), (~glonass & (rows >= 0), _kepler_state)):
            if where.any():
                state[where] = model(self._table[rows[where]].T, elapsed_s[where]).T
        state = state.reshape(*shape, 8)
        return SatelliteStates(state[..., 0:3], state[..., 3:6], state[..., 6], state[..., 7])


def is_geostationary(satellite: Ints) -> Flags:
    """Whether each is one of BeiDou's geostationary satellites, whose elements are in a tilted frame."""
    number = (satellite & 63) + 1
    return np.asarray((satellite >> 6 == signals.BEIDOU) & ((number <= 5) | (number >= 59)))


def _elapsed_s(time_ns: Ints, reference_ns: Ints) -> Floats:
    """Time since a reference whose week may be right only modulo 1024."""
    return np.asarray(((time_ns - reference_ns + _ERA_NS // 2) % _ERA_NS - _ERA_NS // 2) / 1e9)


def _kepler_state(record: Ints, elapsed_s: Floats) -> Floats:
    """Rows x, y, z, their rates, clock and drift. Rates are central differences over one second."""
    before, now, after = _kepler_position(record, elapsed_s + np.array([[-0.5], [0.0], [0.5]])).swapaxes(0, 1)
    rate = after - before
    return np.vstack([now[:3], rate[:3], now[3], rate[3]])


def _kepler_position(record: Ints, t: Floats) -> Floats:
    """Rows x, y, z and clock in metres, `t` seconds after the reference time."""
    system = record[field.SATELLITE] >> 6
    gm, rotation = _GM_M3PS2[system], _ROTATION_RADPS[system]
    angle, rate = np.pi * 2.0**-31, np.pi * 2.0**-43
    a = (record[field.SQRT_A] * 2.0**-19) ** 2
    e = record[field.ECCENTRICITY] * 2.0**-33

    # Kepler's equation, by Newton's method.
    mean = record[field.M0] * angle + (np.sqrt(gm / a**3) + record[field.DELTA_N] * rate) * t
    eccentric = mean + e * np.sin(mean)
    for _ in range(3):
        eccentric -= (eccentric - e * np.sin(eccentric) - mean) / (1 - e * np.cos(eccentric))
    sin_e, cos_e = np.sin(eccentric), np.cos(eccentric)

    # Argument of latitude, radius and inclination, with their harmonic corrections.
    u = np.arctan2(np.sqrt(1 - e * e) * sin_e, cos_e - e) + record[field.PERIGEE] * angle
    sin_2u, cos_2u = np.sin(2 * u), np.cos(2 * u)
    u += (record[field.CUS] * sin_2u + record[field.CUC] * cos_2u) * 2.0**-31
    r = a * (1 - e * cos_e) + (record[field.CRS] * sin_2u + record[field.CRC] * cos_2u) * 2.0**-6
    i = record[field.I0] * angle + record[field.I_DOT] * rate * t
    i += (record[field.CIS] * sin_2u + record[field.CIC] * cos_2u) * 2.0**-31

    # Out of the orbital plane, into the Earth-fixed frame of the reference time.
    node = record[field.OMEGA0] * angle + record[field.OMEGA_DOT] * rate * t - rotation * record[field.TOE_S]
    along, across = r * np.cos(u), r * np.sin(u)
    x = along * np.cos(node) - across * np.cos(i) * np.sin(node)
    y = along * np.sin(node) + across * np.cos(i) * np.cos(node)
    z = across * np.sin(i)

    # Undo the geostationary tilt, then follow the Earth's turn since the reference time.
    tilt = _GEO_TILT_RAD * is_geostationary(record[field.SATELLITE])
    y, z = y * np.cos(tilt) + z * np.sin(tilt), z * np.cos(tilt) - y * np.sin(tilt)
    sin_turn, cos_turn = np.sin(rotation * t), np.cos(rotation * t)

    since_toc = t + (record[field.TOE_S] - record[field.TOC_S] + 302400) % 604800 - 302400
    drift = record[field.AF1] * 2.0**-50 + record[field.AF2] * 2.0**-66 * since_toc
    relativity_m = -2 * np.sqrt(gm * a) * e * sin_e / LIGHT_MPS
    clock_m = LIGHT_MPS * (record[field.AF0] * 2.0**-34 + drift * since_toc) + relativity_m
    return np.array([x * cos_turn + y * sin_turn, y * cos_turn - x * sin_turn, z, clock_m])


def _glonass_state(record: Ints, elapsed_s: Floats) -> Floats:
    """Rows as for `_kepler_state`, by fourth-order Runge-Kutta from the broadcast state vector."""
    position_m = record[field.POSITION : field.POSITION + 3] * (1e3 * 2.0**-11)
    state = np.vstack([position_m, record[field.VELOCITY : field.VELOCITY + 3] * (1e3 * 2.0**-20)])
    lunisolar: Floats = record[field.ACCELERATION : field.ACCELERATION + 3] * np.float64(1e3 * 2.0**-30)
    step_s = elapsed_s / _GLONASS_STEPS
    with np.errstate(divide="ignore", invalid="ignore"):  # a record of zeros gives NaN, like a missing one
        for _ in range(_GLONASS_STEPS):
            k1 = _glonass_rates(state, lunisolar)
            k2 = _glonass_rates(state + k1 * (step_s / 2), lunisolar)
            k3 = _glonass_rates(state + k2 * (step_s / 2), lunisolar)
            k4 = _glonass_rates(state + k3 * step_s, lunisolar)
            state = state + (k1 + 2 * (k2 + k3) + k4) * (step_s / 6)
    drift_mps = LIGHT_MPS * record[field.AF1] * 2.0**-50
    return np.vstack([state, LIGHT_MPS * record[field.AF0] * 2.0**-34 + drift_mps * elapsed_s, drift_mps])


def _glonass_rates(state: Floats, lunisolar: Floats) -> Floats:
    x, y, z, vx, vy, vz = state
    gm, w = _GM_M3PS2[signals.GLONASS], _ROTATION_RADPS[signals.GLONASS]
    r2 = x * x + y * y + z * z
    central = gm / (r2 * np.sqrt(r2))
    oblate = central * (1.5 * _GLONASS_J2 * _GLONASS_RADIUS_M**2) / r2
    pull = -central - oblate * (1 - 5 * z * z / r2)
    ax = (pull + w * w) * x + 2 * w * vy + lunisolar[0]
    ay = (pull + w * w) * y - 2 * w * vx + lunisolar[1]
    return np.array([vx, vy, vz, ax, ay, (pull - 2 * oblate) * z + lunisolar[2]])
