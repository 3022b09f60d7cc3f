"""What any pass over a stream learns besides its records: its messages, its damage, and what was left out."""

import re
from array import array
from collections import Counter, deque

from lanefix.formats.streams.bulk import BulkMsm
from lanefix.formats.text import printable
from lanefix_models import ephemeris as eph
from lanefix_models import gpstime
from lanefix_rover import records
from lanefix_rover.wire import framer
from lanefix_rover.wire.calendar import Calendar
from lanefix_rover.wire.decoder import Decoder, Listener

_UBX_NAMES = {framer.RAWX: "RXM-RAWX", framer.SFRBX: "RXM-SFRBX", 0x0107: "NAV-PVT"}
_TIMED_MESSAGES = (1001, 1002, 1003, 1004, 1071, 1072, 1073, 1091, 1092, 1093)  # in GPS time, and not always decoded
_EMPTY_BYTES = (14, 28)  # of a legacy frame and of an MSM frame with no satellite
_MOST_MESSAGE_KINDS = 1000  # real streams have a few dozen
_RAWX_COUNT_AT = 17
_NEAR_EPOCHS = 64
_UNUSED_MESSAGES = {
    "RTCM messages of SBAS or NavIC": r"RTCM (11[03][1-7]|104[13])",
    "messages in MSM1 to MSM3, or in legacy forms with one band or no whole range": (
        r"RTCM (1(0[789]|1[12])[123]|100[1239]|101[01])"
    ),
}

# Noise between frames fails a checksum now and then; a link that is worth mending fails this share of them.
_DAMAGED_SHARE = 0.05
_LEAST_DAMAGED = 10


class _Unread:
    """Counts the times that were heard in some message, and in no epoch near it in the stream."""

    def __init__(self) -> None:
        self.count = 0
        self._heard, self._read = deque[int](maxlen=_NEAR_EPOCHS), deque[int](maxlen=_NEAR_EPOCHS)

    def hear(self, tow_ms: int) -> None:
        if tow_ms not in self._heard and tow_ms not in self._read:
            self._heard.append(tow_ms)
            self.count += 1

    def read(self, tow_ms: int) -> None:
        self._read.append(tow_ms)
        if tow_ms in self._heard:
            self._heard.remove(tow_ms)
            self.count -= 1


class Facts(Listener):
    """A listener with a decoder of its own. `start_ms` is the stream's GPS time, if an earlier pass has found it.

    Show `bulk` each large chunk before the decoder gets it.
    """

    def __init__(self, week_hint: int, start_ms: int | None) -> None:
        self.messages: Counter[str] = Counter()  # by names such as "RTCM 1077", "UBX RXM-RAWX" and "NMEA GGA"
        self.calendar = Calendar(week_hint)
        if start_ms is not None:
            self.calendar.set_date(*divmod(start_ms, gpstime.WEEK_MS))
        self.decoder = Decoder(self.calendar, self)
        self.bulk = BulkMsm()
        self.decoder.msm_rows = self.bulk.rows
        self._unread, self._only_legacy = _Unread(), _Unread()
        self._rawx_count = self._unused_measurements = 0
        self._has_undated_orbit = False
        self._guessed_leap_s: int | None = None

    def on_frame(self, protocol: int, message: int, frame: memoryview) -> None:
        name = _message_name(protocol, message, frame)
        self.messages[name if name in self.messages or len(self.messages) < _MOST_MESSAGE_KINDS else "other"] += 1
        self._has_undated_orbit |= self.calendar.tow_ms < 0 < self.decoder.rejected + (name == "RTCM 1020")
        if protocol == framer.UBX and message == framer.RAWX and len(frame) > _RAWX_COUNT_AT:
            self._rawx_count = frame[_RAWX_COUNT_AT]
        elif protocol == framer.RTCM and message in _TIMED_MESSAGES and len(frame) > _EMPTY_BYTES[message > 1070]:
            (self._only_legacy if message == 1004 else self._unread).hear(int.from_bytes(frame[6:10]) >> 2)

    def on_epoch(self, epoch: records.Epoch) -> None:
        self._unread.read(epoch.tow_ms)
        self._only_legacy.read(epoch.tow_ms)
        if epoch.source == records.FROM_UBX:
            self._unused_measurements += self._rawx_count - epoch.count
        if epoch.week < 0:
            self._guessed_leap_s = self.calendar.leap_seconds

    def on_ephemeris(self, record: "array[int]") -> None:
        self._has_undated_orbit |= record[eph.WEEK] < 0

    def needed_date(self, start_ms: int) -> bool:
        """Whether a second pass would do better. GLONASS's times are UTC times of day, which need the date first."""
        leap_s = gpstime.leap_seconds(*divmod(start_ms, gpstime.WEEK_MS))
        return self._has_undated_orbit or self._guessed_leap_s not in (None, leap_s)

    @property
    def unread_epochs(self) -> int:
        """How many epochs are only in messages that are not decoded."""
        return self._unread.count

    def heavy_damage(self) -> str | None:
        """What to say if many frames fail their checksum. The longest frames are hit first."""
        bad = self.decoder.bad_checksums
        found = bad + self.decoder.frames
        if bad < max(_LEAST_DAMAGED, _DAMAGED_SHARE * found):
            return None
        return f"{bad} of its {found} frames are damaged; the link may be too slow, or the log was copied as text"

    def warnings(self) -> list[str]:
        """What a user of its epochs must know."""
        unread = f"epochs that are only in messages 1001 to 1003 or MSM1 to MSM3, unused: {self.unread_epochs}"
        return [text for text in (self.heavy_damage(), unread if self.unread_epochs else None) if text]

    def left_out(self) -> dict[str, int]:
        """How many of each kind of thing were not used."""
        counts = {
            "damaged frames": self.decoder.bad_checksums,
            "messages whose contents cannot be used": self.decoder.rejected,
            "messages that repeat an epoch or disagree on its time": self.decoder.repeats,
            "epochs only in message 1004, in a stream that had MSM too": self._only_legacy.count,
            "RAWX measurements of unused signals, or with no pseudorange": self._unused_measurements,
        }
        for what, pattern in _UNUSED_MESSAGES.items():
            counts[what] = sum(count for name, count in self.messages.items() if re.fullmatch(pattern, name))
        return {what: count for what, count in counts.items() if count}


def _message_name(protocol: int, message: int, frame: memoryview) -> str:
    if protocol == framer.RTCM:
        return f"RTCM {message}"
    if protocol == framer.UBX:
        return "UBX " + _UBX_NAMES.get(message, f"{message >> 8:02X}-{message & 0xFF:02X}")
    address = printable(bytes(frame[1:9]).decode("latin-1")).replace("*", ",").partition(",")[0]
    return "NMEA " + (address if address.startswith("P") else address[2:])
