"""What to simulate."""

import datetime as dt
import math
from dataclasses import dataclass

from lanefix.errors import InputError
from lanefix.formats.coordinates import Vector, on_earth
from lanefix.gnss import times
from lanefix.options import check_choice, check_range
from lanefix.simulate.antennas import ANTENNAS
from lanefix_models.signals import SYSTEM_LETTERS

# The RINEX codes tracked for each system, in the order of `SYSTEM_LETTERS`: those of u-blox's receivers.
BANDS = {
    "L1": ("1C", "1C", "1C", "2I", "1C"),
    "L1+L2": ("1C 2L", "1C 2C", "1C 7Q", "2I 7I", "1C 2L"),
    "L1+L5": ("1C 5Q", "1C", "1C 5Q", "2I 5P", "1C 5Q"),
    "L1+L2+L5": ("1C 2L 5Q", "1C 2C", "1C 7Q 5Q", "2I 7I 5P", "1C 2L 5Q"),
}
MOTIONS = ("static", "circuit", "drive")
ROVER_FORMATS = ("ubx", "rtcm3")
GLONASS_MESSAGES = ("none", "true", "aligned")  # the base's 1230: not sent, with its delay, or claiming to have none

_FARTHEST_M = 500_000  # every receiver tracks the base's satellites, which must be above its horizon too
_FARTHEST_SECOND_M = 10_000
_MOST_CLOCK_STEPS = 20
_CHOICES = {
    "bands": BANDS,
    "motion": MOTIONS,
    "rover_format": ROVER_FORMATS,
    "rover_antenna": ANTENNAS,
    "base_antenna": ANTENNAS,
    "glonass_message": GLONASS_MESSAGES,
}
_LIMITS = {
    "seed": (0, math.inf),
    "duration_s": (1, 6 * 3600),
    "rover_hz": (1 / 60, 50),
    "base_hz": (1 / 60, 50),
    "satellites": (1, 50),
    "speed_mps": (0.01, 100),
    "turn_mps2": (0.01, 100),
    "glonass_delay_m": (-600, 600),
    "glonass_scatter_cycles": (0, 1),
    "noise": (0, 100),
    "multipath": (0, 100),
    "ionosphere_ppm": (0, 30),
    "troposphere_ppm": (0, 10),
    "slips_per_minute": (0, 600),
    "clock_offset_ms": (-20, 20),
    "clock_drift_ppm": (-2, 2),
    "heading_deg": (-360, 360),
    "pitch_deg": (0, 60),
    "roll_deg": (0, 60),
    "second_clock_offset_ms": (-20, 20),
}


@dataclass(frozen=True)
class Slip:
    """A jump in one satellite's phase at the rover."""

    time_s: float
    satellite: int  # as numbered in `lanefix_models.signals`
    cycles: tuple[int, ...] = (1, 0)  # on each band in turn
    flagged: bool = True  # whether the receiver admits to it


@dataclass(frozen=True)
class Outage:
    """A stretch of time in which a receiver loses the sky, or all but its highest satellites."""

    start_s: float
    duration_s: float
    satellites_kept: int = 0


@dataclass(frozen=True)
class Street:
    """A stretch of time in which the rover is between two walls, 20 m apart."""

    start_s: float
    duration_s: float
    wall_m: float = 10.0  # their mean height above the antenna


