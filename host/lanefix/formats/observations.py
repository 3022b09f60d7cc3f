"""Observations at full precision, whichever format they came from."""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from lanefix.formats.coordinates import displaced
from lanefix.gnss.epochs import ObservationEpoch

GLONASS_BIAS_CODES = ("1C", "1P", "2C", "2P")

# Where a position was stated. A message's is meant to be exact, and RINEX calls its own approximate.
HEADER, MESSAGE = "header", "message"


@dataclass
class Site:
    """What a file says about the place and the equipment."""

    name: str = ""
    marker_ecef_m: tuple[float, float, float] | None = None
    antenna_delta_enu_m: tuple[float, float, float] = (0.0, 0.0, 0.0)  # marker to antenna reference point
    antenna: str = ""  # IGS type and radome, as ANTEX spells them
    receiver: str = ""
    glonass_channels: dict[int, int] = field(default_factory=dict)  # by satellite
    glonass_biases_m: dict[str, float] = field(default_factory=dict)  # code-phase biases, by GLONASS_BIAS_CODES

    @property
    def antenna_ecef_m(self) -> tuple[float, float, float] | None:
        """The antenna reference point, if the marker is known."""
        return displaced(self.marker_ecef_m, self.antenna_delta_enu_m) if self.marker_ecef_m else None


@dataclass(frozen=True)
class Setup:
    """What holds from one epoch on, until the next set-up."""

    start_ns: int
    site: Site
    origin: str = HEADER  # of its position
    is_moving: bool = False  # since a RINEX event with flag 2
    is_occupation: bool = False  # it begins with flag 3
    rival_ecef_m: tuple[float, float, float] | None = None  # a second position that is stated for one antenna


class LeftOut(dict[str, int]):
    """How many of each kind of thing one file has that are not used. Reading the file again does not add to them."""

    def note(self, counts: Counter[str] | dict[str, int]) -> None:
        """Take the counts that one pass has reached."""
        self.update({what: count for what, count in counts.items() if count > self.get(what, 0)})


@dataclass
class Observations:
    """One receiver's files as a single run. Each iteration reads them again, in time order, in flat memory."""

    paths: tuple[Path, ...]
    site: Site  # as the run begins
    read_epochs: Callable[[], Iterator[ObservationEpoch]]
    _setups: Sequence[Setup] = ()
    _left_out: Sequence[LeftOut] = ()

    def __iter__(self) -> Iterator[ObservationEpoch]:
        return self.read_epochs()


def setups_of(observations: Observations) -> Sequence[Setup]:
    """The first set-up and each change of it. The first is `site`, and also holds before its start."""
    first, *later = observations._setups or [Setup(0, observations.site)]
    return [replace(first, site=observations.site), *later]


def left_out_of(observations: Observations) -> Counter[str]:
    """What has been left out of all the files, as far as they have been read."""
    return sum(map(Counter, observations._left_out), Counter[str]())
