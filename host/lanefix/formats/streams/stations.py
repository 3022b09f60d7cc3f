"""What a stream says of its station, and from which epoch on."""

import math
from bisect import bisect_right
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

from lanefix.formats.coordinates import Vector, displaced, to_metres
from lanefix.formats.observations import MESSAGE, Setup, Site
from lanefix.formats.text import printable
from lanefix_rover.records import Station

# Two positions this near that take turns this quickly describe one antenna. Farther apart, they are two stations
# between which a caster switches. The firmware's `Base.learn` goes by the same rule, as far as it can see ahead.
_RIVAL_M, _RIVAL_MS = 50.0, 120_000
_ROUNDING_M = 0.01
_MOST_RIVALS = 3


@dataclass
class _Claim:
    """A position that differs from the one stated before it."""

    station_id: int
    ecef_m: Vector
    height_m: float
    epoch: int  # the index of the next epoch
    heard_ms: int  # the time of the one before, on any steady scale
    is_repeated: bool = False

    @property
    def place(self) -> tuple[int, Vector]:
        return self.station_id, self.ecef_m


class StationLog:
    """Takes a stream's messages about its station, each with the count of epochs that came before it."""

    def __init__(self) -> None:
        self.receiver = ""
        self.numbers: set[int] = set()  # of the stations that have sent epochs in RTCM
        self._claims: list[_Claim] = []
        self._antennas: list[tuple[int, str]] = []
        self._antenna_message = 0  # the one that is followed, since two kinds may spell an antenna differently

    def take_position(self, station: Station, epoch: int, heard_ms: int) -> None:
        """Take message 1005 or 1006."""
        claim = _Claim(
            station.station_id, to_metres(station.ecef_01mm), station.antenna_height_01mm / 1e4, epoch, heard_ms
        )
        if self._claims and (last := self._claims[-1]).place == claim.place:
            last.height_m, last.is_repeated = last.height_m or claim.height_m, True
        else:
            self._claims.append(claim)

    def take_descriptors(self, message: int, payload: bytes, epoch: int) -> None:
        """Take message 1007, 1008 or 1033. Each text follows a byte that gives its length."""
        texts = []
        for skipped in (1, 0, 0):  # the antenna's type and its set-up number, its serial number, the receiver's type
            size = payload[0] if payload else 0
            texts.append(printable(payload[1 : 1 + size].decode("latin-1")).strip())
            payload = payload[1 + size + skipped :]
        self.receiver = self.receiver or texts[2]
        if texts[0] and self._antenna_message in (0, message):
            self._antenna_message = message
            if not self._antennas or self._antennas[-1][1] != texts[0]:
                self._antennas.append((epoch, texts[0]))

    def setups(self, epochs: Iterable[tuple[int, int]]) -> list[Setup]:
        """From the time in nanoseconds and the station number of each epoch.

        A station's first position holds from its first epoch, and the first antenna type from the start.
        """
        claims, rival_m = self._without_rivals()
        # UBX has no numbers, and some relays renumber only the position.
        is_numbered = any(claim.station_id in self.numbers for claim in claims) or len(self.numbers) > 1
        by_number: dict[int, list[_Claim]] = {}
        for one in claims:
            by_number.setdefault(one.station_id * is_numbered, []).append(one)
        is_steady = len(claims) < 2 and len(self._antennas) < 2 and len(self.numbers) < 2
        setups: list[Setup] = []
        last = None
        for at, (time_ns, number) in enumerate(epochs):
            number *= is_numbered
            now = (number, _in_force(by_number.get(number, []), at), self._antenna_at(at))
            if now != last:
                setups.append(Setup(time_ns, self._site(now[1], now[2], str(number) * is_numbered), MESSAGE))
            last = now
            if is_steady:
                break
        setups = setups or [Setup(0, self._site(claims[0] if claims else None, self._antenna_at(0), ""), MESSAGE)]
        return [replace(setups[0], rival_ecef_m=rival_m), *setups[1:]]

    def two_positions(self) -> str | None:
        """What to say if the stream states two positions for one antenna."""
        kept, rival_m = self._without_rivals()
        if rival_m is None:
            return None
        held = min(kept, key=lambda claim: math.dist(claim.ecef_m, rival_m))
        first, second = ("{:.4f},{:.4f},{:.4f}".format(*ecef_m) for ecef_m in (held.ecef_m, rival_m))
        apart_m = math.dist(held.ecef_m, rival_m)
        return (
            f"the base states two positions as station {held.station_id}, {apart_m:.3f} m apart: "
            f"{first}, which is taken as its own, and {second}; give the right one with --base-ecef"
        )

    def _without_rivals(self) -> tuple[list[_Claim], Vector | None]:
        """The real changes, and the first position that only takes turns with another."""
        kept, rivals, rival_m = self._claims[:1], set[Vector](), None
        for at, claim in enumerate(self._claims[1:], 2):
            held, later = kept[-1], self._claims[at : at + _MOST_RIVALS]
            if claim.place == held.place:
                continue
            apart_m = math.dist(claim.ecef_m, held.ecef_m)
            goes_back = any(one.place == held.place and one.heard_ms - claim.heard_ms <= _RIVAL_MS for one in later)
            is_one_pair = claim.epoch == held.epoch and not (later or claim.is_repeated)
            takes_turns = goes_back or is_one_pair or claim.ecef_m in rivals
            if claim.station_id == held.station_id and apart_m < _RIVAL_M and takes_turns:
                rivals.add(claim.ecef_m)
                rival_m = rival_m or (claim.ecef_m if apart_m > _ROUNDING_M else None)
            else:
                kept.append(claim)
                rivals.clear()
        return kept, rival_m

    def _antenna_at(self, epoch: int) -> str:
        at = bisect_right(self._antennas, epoch, key=lambda stated: stated[0])
        return self._antennas[max(at - 1, 0)][1] if self._antennas else ""

    def _site(self, claim: _Claim | None, antenna: str, name: str) -> Site:
        site = Site(name, antenna=antenna, receiver=self.receiver)
        if claim:
            site.name, site.antenna_delta_enu_m = str(claim.station_id), (0.0, 0.0, claim.height_m)
            site.marker_ecef_m = displaced(claim.ecef_m, (0, 0, -claim.height_m))
        return site


def _in_force(claims: Sequence[_Claim], epoch: int) -> _Claim | None:
    """Of one station's positions, the one at an epoch."""
    stated = bisect_right(claims, epoch, key=lambda claim: claim.epoch)
    return claims[max(stated - 1, 0)] if claims else None
