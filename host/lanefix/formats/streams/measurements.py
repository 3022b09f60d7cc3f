"""The firmware's integer rows as observations in metres and cycles, with slip flags in place of lock times."""

from collections.abc import Iterator, Mapping

import numpy as np
from numpy.typing import NDArray

from lanefix.formats.files import Content
from lanefix.formats.observations import LeftOut
from lanefix.formats.streams.scan import RawEpoch, Scan
from lanefix.gnss import times
from lanefix.gnss.carriers import KEYS, MILLISECOND_M, cycles_in_ms
from lanefix.gnss.epochs import ObservationEpoch
from lanefix_models import signals
from lanefix_rover import records

_TICKS_IN_MS = records.TICK_MASK + 1
_RATE_UNIT_MPS = 1e-4

# All that a full lock counter can vouch for, by source. For MSM this is the short counter of MSM4 and MSM5.
_FULL_LOCK_MS = {records.FROM_UBX: 64_500, records.FROM_MSM: 524_288, records.FROM_LEGACY: 937_000}
_LOCK_ROUNDING = 33 / 32  # MSM7 rounds a lock time down to six bits
_BEFORE_START_MS = 1000  # a file that follows another is taken to do so within this time


def read_epochs(
    content: Content, scan: Scan, glonass_channels: Mapping[int, int], left_out: LeftOut
) -> Iterator[ObservationEpoch]:
    """Each epoch of a scanned stream, in the order it came."""
    converter, lacking = Converter(), 0
    for raw in scan.raw_epochs():
        epoch = converter.convert(raw, glonass_channels)
        if converter.lacked_channel:
            lacking += converter.lacked_channel
            left_out.note({"GLONASS phases whose channel is not known": lacking})
            content.warn("some GLONASS phases are left out: no MSM5, MSM7 or ephemeris message gives their channel")
        yield epoch


class Converter:
    """Converts one receiver's epochs. It remembers each phase's lock, so give them in order."""

    def __init__(self) -> None:
        self.lacked_channel = 0  # how many GLONASS phases of the latest epoch were left out for want of their channel
        self._locks: _Locks | None = None

    def convert(self, raw: RawEpoch, glonass_channels: Mapping[int, int]) -> ObservationEpoch:
        """The next epoch. `glonass_channels` is by satellite."""
        rows = raw.rows[np.argsort(raw.rows[:, records.KEY])].astype(np.int64).T
        keys, flags = rows[records.KEY], rows[records.FLAGS]
        carrier = cycles_in_ms(keys, glonass_channels)
        has_phase = flags & records.HAS_PHASE != 0
        self.lacked_channel = int(np.isnan(carrier[has_phase & (keys >> 11 == signals.GLONASS)]).sum())
        code_ms = rows[records.WHOLE_MS] + rows[records.CODE] / _TICKS_IN_MS
        gap_ticks = (rows[records.PHASE] - rows[records.CODE] + _TICKS_IN_MS // 2) % _TICKS_IN_MS - _TICKS_IN_MS // 2
        doppler_hz = -rows[records.RATE] * _RATE_UNIT_MPS * carrier / MILLISECOND_M
        self._locks = self._locks or _Locks(raw)
        slip = np.zeros(len(keys), np.bool_)
        slip[has_phase] = self._locks.slips(raw, *rows[[records.KEY, records.FLAGS, records.LOCK_MS]][:, has_phase])
        return ObservationEpoch(
            raw.time_ns,
            keys >> 5,
            (keys & 31) + 1,
            code_ms * MILLISECOND_M,
            np.where(has_phase, (code_ms + gap_ticks / _TICKS_IN_MS) * carrier, np.nan),
            np.where(flags & records.HAS_RATE, doppler_hz, np.nan),
            np.where(rows[records.CN0], rows[records.CN0] / 16, np.nan),
            slip,
            has_phase & (flags & records.HALF_CYCLE_OPEN != 0),
        )


class _Locks:
    """What was known of each signal at its last phase."""

    def __init__(self, first: RawEpoch) -> None:
        self._origin = (first.station_id, first.source)
        self._seen_ms = np.full(KEYS, times.nearest_ms(first.time_ns) - _BEFORE_START_MS)
        self._lock_ms = np.zeros(KEYS, np.int64)
        self._subtracted = np.full(KEYS, -1)

    def slips(
        self, epoch: RawEpoch, keys: NDArray[np.int64], flags: NDArray[np.int64], lock_ms: NDArray[np.int64]
    ) -> NDArray[np.bool_]:
        """Which phases cannot be shown to have kept their lock since they were last seen."""
        if self._origin != (epoch.station_id, epoch.source):
            self._origin = (epoch.station_id, epoch.source)
            self._lock_ms[:] = records.LONG_LOCK_MS + 1
        time_ms, subtracted = times.nearest_ms(epoch.time_ns), flags & records.HALF_CYCLE_SUBTRACTED
        vouched_ms = np.where(lock_ms == records.LONG_LOCK_MS, _FULL_LOCK_MS[epoch.source], lock_ms * _LOCK_ROUNDING)
        slips = (lock_ms < self._lock_ms[keys]) | (vouched_ms < time_ms - self._seen_ms[keys])
        slips |= self._subtracted[keys] == subtracted ^ records.HALF_CYCLE_SUBTRACTED
        self._seen_ms[keys], self._lock_ms[keys], self._subtracted[keys] = time_ms, lock_ms, subtracted
        return np.asarray(slips)
