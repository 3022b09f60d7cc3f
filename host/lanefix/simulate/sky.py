"""An invented sky: satellites on each system's kind of orbit, placed so that a chosen number is always in view.

When one sets, another rises. The true orbit passes smoothly from each broadcast set to the next, and lies about a
metre beside them.
"""

import itertools
import math
from array import array
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.interpolate import make_interp_spline

from lanefix.errors import InputError
from lanefix.gnss.arrays import Flags, Floats
from lanefix.gnss.geometry import enu_axes
from lanefix.gnss.orbits import EARTH_RATE_RADPS, Orbits
from lanefix.gnss.times import SECOND_NS, WEEK_NS
from lanefix.simulate.scenario import Scenario
from lanefix_models import ephemeris as field
from lanefix_models import gpstime, signals

_GM_M3PS2 = 3.986005e14
_MASK_SINE = math.sin(math.radians(10))
_ORBIT_ERROR_M = 0.6  # on each axis
_NODE_S = 30  # a quintic spline through nodes this far apart is true to a micrometre
_CANDIDATES = 4  # of these the farthest from the others is taken, which keeps the sky from clumping
_SEMICIRCLE = 2**31 / math.pi


class _Constellation(NamedTuple):
    share: int
    numbers: range
    radius_m: float
    inclination_deg: float
    accuracy: int  # a usual URA or SISA index


_CONSTELLATIONS = (
    _Constellation(3, range(1, 33), 26_560e3, 55.0, 0),
    _Constellation(2, range(1, 25), 25_510e3, 64.8, 0),
    _Constellation(3, range(1, 37), 29_600e3, 56.0, 107),
    _Constellation(3, range(6, 59), 27_906e3, 55.0, 0),
    _Constellation(1, range(1, 8), 42_164e3, 41.0, 0),
)


@dataclass(frozen=True)
class Pass:
    """One satellite's time in view, in seconds from the start, and the ephemerides that span it."""

    satellite: int
    rise_s: float
    set_s: float
    records: list["array[int]"]
    broadcast_s: Floats  # when each record takes over

    def record_at(self, time_s: float) -> "array[int]":
        """The ephemeris on the air."""
        return self.records[max(int(np.searchsorted(self.broadcast_s, time_s, "right")) - 1, 0)]


class Sky:
    """The satellites of one scenario, in the order of their numbers."""

    def __init__(self, scenario: Scenario, random: np.random.Generator) -> None:
        self.passes = sorted(_passes(scenario, random), key=lambda one: one.satellite)
        self.rise_s, self.set_s = np.array([(one.rise_s, one.set_s) for one in self.passes]).T
        self.glonass_channels = {
            one.satellite: one.records[0][field.CHANNEL]
            for one in self.passes
            if signals.system_of(one.satellite) == signals.GLONASS
        }
        self._orbits = []
        for one in self.passes:
            nodes_s = np.arange(one.rise_s - 3 * _NODE_S, one.set_s + 4 * _NODE_S, _NODE_S)
            states = _blend(one.records, scenario.start_ns, nodes_s)
            states[:, :3] += random.normal(0, _ORBIT_ERROR_M, 3)
            self._orbits.append(make_interp_spline(nodes_s, states, k=5))

    def states(self, time_s: Floats) -> Floats:
        """True x, y, z and clock in metres, for times with a column for each pass. Outside a pass it stands still."""
        within_s = np.clip(time_s, self.rise_s - _NODE_S, self.set_s + _NODE_S)
        return np.stack([orbit(within_s[..., at]) for at, orbit in enumerate(self._orbits)], axis=-2)

    def in_view(self, time_s: Floats) -> Flags:
        """A row for each time and a column for each pass."""
        return np.asarray((self.rise_s <= time_s[:, None]) & (time_s[:, None] < self.set_s))


