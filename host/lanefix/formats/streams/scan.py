"""The firmware's decoder over a whole stream.

A stream may tell its date, its station and its GLONASS channels long after its first epoch. So the epochs wait in a
temporary file, which keeps memory flat and makes every later pass cheap.
"""

import datetime as dt
import struct
import tempfile
import weakref
from array import array
from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from lanefix.formats import limits
from lanefix.formats.files import Content, Kind
from lanefix.formats.observations import GLONASS_BIAS_CODES
from lanefix.formats.recording import Recording, read_recording
from lanefix.formats.streams.facts import Facts
from lanefix.formats.streams.stations import StationLog
from lanefix.formats.streams.time_marks import TIM_TM2, TimeMarks
from lanefix.gnss import times
from lanefix_models import ephemeris as eph
from lanefix_models import gpstime, signals
from lanefix_rover import records
from lanefix_rover.wire import framer
from lanefix_rover.wire.calendar import UNKNOWN_CHANNEL

_SPOOLED = struct.Struct("<q5i")  # time, its nanoseconds, stretch, station, source and the count of rows
_ROW_BYTES = 4 * records.ROW_WORDS
_BREAK_MS = 3_600_000  # after a longer gap, whole weeks may have passed too
_SCANS: "weakref.WeakKeyDictionary[Content, dict[tuple[dt.date | None, bool], Scan]]" = weakref.WeakKeyDictionary()
_RECORDINGS: "weakref.WeakKeyDictionary[Content, Recording]" = weakref.WeakKeyDictionary()


class RawEpoch(NamedTuple):
    """An epoch as the decoder gave it. The rows are those of `lanefix_rover.records.Epoch`."""

    time_ns: int
    station_id: int
    source: int
    rows: NDArray[np.int32]


class Scan(Facts):
    """What a stream holds. While it is not `dated`, its times count from the start of its first week.

    Given no `start_ms`, it reads no further once it knows the date and that it needed it. `is_cut` says so.
    """

    def __init__(self, name: str, chunks: Iterable[bytes], date: dt.date | None, start_ms: int | None = None) -> None:
        self.is_cut = False
        super().__init__(times.week_of(date) if date else -1, start_ms)
        self.start_ms: int | None = None  # of the first epoch, or else the date of its ephemerides
        self.time_marks = TimeMarks()
        self._stations = StationLog()
        self._biases_m: dict[str, float] = {}
        self._records: dict[bytes, array[int]] = {}
        self._first_ms = self._last_ms = -1
        self._offsets_ms: list[int | None] = []  # to GPS time, for each stretch between long gaps
        self._spool = tempfile.TemporaryFile()  # noqa: SIM115 (the Content closes it)
        self._epochs = Content(name, self._spool)
        try:
            for chunk in chunks:
                self.bulk.prepare(chunk)
                self.decoder.feed(chunk)
                if not self.decoder.frames and self.decoder.skipped_bytes > limits.MAX_LEADING_BYTES:
                    break
                if start_ms is None and self._offsets_ms and self.calendar.week >= 0:
                    self.is_cut = self.needed_date(self.calendar.week * gpstime.WEEK_MS + self.calendar.tow_ms)
                    if self.is_cut:
                        break
            self.decoder.flush()
            self.bulk.prepare(b"")
            self._spool.flush()
        except OSError as error:
            raise self._epochs.error(f"cannot be decoded into {tempfile.gettempdir()}: {error.strerror}") from error
        self.dated = self._settle_dates(date)
        self.setups = self._stations.setups((raw.time_ns, raw.station_id) for raw in self.raw_epochs())
        self.site = self.setups[0].site
        channels = enumerate(self.calendar.glonass_channels, start=signals.satellite_id(signals.GLONASS, 1))
        self.site.glonass_channels = {slot: channel for slot, channel in channels if channel != UNKNOWN_CHANNEL}
        self.site.glonass_biases_m = self._biases_m

    def raw_epochs(self) -> Iterator[RawEpoch]:
        """The epochs, in the order they came."""
        at = 0
        while head := self._epochs.read(at, _SPOOLED.size):
            time_ms, rest_ns, stretch, station_id, source, count = _SPOOLED.unpack(head)
            rows = np.frombuffer(self._epochs.read(at + len(head), count * _ROW_BYTES), np.int32).reshape(count, -1)
            at += len(head) + rows.nbytes
            time_ns = (time_ms + (self._offsets_ms[stretch] or 0)) * times.MILLISECOND_NS + rest_ns
            yield RawEpoch(time_ns, station_id, source, rows)

    @property
    def ephemerides(self) -> list["array[int]"]:
        """The distinct ephemerides. Their weeks are right only modulo 1024 unless the stream is `dated`."""
        return [array("q", record) for record in self._records.values()]

    def warnings(self) -> list[str]:
        return [*super().warnings(), *filter(None, [self._stations.two_positions()])]

    def on_frame(self, protocol: int, message: int, frame: memoryview) -> None:
        super().on_frame(protocol, message, frame)
        if protocol == framer.RTCM and message in (1007, 1008, 1033):
            self._stations.take_descriptors(message, bytes(frame[6:-3]), self.decoder.epochs)
        elif protocol == framer.UBX and message == TIM_TM2:
            self.time_marks.take(frame)

    def on_epoch(self, epoch: records.Epoch) -> None:
        super().on_epoch(epoch)
        if epoch.source != records.FROM_UBX:
            self._stations.numbers.add(epoch.station_id)
        step_ms = gpstime.diff_ms(epoch.tow_ms, self._last_ms % gpstime.WEEK_MS)
        if not self._offsets_ms:
            self._first_ms = epoch.tow_ms
        self._last_ms = self._last_ms + step_ms if self._offsets_ms else epoch.tow_ms
        offset_ms = epoch.week * gpstime.WEEK_MS + epoch.tow_ms - self._last_ms
        stated = epoch.source == records.FROM_UBX  # RTCM's week is the calendar's best guess so far
        if not self._offsets_ms or abs(step_ms) > _BREAK_MS or (stated and offset_ms != self._offsets_ms[-1]):
            self._offsets_ms.append(None)
        if epoch.week >= 0:
            self._offsets_ms[-1] = offset_ms
        stretch = len(self._offsets_ms) - 1
        self._spool.write(
            _SPOOLED.pack(self._last_ms, epoch.tow_ns, stretch, epoch.station_id, epoch.source, epoch.count)
        )
        self._spool.write(epoch.rows[: epoch.count * records.ROW_WORDS])

    def on_ephemeris(self, record: "array[int]") -> None:
        super().on_ephemeris(record)
        self._records.setdefault(record.tobytes(), record)

    def on_station(self, station: records.Station) -> None:
        self._stations.take_position(station, self.decoder.epochs, max(self._last_ms, 0) - max(self._first_ms, 0))

    def on_glonass_biases(self, station_id: int, aligned: bool, biases_mm: tuple[int | None, ...]) -> None:
        if aligned:  # a site's biases are those that its phases have been corrected by
            known = zip(GLONASS_BIAS_CODES, biases_mm, strict=True)
            self._biases_m = {code: bias_mm / 1000 for code, bias_mm in known if bias_mm is not None}

    def _settle_dates(self, date: dt.date | None) -> bool:
        """Date what came before the stream told its week. The user's date serves only if it never did."""
        week, tow_ms = self.calendar.week, self.calendar.tow_ms
        if week >= 0:
            step_ms = gpstime.diff_ms(tow_ms, self._last_ms % gpstime.WEEK_MS)
            near_ms = week * gpstime.WEEK_MS + tow_ms
            offset_ms = near_ms - step_ms - self._last_ms
        elif date:
            near_ms = times.nearest_ms(times.from_datetime(dt.datetime.combine(date, dt.time(12))))
            offset_ms = round((near_ms - self._first_ms) / gpstime.WEEK_MS) * gpstime.WEEK_MS
            week = times.week_of(date)
        else:
            return False
        for at in reversed(range(len(self._offsets_ms))):
            offset_ms = self._offsets_ms[at] = self._offsets_ms[at] or offset_ms
        self.start_ms = self._first_ms + offset_ms if self._offsets_ms else near_ms
        for record in self._records.values():
            record[eph.WEEK] = gpstime.full_week(record[eph.WEEK], week)
        self._records = {record.tobytes(): record for record in self._records.values()}
        return True


