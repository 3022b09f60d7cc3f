"""One pass of the firmware's decoder over a stream.

A stream may tell its date, its station and its GLONASS channels long after its first epoch. So the epochs wait in a
temporary file, which keeps memory flat and makes every later pass cheap.
"""

import datetime as dt
import struct
import tempfile
import weakref
from array import array
from collections import Counter
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from lanefix.formats import limits, times
from lanefix.formats.coordinates import displaced, to_metres
from lanefix.formats.files import Content, Kind
from lanefix.formats.observations import GLONASS_BIAS_CODES, Site
from lanefix.formats.recording import Recording, read_recording
from lanefix.formats.text import printable
from lanefix_models import ephemeris as eph
from lanefix_models import gpstime, signals
from lanefix_rover import records
from lanefix_rover.wire import framer
from lanefix_rover.wire.calendar import UNKNOWN_CHANNEL, Calendar
from lanefix_rover.wire.decoder import Decoder, Listener

_SPOOLED = struct.Struct("<q5i")  # time, its nanoseconds, stretch, station, source and the count of rows
_ROW_BYTES = 4 * records.ROW_WORDS
_BREAK_MS = 3_600_000  # after a longer gap, whole weeks may have passed too
_UBX_NAMES = {framer.RAWX: "RXM-RAWX", framer.SFRBX: "RXM-SFRBX", 0x0107: "NAV-PVT"}
_UNREAD_MESSAGES = (1001, 1002, 1003, 1071, 1072, 1073, 1091, 1092, 1093)  # of those tagged in GPS time
_EMPTY_BYTES = (14, 28)  # of a legacy frame and of an MSM frame with no satellite
_MOST_MESSAGE_KINDS = 1000  # real streams have a few dozen
_SCANS: "weakref.WeakKeyDictionary[Content, dict[tuple[dt.date | None, bool], Scan]]" = weakref.WeakKeyDictionary()
_RECORDINGS: "weakref.WeakKeyDictionary[Content, Recording]" = weakref.WeakKeyDictionary()


class RawEpoch(NamedTuple):
    """An epoch as the decoder gave it. The rows are those of `lanefix_rover.records.Epoch`."""

    time_ns: int
    station_id: int
    source: int
    rows: NDArray[np.int32]


