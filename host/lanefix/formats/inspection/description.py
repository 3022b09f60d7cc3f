"""The facts about one file. `dataclasses.asdict` of a Description is what `lanefix inspect --json` prints."""

from dataclasses import dataclass, field
from typing import Any

from lanefix.formats.coordinates import Vector

JSON_VERSION = 1


@dataclass
class Gap:
    """A stretch with no epoch."""

    after: str  # the time of the epoch before it
    seconds: float  # from that epoch to the next


@dataclass
class System:
    """What was observed of one satellite system."""

    satellites: list[str]
    signals: dict[str, int]  # by RINEX 3 code: how many observations
    phases: int
    slips: int  # flagged by the receiver, after each signal's first phase


@dataclass
class Ephemerides:
    """The distinct broadcast ephemerides."""

    count: int = 0
    satellites: dict[str, int] = field(default_factory=dict)  # by system
    first: str | None = None  # reference times, where the era is known
    last: str | None = None


@dataclass
class Station:
    """The place and the equipment, as the file gives them."""

    name: str
    receiver: str
    antenna: str
    ecef: Vector | None  # the antenna reference point, in metres
    geodetic: Vector | None  # the same, as latitude and longitude in degrees and height above the ellipsoid
    antenna_height_m: float


@dataclass
class Role:
    """Whether a file can serve in one part of a run."""

    serves: bool
    note: str = ""  # why not, or what else it needs


@dataclass
class Description:
    """One file. Times are ISO 8601 in GPS time, or a weekday and a time of day if the file tells no date."""

    file: str
    format: str
    json_version: int = JSON_VERSION
    packing: list[str] = field(default_factory=list)  # outermost first
    epochs: int = 0  # distinct times with an observation
    first: str | None = None
    last: str | None = None
    interval_s: float | None = None  # the usual step
    gap_count: int = 0
    missing_epochs: int = 0
    gaps: list[Gap] = field(default_factory=list)  # the longest few, in time order
    systems: dict[str, System] = field(default_factory=dict)
    ephemerides: Ephemerides = field(default_factory=Ephemerides)
    station: Station | None = None
    messages: dict[str, int] = field(default_factory=dict)
    damaged_frames: int = 0  # a bad checksum
    rejected_messages: int = 0  # a good checksum and impossible contents
    skipped_bytes: int = 0  # in no good frame
    roles: dict[str, Role] = field(default_factory=dict)  # rover, base and navigation
    warnings: list[str] = field(default_factory=list)
    recording: dict[str, Any] | None = None  # a board's own account: firmware, settings, marks and counts
    parts: list["Description"] = field(default_factory=list)  # an archive's members, or a recording's corrections
    left_out: dict[str, int] = field(default_factory=dict)  # how many of each kind of thing are not used