def scan(content: Content, date: dt.date | None, corrections: bool = False) -> Scan:
    """The scan of a stream, made once. Of a recording it is the receiver's stream, or else the corrections."""
    scans = _SCANS.setdefault(content, {})
    key = (date, corrections and content.kind is Kind.RECORDING)
    if key not in scans:
        chunks: Callable[[], Iterator[bytes]] = content.chunks
        if content.kind is Kind.RECORDING:
            recording = recording_of(content)
            chunks = recording.correction_chunks if corrections else recording.described_chunks
            date = date or _recorded_date(content, recording, corrections)
        found = Scan(content.name, chunks(), date)
        if found.start_ms is not None and (found.is_cut or found.needed_date(found.start_ms)):
            guess_ms, was_cut = found.start_ms, found.is_cut
            found = Scan(content.name, chunks(), date, guess_ms)
            if was_cut and found.start_ms != guess_ms:  # the first ephemerides were stale
                found = Scan(content.name, chunks(), date, found.start_ms)
        scans[key] = found
    return scans[key]


def recording_of(content: Content) -> Recording:
    """The recording in a content of that kind."""
    if content not in _RECORDINGS:
        _RECORDINGS[content] = read_recording(content.name, content.mapped())
    return _RECORDINGS[content]


def _recorded_date(content: Content, recording: Recording, corrections: bool) -> dt.date | None:
    """The date that the board took from elsewhere: its receiver, what it knew beforehand, or its settings."""
    if corrections and (receiver := scan(content, None)).dated and (first := next(receiver.raw_epochs(), None)):
        return times.to_datetime(first.time_ns).date()
    week = recording.options().week_hint
    return times.to_datetime(week * times.WEEK_NS + times.WEEK_NS // 2).date() if week >= 0 else None