class Scan(Listener):
    """What a stream holds. While it is not `dated`, its times count from the start of its first week."""

    def __init__(self, name: str, chunks: Iterable[bytes], date: dt.date | None) -> None:
        self.messages: Counter[str] = Counter()  # by names such as "RTCM 1077", "UBX RXM-RAWX" and "NMEA GGA"
        self.stations: list[records.Station] = []  # the first, and the first that differs from it
        self.unread_tows_ms: set[int] = set()  # the times of week of observation messages that are not decoded
        self.site = Site()
        self._records: dict[bytes, array[int]] = {}
        self._first_ms = self._last_ms = -1
        self._offsets_ms: list[int | None] = []  # to GPS time, for each stretch between long gaps
        self._spool = tempfile.TemporaryFile()  # noqa: SIM115 (the Content closes it)
        self._epochs = Content(name, self._spool)
        self._calendar = Calendar(times.week_of(date) if date else -1)
        self.decoder = Decoder(self._calendar, self)
        try:
            for chunk in chunks:
                self.decoder.feed(chunk)
                if not self.decoder.frames and self.decoder.skipped_bytes > limits.MAX_LEADING_BYTES:
                    break
            self.decoder.flush()
            self._spool.flush()
        except OSError as error:
            raise self._epochs.error(f"cannot be decoded into {tempfile.gettempdir()}: {error.strerror}") from error
        self.dated = self._settle_dates(date)
        channels = enumerate(self._calendar.glonass_channels, start=signals.satellite_id(signals.GLONASS, 1))
        self.site.glonass_channels = {slot: channel for slot, channel in channels if channel != UNKNOWN_CHANNEL}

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

    def on_frame(self, protocol: int, message: int, frame: memoryview) -> None:
        name = _message_name(protocol, message, frame)
        self.messages[name if name in self.messages or len(self.messages) < _MOST_MESSAGE_KINDS else "other"] += 1
        if protocol == framer.RTCM and message in (1007, 1008, 1033):
            antenna, receiver = _descriptors(bytes(frame[6:-3]))
            self.site.antenna, self.site.receiver = self.site.antenna or antenna, self.site.receiver or receiver
        elif protocol == framer.RTCM and message in _UNREAD_MESSAGES and len(frame) > _EMPTY_BYTES[message > 1070]:
            self.unread_tows_ms.add(int.from_bytes(frame[6:10]) >> 2)

    def on_epoch(self, epoch: records.Epoch) -> None:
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
        self._records.setdefault(record.tobytes(), record)

    def on_station(self, station: records.Station) -> None:
        if not self.stations:
            height_m = station.antenna_height_01mm / 10_000
            self.site.name = str(station.station_id)
            self.site.marker_ecef_m = displaced(to_metres(station.ecef_01mm), (0, 0, -height_m))
            self.site.antenna_delta_enu_m = (0.0, 0.0, height_m)
        elif len(self.stations) > 1 or station.ecef_01mm == self.stations[0].ecef_01mm:
            return
        self.stations.append(station)

    def on_glonass_biases(self, station_id: int, aligned: bool, biases_mm: tuple[int | None, ...]) -> None:
        if aligned:  # a site's biases are those that its phases have been corrected by
            known = zip(GLONASS_BIAS_CODES, biases_mm, strict=True)
            self.site.glonass_biases_m = {code: bias_mm / 1000 for code, bias_mm in known if bias_mm is not None}

    def _settle_dates(self, date: dt.date | None) -> bool:
        """Date what came before the stream told its week. The user's date serves only if it never did."""
        week, tow_ms = self._calendar.week, self._calendar.tow_ms
        if week >= 0:
            step_ms = gpstime.diff_ms(tow_ms, self._last_ms % gpstime.WEEK_MS)
            offset_ms = week * gpstime.WEEK_MS + tow_ms - step_ms - self._last_ms
        elif date:
            noon_ms = times.nearest_ms(times.from_datetime(dt.datetime.combine(date, dt.time(12))))
            offset_ms = round((noon_ms - self._first_ms) / gpstime.WEEK_MS) * gpstime.WEEK_MS
            week = times.week_of(date)
        else:
            return False
        for at in reversed(range(len(self._offsets_ms))):
            offset_ms = self._offsets_ms[at] = self._offsets_ms[at] or offset_ms
        for record in self._records.values():
            record[eph.WEEK] = gpstime.full_week(record[eph.WEEK], week)
        self._records = {record.tobytes(): record for record in self._records.values()}
        return True


def scan(content: Content, date: dt.date | None, corrections: bool = False) -> Scan:
    """The scan of a stream, made once. Of a recording it is the receiver's stream, or else the corrections."""
    scans = _SCANS.setdefault(content, {})
    key = (date, corrections and content.kind is Kind.RECORDING)
    if key not in scans:
        chunks = content.chunks()
        if content.kind is Kind.RECORDING:
            recording = recording_of(content)
            chunks = recording.correction_chunks() if corrections else recording.receiver_chunks()
            date = date or _recorded_date(content, recording, corrections)
        scans[key] = Scan(content.name, chunks, date)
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


def _message_name(protocol: int, message: int, frame: memoryview) -> str:
    if protocol == framer.RTCM:
        return f"RTCM {message}"
    if protocol == framer.UBX:
        return "UBX " + _UBX_NAMES.get(message, f"{message >> 8:02X}-{message & 0xFF:02X}")
    address = printable(bytes(frame[1:9]).decode("latin-1")).replace("*", ",").partition(",")[0]
    return "NMEA " + (address if address.startswith("P") else address[2:])


def _descriptors(payload: bytes) -> tuple[str, str]:
    """The antenna and receiver types of message 1007, 1008 or 1033. Each text follows a byte that gives its length."""
    texts = []
    for skipped in (1, 0, 0):  # the antenna's type and its set-up number, its serial number, the receiver's type
        size = payload[0] if payload else 0
        texts.append(printable(payload[1 : 1 + size].decode("latin-1")).strip())
        payload = payload[1 + size + skipped :]
    return texts[0], texts[2]
