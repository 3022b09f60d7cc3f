"""What a replay is given, and what it makes of it."""

import datetime as dt
from array import array
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path

from lanefix.formats import Observations
from lanefix.formats.atomic import StrPath, paths_of
from lanefix.formats.coordinates import Vector, raised
from lanefix.formats.products import PreciseOrbits
from lanefix.formats.products.antenna_pair import AntennaPair
from lanefix.formats.recording import Recording
from lanefix.formats.rtcm_encoder import glonass_channels_of
from lanefix.gnss.differences import Selection
from lanefix.gnss.moving import moving_pair
from lanefix.gnss.orbits import Orbits
from lanefix.gnss.precise import SampledOrbits
from lanefix.gnss.receivers import Receivers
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
    antex: StrPath | None = None  # calibrations, to allow for the antennas' phase centres
    rover_antenna: str | None = None  # its type and radome, or "none"; overrides what the files say
    base_antenna: str | None = None
    start: dt.datetime | None = None  # the rover's first and last epochs to use, in GPS time
    end: dt.datetime | None = None
    systems: str | None = None  # letters out of GRECJ; None for all, or for what a recording's board had
    elevation_mask_deg: float | None = None  # None for the rover's own
    exclude: Sequence[str] = ()  # satellites, such as "G05"
    antenna_height_m: float = 0.0  # of the rover's antenna reference point; positions are of the point so far below
    base_height_m: float = 0.0  # of the base's antenna reference point, above the position that is given or stated
    second_antenna: StrPath | Sequence[StrPath] = ()  # a second receiver's files, for a heading; it needs no base
    antenna_distance_m: float | str | None = None  # between the two, or "learn"; None if it may change
    heading_offset_deg: float = 0.0  # where the second lies from the first, clockwise from straight ahead
    antenna_offset_m: Vector | None = None  # of the first, forward, right and up of the point to report

    @property
    def paths(self) -> tuple[Path, ...]:
        """Every file named."""
        roles = self.rover, self.base, self.nav, self.antex or (), self.second_antenna
        return tuple(path for role in roles for path in paths_of(role))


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
    _precise: PreciseOrbits | None = field(default=None, repr=False)  # from the SP3 files among `inputs.nav`
    _antennas: AntennaPair | None = field(default=None, repr=False)
    second_source: Source | None = None  # the second antenna's receiver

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
        sources = filter(None, (self.rover_source, self.base_source, self.second_source))
        return [*self.nav_ephemerides, *(record for source in sources for record in source.ephemerides)]

    @cached_property
    def orbits(self) -> Orbits:
        """For the host's own engines: the precise orbits wherever they reach, and else the ephemerides."""
        if self._precise:
            return SampledOrbits(self.ephemerides, self._precise.positions_m, self._precise.clocks_s)
        return Orbits(self.ephemerides)

    @property
    def receivers(self) -> Receivers:
        """Both ends, for the host's own engines. With a second antenna, the base may have no epochs."""
        if self.second_source and not self.has_base:
            return Receivers(self.rover, (), self.between_antennas.places, self.orbits, self._selection)
        position, antennas = self.base_position, self._antennas.range_m if self._antennas else None
        selection = replace(self._selection, antennas=antennas)
        base, places = position.vouched_for(self.base), [(place.start_ns, place.ecef_m) for place in position.places]
        return Receivers(self.rover, base, places, self.orbits, selection)

    @cached_property
    def between_antennas(self) -> Receivers:
        """The first antenna as a rover, and the second as a base that moves."""
        assert self.second_source
        return moving_pair(self.rover, self.second_source.observations, self.orbits, self._selection)

    @property
    def _selection(self) -> Selection:
        return Selection.of(self.options, self.glonass_channels)

    @cached_property
    def base_position(self) -> BasePosition:
        """Where the base stood through the run, and who says so."""
        given_by = GIVEN if self.inputs.base_ecef_m else ON_BOARD if self.options.base_ecef_01mm else None
        name, height_m = self.base_source.name, self.inputs.base_height_m
        stated_m = raised(self.base_ecef_m, -height_m)
        found = follow_base(name, self.base, self.start_ns, stated_m, given_by, lambda: self.orbits)
        return replace(found, places=[replace(place, ecef_m=raised(place.ecef_m, height_m)) for place in found.places])

    @cached_property
    def glonass_channels(self) -> dict[int, int]:
        """The frequency channel of each GLONASS satellite that any file tells of."""
        broadcast = glonass_channels_of(self.ephemerides)
        broadcast |= self.second_source.glonass_channels if self.second_source else {}
        return broadcast | self.base_source.glonass_channels | self.rover_source.glonass_channels
