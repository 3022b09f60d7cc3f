"""The part of the data that is asked for."""

from array import array
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from lanefix.formats import ObservationEpoch
from lanefix.gnss import times
from lanefix.gnss.carriers import KEYS, MILLISECOND_M, cycles_in_ms
from lanefix.gnss.times import TAG_SLACK_NS, GpsTime, Span
from lanefix_models import ephemeris as eph
from lanefix_models import gpstime, signals

_EPHEMERIS_REACH_NS = 4 * 3600 * times.SECOND_NS
_DAY_NS = gpstime.DAY_MS * times.MILLISECOND_NS


@dataclass(frozen=True)
class Selection:
    """With no interval, every epoch is kept."""

    systems: str
    interval_ns: int
    span: Span

    def ephemerides(self, records: Iterable["array[int]"]) -> list["array[int]"]:
        """Those of the systems that may serve in the span."""
        return [
            record
            for record in records
            if signals.SYSTEM_LETTERS[signals.system_of(record[eph.SATELLITE])] in self.systems
            and self.span.covers(GpsTime.of_week(record[eph.WEEK], 1000 * record[eph.TOE_S]), _EPHEMERIS_REACH_NS)
        ]

    def epochs(self, epochs: Iterable[ObservationEpoch], channels: dict[int, int]) -> Iterator[ObservationEpoch]:
        """Those that are wanted. A slip in one that is left out is flagged at that signal's next phase."""
        is_wanted = np.array([letter in self.systems for letter in signals.SYSTEM_LETTERS])
        owed, last_ns = np.zeros(KEYS, np.bool_), -1
        for epoch in epochs:
            if self.span.is_over(epoch.time_ns):
                return
            if self.span.is_ahead(epoch.time_ns):
                continue
            if not is_wanted.all():
                epoch = epoch.take(is_wanted[epoch.satellite >> 6])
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
