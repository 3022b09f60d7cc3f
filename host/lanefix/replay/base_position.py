"""Where the base's antenna stood through a run, and who says so."""

from bisect import bisect_right
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

from lanefix.formats import ObservationEpoch, Observations
from lanefix.formats.coordinates import Vector, geodetic
from lanefix.formats.observations import HEADER, MESSAGE, Setup
from lanefix.gnss import times

GIVEN, ON_BOARD = "given", "board"  # beside HEADER and MESSAGE

_WHENCE = {
    GIVEN: "given with --base-ecef",
    ON_BOARD: "set on the board",
    MESSAGE: "sent by the base",
    HEADER: "from the base's RINEX header",
}
TAG_SLACK_NS = 15 * times.MILLISECOND_NS  # the rover's tag of an instant may come this long before the base's
_FOREVER_NS = 1 << 62


@dataclass(frozen=True)
class Place:
    """One set-up of the base. It serves the rover until the next begins, with the base's epochs before `end_ns`."""

    start_ns: int
    ecef_m: Vector  # the antenna reference point
    station_id: int = 0
    antenna: str = ""
    end_ns: int = _FOREVER_NS
    doubt_ns: int = 0  # when a change came that neither the files nor the phases could measure, or 0

    @property
    def first_tag_ns(self) -> int:
        """The time of the base's first epoch here."""
        return self.start_ns + TAG_SLACK_NS


@dataclass(frozen=True)
class BasePosition:
    """The first place is the one in force as the run begins."""

    places: Sequence[Place]
    origin: str  # GIVEN, ON_BOARD, MESSAGE or HEADER
    has_rival: bool = False  # the base states a second position, which is not used

    @property
    def moves(self) -> bool:
        """Whether there is more than one position."""
        return any(place.ecef_m != self.places[0].ecef_m for place in self.places)

    @property
    def is_cut(self) -> bool:
        """Whether some of the base's epochs were not made at any of the places."""
        return self.places[0].start_ns > 0 or any(place.end_ns < _FOREVER_NS for place in self.places)

    @property
    def caveat(self) -> str:
        """Why coordinates may be metres off, or nothing."""
        return self.caveat_at(self.places[-1])

    def caveat_at(self, place: Place) -> str:
        """The same for those that one place serves."""
        if self.origin == HEADER or self.has_rival:
            doubt = (
                "The base states two positions" if self.has_rival else "A RINEX header's base position is approximate"
            )
            return f"{doubt}, so all coordinates may be metres off; give the right one with --base-ecef."
        if place.doubt_ns:
            doubt = f"The base's position is not certain from {times.iso(place.doubt_ns)} on"
            return f"{doubt}, so later coordinates may be metres off; solve that part with a --base-ecef of its own."
        return ""

    def at(self, time_ns: int) -> Place:
        """The place that serves a rover epoch."""
        return self.places[max(bisect_right(self.places, time_ns, key=lambda place: place.start_ns) - 1, 0)]

    def vouches_for(self, epoch: ObservationEpoch) -> bool:
        """Whether one of the base's epochs was surely made at one of the places."""
        return self.places[0].start_ns <= epoch.time_ns < self.at(epoch.time_ns).end_ns

    def vouched_for(self, base: Observations) -> Observations:
        """The base with only those epochs."""
        return replace(base, read_epochs=lambda: filter(self.vouches_for, base))

    def made_at(self, place: Place, epochs: Iterable[ObservationEpoch]) -> Iterator[ObservationEpoch]:
        """Those of the base's epochs that were surely made at one place."""
        return (epoch for epoch in epochs if self.at(epoch.time_ns) is place and self.vouches_for(epoch))

    def describe(self, ecef_m: Vector | None = None) -> str:
        """The first position, or another of them, with where it came from and how often it changes."""
        whence = "the first of two that the base sends" if self.has_rival else _WHENCE[self.origin]
        if self.origin in (GIVEN, ON_BOARD) and ecef_m not in (None, self.places[0].ecef_m):
            whence += ", and moved as the base's files say"
        text = "{:.4f},{:.4f},{:.4f} (ECEF), ".format(*ecef_m or self.places[0].ecef_m) + whence
        count = sum(one.ecef_m != other.ecef_m for one, other in zip(self.places, self.places[1:], strict=False))
        return text if not count else f"{text}; it changes {'once' if count == 1 else f'{count} times'}"

    def as_json(self) -> dict[str, Any]:
        """The key `base` of each command's JSON."""
        first_m = [round(value, 4) for value in self.places[0].ecef_m]
        return {"ecef": first_m, "source": self.origin, "approximate": bool(self.caveat), "changes": self.moves}

    def pos_comments(self) -> list[str]:
        """The line by which RTKLIB's solution files name the base, and where that position came from."""
        place = "{:.9f} {:.9f} {:.4f}".format(*geodetic(self.places[0].ecef_m))
        return [f"ref pos   : {place}", f"base      : {self.describe()}. {self.caveat}".strip()]


def opening(setups: Sequence[Setup], time_ns: int) -> int:
    """The index of the set-up that is in force at a rover's time tag."""
    return max(bisect_right(setups, time_ns + TAG_SLACK_NS, key=lambda setup: setup.start_ns) - 1, 0)