def _passes(scenario: Scenario, random: np.random.Generator) -> list[Pass]:
    systems = sorted({signals.SYSTEM_LETTERS.index(letter) for letter in scenario.systems})
    free = {system: random.permutation(_CONSTELLATIONS[system].numbers).tolist() for system in systems}
    place_m = np.array(scenario.base_ecef_m)
    up = enu_axes(place_m)[2]
    passes: list[Pass] = []
    taken = [-up]
    vacancies_s = [0.0] * scenario.satellites
    while (rise_s := min(vacancies_s)) < scenario.duration_s:
        present = [signals.system_of(one.satellite) for one in passes if one.set_s > rise_s]
        choices = [system for system in systems if free[system]]
        if not choices:
            raise InputError(f"{scenario.systems} has too few satellites to keep {scenario.satellites} in view so long")
        system = min(choices, key=lambda one: (present.count(one) + 0.5) / _CONSTELLATIONS[one].share)

        # Draw places along random orbits. Keep those in view now or, later in the run, those just risen.
        angles = random.uniform(-np.pi, np.pi, (2, 5000))
        now, soon = (_directions(system, angles, after_s, place_m) for after_s in (0.0, 60.0))
        highest = (now @ up).max() if rise_s == 0 else _MASK_SINE + 0.05
        fit = np.flatnonzero((now @ up > _MASK_SINE) & (now @ up <= highest) & (soon @ up > _MASK_SINE))
        fit = (fit if rise_s == 0 else fit[np.argsort((now - soon)[fit] @ up)])[:_CANDIDATES]
        chosen = fit[(now[fit] @ np.transpose(taken)).max(axis=1).argmin()]
        taken.append(now[chosen])

        ahead_s = np.arange(0.0, scenario.duration_s - rise_s + 2 * _NODE_S, _NODE_S)
        hidden = _directions(system, angles[:, chosen], ahead_s, place_m) @ up < _MASK_SINE
        set_s = rise_s + ahead_s[hidden.argmax() if hidden.any() else -1]
        vacancies_s[vacancies_s.index(rise_s)] = set_s
        satellite = signals.satellite_id(system, free[system].pop())
        passes.append(_broadcast(satellite, angles[:, chosen], scenario.start_ns, rise_s, set_s, random))
    return passes


def _directions(system: int, angles: Floats, after_s: Floats | float, place_m: Floats) -> Floats:
    """Unit vectors to circular orbits, given by the longitude of the node and the argument of latitude."""
    kind = _CONSTELLATIONS[system]
    node = angles[0] - EARTH_RATE_RADPS * after_s
    u = angles[1] + math.sqrt(_GM_M3PS2 / kind.radius_m**3) * after_s
    tilt = math.radians(kind.inclination_deg)
    equatorial = (np.cos(u) + 1j * np.sin(u) * math.cos(tilt)) * np.exp(1j * node)
    line = kind.radius_m * np.column_stack([equatorial.real, equatorial.imag, np.sin(u) * math.sin(tilt)]) - place_m
    return np.asarray(line / np.linalg.norm(line, axis=1)[:, None])


def _broadcast(
    satellite: int, angles: Floats, start_ns: int, rise_s: float, set_s: float, random: np.random.Generator
) -> Pass:
    """The pass of a satellite that has these angles as it rises: a set each hour, or each half hour for GLONASS."""
    system = signals.system_of(satellite)
    rise = start_ns // SECOND_NS + int(rise_s)
    leap_s = gpstime.leap_seconds(*divmod(1000 * rise, gpstime.WEEK_MS))
    every_s, phase_s, early_s = (1800, 900 + leap_s, 900) if system == signals.GLONASS else (3600, 0, 0)
    lag_s = gpstime.BEIDOU_LAG_S if system == signals.BEIDOU else 0
    first = rise - 120 - (rise - 120 - phase_s - lag_s) % every_s
    toes = range(first, rise + int(set_s - rise_s) + 180 + every_s, every_s)
    elements = _Elements(satellite, angles, rise, random)
    if system == signals.GLONASS:
        records = _glonass_records(satellite, elements.record(first, first), toes, leap_s)
    else:
        records = [elements.record(toe, toe - lag_s) for toe in toes]
    return Pass(satellite, rise_s, set_s, records, np.array(toes) - early_s - start_ns / SECOND_NS)


