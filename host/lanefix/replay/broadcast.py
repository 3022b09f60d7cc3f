"""Which ephemeris a receiver would hold at a given time, and when it would hear a new one."""

from array import array
from bisect import bisect_right
from collections.abc import Iterable, Sequence

from lanefix_models import ephemeris as field
from lanefix_models import gpstime, signals

# By system, as in `signals.SYSTEM_LETTERS`. A set goes on air this long before its reference time: GPS two hours
# and QZSS one, each less a minute to collect it; GLONASS a quarter; Galileo and BeiDou not before.
_LEAD_MS = (7_140_000, 900_000, 0, 0, 3_540_000)

# A set further than this from its reference time is of no use: the fit interval, or one missed set.
_REACH_MS = (7_260_000, 1_860_000, 14_400_000, 21_600_000, 7_260_000)

# A satellite unseen for this long is acquired afresh, and the rover may have dropped its ephemeris.
_FORGOTTEN_MS = 120_000
_ERA_MS = 1024 * gpstime.WEEK_MS


def reference_ms(record: "array[int]", near_ms: int) -> int:
    """A record's reference time in milliseconds of GPS time, in the era of `near_ms`."""
    lag_s = gpstime.BEIDOU_LAG_S if signals.system_of(record[field.SATELLITE]) == signals.BEIDOU else 0
    time_ms = record[field.WEEK] * gpstime.WEEK_MS + 1000 * (record[field.TOE_S] + lag_s)
    return time_ms + round((near_ms - time_ms) / _ERA_MS) * _ERA_MS


def on_air_ms(record: "array[int]", near_ms: int) -> int:
    """When a satellite began to send a record, likewise."""
    return reference_ms(record, near_ms) - _LEAD_MS[signals.system_of(record[field.SATELLITE])]


class Broadcast:
    """The ephemerides on air through a run.

    `filed` come from navigation files and are sent as they go on air. `streamed` are among the run's own bytes and
    arrive by themselves, so only the first of each satellite is sent early, as a warm start would have it.
    """

    def __init__(self, filed: Iterable["array[int]"], streamed: Iterable["array[int]"], start_ms: int) -> None:
        self._filed = _by_satellite(filed, start_ms)
        self._first = _by_satellite({r[field.SATELLITE]: r for r in reversed(list(streamed))}.values(), start_ms)
        self._sent: dict[int, array[int]] = {}
        self._seen_ms: dict[int, int] = {}

    def on_air(self, satellite: int, time_ms: int) -> "array[int] | None":
        """The newest set that has gone on air and is still of use, else the next one if that is of use already."""
        sets = self._filed.get(satellite) or (None if satellite in self._seen_ms else self._first.get(satellite))
        if not sets:
            return None
        system = signals.system_of(satellite)
        references_ms, records = sets
        newest = bisect_right(references_ms, time_ms + _LEAD_MS[system]) - 1
        for at in (newest, newest + 1):
            if 0 <= at < len(records) and abs(time_ms - references_ms[at]) <= _REACH_MS[system]:
                return records[at]
        return None

    def heard(self, keys: Sequence[int], time_ms: int) -> list["array[int]"]:
        """The sets that are new to a receiver which tracks these signals now."""
        news = []
        for satellite in sorted({key >> 5 for key in keys}):
            record = self.on_air(satellite, time_ms)
            returned = time_ms - self._seen_ms.get(satellite, time_ms) > _FORGOTTEN_MS
            self._seen_ms[satellite] = time_ms
            if record is not None and (returned or record is not self._sent.get(satellite)):
                self._sent[satellite] = record
                news.append(record)
        return news


def _by_satellite(records: Iterable["array[int]"], near_ms: int) -> dict[int, tuple[list[int], list["array[int]"]]]:
    """Each satellite's reference times and records, in order. Of Galileo's two for one time, I/NAV is kept."""
    found: dict[int, dict[int, array[int]]] = {}
    for record in sorted(records, key=lambda record: -record[field.FNAV]):
        found.setdefault(record[field.SATELLITE], {})[reference_ms(record, near_ms)] = record
    return {satellite: (sorted(sets), [sets[at] for at in sorted(sets)]) for satellite, sets in found.items()}
