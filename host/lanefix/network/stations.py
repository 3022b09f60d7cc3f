"""Reference stations as the user names them."""

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass, field

from lanefix.errors import InputError
from lanefix.formats.coordinates import Vector, on_earth, parse_position
from lanefix.formats.text import printable

MAX_STATIONS = 32
_CLOSEST_M = 0.01


@dataclass(frozen=True)
class Station:
    """A receiver whose antenna reference point is known. `sources` are its files, or one ntrip:// or tcp:// address."""

    name: str
    ecef_m: Vector
    sources: tuple[str, ...] = field(default=(), repr=False)  # an address may hold a password

    @classmethod
    def parse(cls, text: str) -> "Station":
        """From SOURCE@X,Y,Z. The name is the file's, or the address without its user and password."""
        source, at, position = text.rpartition("@")
        if not at or not source or "/" in position or ":" in position:
            raise InputError(f"{name_of(text)}: a station is FILE@X,Y,Z or ADDRESS@X,Y,Z, with its antenna's position")
        try:
            return cls(name_of(source), parse_position(position), (source,))
        except ValueError as error:
            raise InputError(f"{name_of(source)}: {error}") from None

    @property
    def is_live(self) -> bool:
        """Whether the source is a stream."""
        return any("://" in source for source in self.sources)


def name_of(source: str) -> str:
    """What to call a source in messages."""
    scheme, separator, rest = source.partition("://")
    return printable(scheme + separator + rest.rpartition("@")[2] if separator else source)


def check_stations(stations: Sequence[Station]) -> None:
    """Raise InputError unless these could be a network."""
    if not 1 <= len(stations) <= MAX_STATIONS:
        raise InputError(f"a network has 1 to {MAX_STATIONS} stations, not {len(stations)}")
    for station in stations:
        if not on_earth(station.ecef_m):
            raise InputError(f"{station.name}: its position is not near the Earth's surface")
    for first, second in itertools.combinations(stations, 2):
        if math.dist(first.ecef_m, second.ecef_m) < _CLOSEST_M:
            raise InputError(f"{first.name} and {second.name} have the same position")
        if shared := set(first.sources) & set(second.sources):
            raise InputError(f"{name_of(shared.pop())}: is named for two stations")