class _Elements:
    """One Keplerian orbit and clock. Every value is a multiple of the coarsest step that any system broadcasts."""

    def __init__(self, satellite: int, angles: Floats, epoch_s: int, random: np.random.Generator) -> None:
        kind = _CONSTELLATIONS[signals.system_of(satellite)]
        self._node, self._latitude_argument = angles.tolist()
        self._epoch_s = epoch_s
        self._record = record = field.new_ephemeris(satellite)
        record[field.ACCURACY] = kind.accuracy
        record[field.SQRT_A] = round(math.sqrt(kind.radius_m) * 2**19)
        record[field.I0] = round(math.radians(kind.inclination_deg) * _SEMICIRCLE)
        largest_eccentricity = 0.002 if signals.system_of(satellite) == signals.GLONASS else 0.008
        record[field.ECCENTRICITY] = round(random.uniform(0, largest_eccentricity) * 2**33)
        record[field.OMEGA_DOT] = -int(random.integers(15_000, 23_000))
        record[field.DELTA_N] = int(random.integers(8_000, 14_000))
        for name, largest, step in (
            (field.PERIGEE, 2**31 - 1, 1),
            (field.I_DOT, 1000, 1),
            (field.CUC, 3000, 4),
            (field.CUS, 3000, 4),
            (field.CIC, 100, 4),
            (field.CIS, 100, 4),
            (field.CRC, 8000, 2),
            (field.CRS, 3000, 2),
            (field.AF0, 80_000, 16),
            (field.AF1, 8, 1024),
        ):
            record[name] = step * int(random.integers(-largest, largest))

    def record(self, toe_s: int, system_toe_s: int) -> "array[int]":
        """The set for a reference time, given in seconds since 1980 on GPS's scale and on the system's own."""
        record = array("q", self._record)
        since_s = toe_s - self._epoch_s
        record[field.WEEK], record[field.TOE_S] = divmod(system_toe_s, WEEK_NS // SECOND_NS)
        record[field.TOC_S] = record[field.TOE_S]
        record[field.ISSUE] = system_toe_s // 3600 % 24 + 1
        motion = math.sqrt(_GM_M3PS2 / (record[field.SQRT_A] / 2**19) ** 6) * _SEMICIRCLE + record[field.DELTA_N] / 4096
        node = (self._node + EARTH_RATE_RADPS * (record[field.TOE_S] - since_s)) * _SEMICIRCLE
        for name, value in (
            (field.M0, self._latitude_argument * _SEMICIRCLE - record[field.PERIGEE] + motion * since_s),
            (field.OMEGA0, node + record[field.OMEGA_DOT] / 4096 * since_s),
            (field.I0, record[field.I0] + record[field.I_DOT] / 4096 * since_s),
        ):
            record[name] = (round(value) + 2**31) % 2**32 - 2**31
        record[field.AF0] += 8 * round(record[field.AF1] * since_s / 2**19)
        return record


def _glonass_records(satellite: int, keplerian: "array[int]", toes_s: range, leap_s: int) -> list["array[int]"]:
    """State vectors, the first from a Keplerian orbit and each other one from the one before."""
    keplerian[field.SATELLITE] = 0
    records = [keplerian]
    for toe_s in toes_s:
        state = Orbits(records[-1:]).states(0, toe_s * SECOND_NS)
        record = field.new_ephemeris(satellite)
        record[field.WEEK], record[field.TOE_S] = divmod(toe_s, WEEK_NS // SECOND_NS)
        record[field.ISSUE] = (toe_s - leap_s + gpstime.GLONASS_LEAD_MS // 1000) % 86400 // 900
        record[field.CHANNEL] = 5 * signals.number_of(satellite) % 14 - 7
        record[field.AF1] = keplerian[field.AF1]
        record[field.AF0] = 16 * round((keplerian[field.AF0] + record[field.AF1] * (toe_s - toes_s[0]) / 2**16) / 16)
        vector = itertools.chain(state.position_m * 2**11 / 1000, state.velocity_mps * 2**20 / 1000)
        record[field.POSITION : field.ACCELERATION] = array("q", [round(value) for value in vector])
        records.append(record)
    return records[1:]


def _blend(records: list["array[int]"], start_ns: int, time_s: Floats) -> Floats:
    """Rows of x, y, z and clock that pass smoothly from each record to the next."""
    orbits = Orbits(records)
    place = np.interp(time_s, (orbits.reference_ns[:-1] - start_ns) / SECOND_NS, np.arange(len(records)))
    before = np.minimum(place.astype(np.int64), len(records) - 2)
    states = orbits.states(np.stack([before, before + 1]), start_ns, time_s)
    early, late = np.concatenate([states.position_m, states.clock_m[..., None]], axis=-1)
    return np.asarray(early + (late - early) * np.sin((place - before) * np.pi / 2)[:, None] ** 2)
