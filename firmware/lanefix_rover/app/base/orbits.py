"""The ephemerides that a base holds: one for each satellite, as a record and as the frame that passes it on."""

from lanefix_models import ephemeris as field
from lanefix_models.compat import const
from lanefix_models.gpstime import diff_ms
from lanefix_rover.wire.ephemeris_writer import frame_of_ephemeris

TYPE_CHECKING = False
if TYPE_CHECKING:
    from array import array

_FRESH_MS = const(14_400_000)  # no system broadcasts an ephemeris more than four hours from its toe
_SUPERSEDED_MS = const(1_800_000)  # Galileo's I/NAV is preferred to an F/NAV set that is less than this newer


class Orbits:
    """`records` and `frames` are by satellite. A time of week of -1 is unknown."""

    def __init__(self) -> None:
        self.records: "dict[int, array[int]]" = {}
        self.frames: dict[int, bytes] = {}

    def add(self, record: "array[int]", tow_ms: int, frame: bytes = b"") -> None:
        """Keep a set unless the one in hand is newer. Its own `frame`, if it came in one, has some more fields."""
        satellite = record[field.SATELLITE]
        old = self.records.get(satellite)
        if old == record or _is_stale(record, tow_ms) or not field.is_plausible(record):
            return
        if old and not _is_stale(old, tow_ms):
            newer_ms = diff_ms(1000 * record[field.TOE_S], 1000 * old[field.TOE_S])
            if record[field.FNAV] > old[field.FNAV] and newer_ms < _SUPERSEDED_MS:
                return
            # After an upload, GPS sends a set whose toe is a little earlier than the last one's.
            if record[field.FNAV] == old[field.FNAV] and newer_ms < -60_000:
                return
        self.records[satellite], self.frames[satellite] = record, frame or frame_of_ephemeris(record)

    def forget_stale(self, tow_ms: int) -> None:
        """Let go of those that are no longer of use."""
        for satellite in [one for one, record in self.records.items() if _is_stale(record, tow_ms)]:
            del self.records[satellite], self.frames[satellite]


def _is_stale(record: "array[int]", tow_ms: int) -> bool:
    return tow_ms >= 0 and abs(diff_ms(1000 * record[field.TOE_S], tow_ms)) > _FRESH_MS
