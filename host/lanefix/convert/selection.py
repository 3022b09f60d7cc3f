"""The part of the data that is asked for."""

from array import array
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from lanefix.formats import ObservationEpoch, times
from lanefix.formats.carriers import KEYS, MILLISECOND_M, cycles_in_ms
from lanefix_models import ephemeris as eph
from lanefix_models import gpstime, signals

TAG_SLACK_NS = 25 * times.MILLISECOND_NS  # time tags wander either side of the round time

_EPHEMERIS_REACH_NS = 4 * 3600 * times.SECOND_NS
_DAY_NS = gpstime.DAY_MS * times.MILLISECOND_NS


@dataclass(frozen=True)
class Selection:
    """Times are in nanoseconds of GPS time, and both ends count. With no interval, every epoch is kept."""

    systems: str
    interval_ns: int
    start_ns: int | None
    end_ns: int | None

    def covers(self, time_ns: int, slack_ns: int = 0) -> bool:
        """Whether a time is in the span."""
        is_early = self.start_ns is not None and time_ns < self.start_ns - slack_ns
        return not (is_early or self.end_ns is not None and time_ns > self.end_ns + slack_ns)

    def ephemerides(self, records: Iterable["array[int]"]) -> list["array[int]"]:
        """Those of the systems that may serve in the span."""
        return [
            record
            for record in records
            if signals.SYSTEM_LETTERS[signals.system_of(record[eph.SATELLITE])] in self.systems
            and self.covers(record[eph.WEEK] * times.WEEK_NS + record[eph.TOE_S] * times.SECOND_NS, _EPHEMERIS_REACH_NS)
        ]

    def epochs(self, epochs: Iterable[ObservationEpoch], channels: dict[int, int]) -> Iterator[ObservationEpoch]:
        """Those that are wanted. A slip in one that is left out is flagged at that signal's next phase."""
        is_wanted = np.array([letter in self.systems for letter in signals.SYSTEM_LETTERS])
        owed, last_ns = np.zeros(KEYS, np.bool_), -1
        for epoch in epochs:
            if not self.covers(epoch.time_ns, TAG_SLACK_NS):
                if self.end_ns is not None and epoch.time_ns > self.end_ns:
                    return
                continue
            if not is_wanted.all():
                rows = is_wanted[epoch.satellite >> 6]
                epoch = ObservationEpoch(epoch.time_ns, *[column[rows] for column in epoch.columns()])
            if not len(epoch.signal):
                continue
            if not self.interval_ns:
                yield epoch
                continue
            keys, round_ns = epoch.keys, self._round_time(epoch.time_ns)
            owed[keys] |= epoch.slip
            if abs(round_ns - epoch.time_ns) <= min(TAG_SLACK_NS, self.interval_ns // 2) and round_ns != last_ns:
                last_ns, slip = round_ns, owed[keys] & np.isfinite(epoch.phase_cycles)
                owed[keys] &= ~slip
                yield _retagged(replace(epoch, slip=slip), round_ns, channels)

    def _round_time(self, time_ns: int) -> int:
        """The nearest multiple of the interval since midnight."""
        slack_ns = min(TAG_SLACK_NS, self.interval_ns // 2)
        return time_ns + slack_ns - (time_ns + slack_ns) % _DAY_NS % self.interval_ns


def _retagged(epoch: ObservationEpoch, time_ns: int, channels: dict[int, int]) -> ObservationEpoch:
    """As a receiver would have measured at the same instant, had its clock read this time."""
    step_ms = (time_ns - epoch.time_ns) / times.MILLISECOND_NS
    if not step_ms:
        return epoch
    phase_cycles = epoch.phase_cycles + step_ms * cycles_in_ms(epoch.keys, channels)
    return replace(epoch, time_ns=time_ns, code_m=epoch.code_m + step_ms * MILLISECOND_M, phase_cycles=phase_cycles)
