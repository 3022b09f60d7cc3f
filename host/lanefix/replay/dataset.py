"""What a replay is given, and what it makes of it."""

import datetime as dt
from array import array
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property, partial
from pathlib import Path

from lanefix.formats import Observations
from lanefix.formats.atomic import StrPath, paths_of
from lanefix.formats.coordinates import Vector
from lanefix.formats.recording import Recording
from lanefix.formats.rtcm_encoder import glonass_channels_of
from lanefix.reference.orbits import Orbits
from lanefix.replay.base_changes import follow_base
from lanefix.replay.base_position import GIVEN, ON_BOARD, BasePosition
from lanefix.replay.sources import NoBase, Source
from lanefix_rover.options import Options


@dataclass(frozen=True)
class Inputs:
    """The files of a run. Each role takes one path or several, in any order. A board's recording has its own base."""

    rover: StrPath | Sequence[StrPath]
    base: StrPath | Sequence[StrPath] = ()
    nav: StrPath | Sequence[StrPath] = ()
    base_ecef_m: Vector | None = None  # the antenna reference point; overrides the base's own
    date: dt.date | None = None  # for streams that do not tell the week
    restart_every_s: int = 0
    antex: StrPath | None = None  # calibrations, for the firmware's engine to allow for the antennas' phase centres
    rover_antenna: str | None = None  # its type and radome, or "none"; overrides what the files say
    base_antenna: str | None = None

    @property
    def paths(self) -> tuple[Path, ...]:
        """Every file named."""
        return (*paths_of(self.rover), *paths_of(self.base), *paths_of(self.nav), *paths_of(self.antex or ()))


@dataclass
class Dataset:
    """Inputs that `load` has read and checked. Observations are read again at each use, in flat memory."""

    inputs: Inputs
    rover_source: Source
    base_source: Source
    nav_ephemerides: list["array[int]"]  # those that are not in the rover's or the base's own stream
    base_ecef_m: Vector  # the antenna reference point, as the run begins
    options: Options
    recording: Recording | None = None  # set when the run is the board's own steps, played again
    _warnings: list[str] = field(default_factory=list, repr=False)  # those that loading gave

    @property
    def has_base(self) -> bool:
        """False only if `load` was told that none is needed. Then `base_ecef_m` means nothing."""
        return not isinstance(self.base_source, NoBase)

    @property
    def rover(self) -> Observations:
        """The rover's observations at full precision."""
        return self.rover_source.observations

    @property
    def base(self) -> Observations:
        """The base's observations at full precision."""
        return self.base_source.observations

    @property
    def start_ns(self) -> int:
        """The rover's first time tag, in nanoseconds of GPS time since 1980-01-06."""
        return self.rover_source.first_ms * 1_000_000

    @cached_property
    def ephemerides(self) -> list["array[int]"]:
        """The ephemerides of all the files."""
        return [*self.nav_ephemerides, *self.rover_source.ephemerides, *self.base_source.ephemerides]

    @cached_property
    def base_position(self) -> BasePosition:
        """Where the base stood through the run, and who says so."""
        given_by = GIVEN if self.inputs.base_ecef_m else ON_BOARD if self.options.base_ecef_01mm else None
        name, orbits = self.base_source.name, partial(Orbits, self.ephemerides)
        return follow_base(name, self.base, self.start_ns, self.base_ecef_m, given_by, orbits)

    @cached_property
    def glonass_channels(self) -> dict[int, int]:
        """The frequency channel of each GLONASS satellite that any file tells of."""
        broadcast = glonass_channels_of(self.ephemerides)
        return broadcast | self.base_source.glonass_channels | self.rover_source.glonass_channels