@dataclass(frozen=True, kw_only=True)
class Scenario:
    """Everything that decides a simulation. Times count from `start`, and places from the base."""

    seed: int = 1
    start: dt.datetime = dt.datetime(2025, 6, 4, 12, 10)  # in GPS time
    duration_s: float = 120.0
    rover_hz: float = 1.0
    base_hz: float = 1.0
    rover_format: str = "ubx"

    systems: str = "GEC"
    satellites: int = 24  # in view at every moment
    bands: str = "L1+L2"

    base_ecef_m: Vector = (4331297.0, 567556.0, 4633134.0)
    baseline_enu_m: Vector = (800.0, 600.0, 5.0)  # where the rover starts
    stations_enu_m: tuple[Vector, ...] = ()  # more reference stations
    motion: str = "static"
    speed_mps: float = 10.0
    turn_mps2: float = 3.0  # the hardest; this is brisk cornering in a car
    streets: tuple[Street, ...] = ()

    rover_antenna: str = "ideal"
    base_antenna: str = "ideal"  # of every station
    glonass_delay_m: float = 0.0  # of the base's code behind its phase, which turns each channel by another angle
    glonass_scatter_cycles: float = 0.0  # the RMS of what each satellite's phase has beside that
    glonass_message: str = "none"

    noise: float = 1.0  # times a good low-cost receiver's
    multipath: float = 1.0  # times that of an open site
    ionosphere_ppm: float = 1.0  # RMS of the double-differenced L1 delay, in mm for each km of baseline
    troposphere_ppm: float = 0.1  # RMS slope of the zenith delay

    slips_per_minute: float = 0.0  # at random; half of them are not flagged
    slips: tuple[Slip, ...] = ()
    outages: tuple[Outage, ...] = ()  # at the rover, which loses lock
    base_outages: tuple[Outage, ...] = ()  # of the link from the base, which keeps lock

    clock_offset_ms: float = 0.2  # the rover's clock error at the start
    clock_drift_ppm: float = 0.05
    clock_steps_s: tuple[float, ...] = ()  # when its clock steps back by a millisecond
    wandering_tags: bool = False  # tags follow the clock's whole milliseconds (.999, .000), as u-blox's do

    second_antenna_m: Vector | None = None  # forward, right and up from the first; it has a receiver of its own
    second_clock_offset_ms: float = -0.3
    heading_deg: float = 30.0  # of a vehicle that stands; one that moves points along its track
    pitch_deg: float = 0.0  # how far it rocks, either way
    roll_deg: float = 0.0

    def __post_init__(self) -> None:
        for name, (low, high) in _LIMITS.items():
            check_range(name, getattr(self, name), low, high)
        for name, choices in _CHOICES.items():
            check_choice(name, getattr(self, name), choices)
        if not self.systems or not set(self.systems) <= set(SYSTEM_LETTERS):
            raise InputError(f"systems must be letters from {SYSTEM_LETTERS}, not {self.systems!r}")
        if self.start.tzinfo or not 2007 <= self.start.year < times.LAST_YEAR:
            raise InputError(f"start must be a GPS time without a zone, from 2007 to {times.LAST_YEAR - 1}")
        if not on_earth(self.base_ecef_m):
            raise InputError(f"the base at {self.base_ecef_m} is not near the Earth's surface")
        for east, north, up in (self.baseline_enu_m, *self.stations_enu_m):
            if not (math.hypot(east, north) <= _FARTHEST_M and abs(up) <= 10_000):
                raise InputError(f"{east:g},{north:g},{up:g} is over {_FARTHEST_M // 1000} km across or 10 km up")
        if self.second_antenna_m is not None and not 0 < math.hypot(*self.second_antenna_m) <= _FARTHEST_SECOND_M:
            raise InputError(f"the second antenna must be apart from the first, by at most {_FARTHEST_SECOND_M} m")
        if self.motion == "drive" and self.speed_mps * self.duration_s > _FARTHEST_M:
            raise InputError(f"the drive is longer than {_FARTHEST_M // 1000} km; shorten it, or drive a circuit")
        if len(self.clock_steps_s) > _MOST_CLOCK_STEPS:
            raise InputError(f"the clock may step at most {_MOST_CLOCK_STEPS} times")
        for street in self.streets:
            if not (street.start_s >= 0 and street.duration_s > 0 and 0 < street.wall_m <= 500):
                raise InputError("a street needs a length above zero, no negative start, and walls of up to 500 m")
        for outage in self.outages + self.base_outages:
            if not (outage.start_s >= 0 and outage.duration_s > 0 and outage.satellites_kept >= 0):
                raise InputError("an outage needs a length above zero, and no negative start or count of satellites")

    @property
    def start_ns(self) -> int:
        """The start in nanoseconds of GPS time, to the millisecond."""
        return times.from_datetime(self.start) // times.MILLISECOND_NS * times.MILLISECOND_NS
