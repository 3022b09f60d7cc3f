"""Reads a receiver's own positions from its stream: NAV-PVT refined by NAV-HPPOSLLH, or else NMEA."""

import struct
from collections.abc import Iterable

from lanefix.compare import clocks
from lanefix.compare.nmea import Sentences
from lanefix.compare.track import OTHER, Rows, Track
from lanefix.formats.files import Content, Kind
from lanefix_models.gpstime import WEEK_MS
from lanefix_rover.solution import DIFFERENTIAL, FIXED, FLOAT, NONE, SINGLE
from lanefix_rover.wire.framer import NMEA, UBX, Framer

_NAV_PVT, _NAV_HPPOSLLH = 0x0107, 0x0114
# iTOW, date, time, valid, fixType, flags, lon, lat, height, flags3. The u-blox 7's payload ends soon after these.
_PVT = struct.Struct("<IH5BB8xBB2x3i42xB")
_HPPOSLLH = struct.Struct("<3xBI3i4x3b9x")  # flags, iTOW, lon, lat, height, and the high-precision part of each
_PAYLOAD = 6  # where it starts in a frame

_DATE_AND_TIME_VALID = 0b11
_FIX_OK, _CORRECTED, _CARRIER_SHIFT = 1, 2, 6  # in `flags`
_INVALID_LLH = 1
_BY_CARRIER = {1: FLOAT, 2: FIXED}
_MEASURED_FIX_TYPES = (2, 3, 4)  # 1 is dead reckoning alone, and 5 a base's set position

_FASTER = 1.5  # GGA is taken in place of NAV-PVT only if it comes this many times as often


def read_stream(content: Content, chunks: Iterable[bytes]) -> Track:
    """The receiver's track in `chunks`, which are `content` or a part of it. Raises InputError."""
    log = _Log()
    for chunk in chunks:
        log.feed(chunk)
    log.flush()
    log.end_epoch()
    is_nmea = len(log.sentences.rows) > _FASTER * len(log.rows)
    rows = log.sentences.rows if is_nmea else log.rows
    if not (log.has_pvt or is_nmea):
        raise content.error(_why_no_positions(content, log))
    rows.leave_out("messages with a bad checksum", count=log.bad_checksums)
    rows.leave_out("bytes that are in no whole message", count=log.skipped_bytes)
    if is_nmea:
        return log.sentences.track(content, "NMEA GGA in a UBX log" if log.has_ubx else "NMEA GGA")
    if not log.dates:
        raise content.error("has no NAV-PVT with a valid date and time; the receiver had not yet found the satellites")
    form = "UBX NAV-PVT" + " with NAV-HPPOSLLH" * log.is_refined
    return rows.track(content, form, log.dates.applied_to(rows.time_ms, WEEK_MS))


def _why_no_positions(content: Content, log: "_Log") -> str:
    if content.kind is Kind.RECORDING:
        return "holds none of the receiver's own positions (NAV-PVT); name a second file to compare the board with"
    if not log.frames:
        return "is not a track: give a .pos file, Lanefix's CSV, NMEA, a UBX log or a Lanefix recording"
    return "has no positions: log NAV-PVT or NMEA GGA, or solve its measurements with `lanefix replay -o OUT.pos`"


class _Log(Framer):
    """An epoch's two messages come in either order, so each is held until a message has another time."""

    def __init__(self) -> None:
        super().__init__()
        self.rows, self.dates, self.sentences = Rows(), clocks.Dates(), Sentences()
        self.has_ubx = self.has_pvt = self.is_refined = False
        self._tow_ms = -1
        self._pvt: tuple[int, ...] = ()
        self._fine_place: tuple[float, float, float] | None = None

    def take_frame(self, protocol: int, message: int, frame: memoryview) -> None:
        self.has_ubx |= protocol == UBX
        payload = frame[_PAYLOAD:-2]
        if protocol == NMEA:
            self.sentences.take(bytes(frame[1:]).partition(b"*")[0])
        elif protocol == UBX and message == _NAV_PVT and len(payload) >= _PVT.size:
            pvt = _PVT.unpack_from(payload)
            if pvt[0] != self._tow_ms or self._pvt:
                self.end_epoch()
            self._tow_ms, self._pvt, self.has_pvt = pvt[0], pvt, True
        elif protocol == UBX and message == _NAV_HPPOSLLH and len(payload) == _HPPOSLLH.size:
            flags, tow_ms, lon, lat, height_mm, lon_fine, lat_fine, height_01mm = _HPPOSLLH.unpack(payload)
            if tow_ms != self._tow_ms:
                self.end_epoch()
            place = (100 * lat + lat_fine) / 1e9, (100 * lon + lon_fine) / 1e9, (10 * height_mm + height_01mm) / 1e4
            self._tow_ms, self._fine_place = tow_ms, None if flags & _INVALID_LLH else place

    def end_epoch(self) -> None:
        """Add the epoch that is held. NAV-HPPOSLLH alone has no quality, and makes none."""
        if self._pvt:
            self._add(*self._pvt)
        self._pvt, self._fine_place = (), None

    def _add(self, *pvt: int) -> None:
        tow_ms, year, month, day, hour, minute, _, valid, fix_type, flags, lon, lat, height_mm, flags3 = pvt
        quality = NONE if flags3 & _INVALID_LLH else _quality(fix_type, flags)
        try:
            clocks.week_ms(0, tow_ms / 1000)
            if valid & _DATE_AND_TIME_VALID == _DATE_AND_TIME_VALID:  # it only has to pick the week
                self.dates.add(len(self.rows), clocks.date_ms(year, month, day) + clocks.day_ms(hour, minute, 0))
            elif quality == NONE:
                self.rows.leave_out("epochs from before the receiver knew the time")
                return
        except ValueError:
            self.rows.leave_out("epochs with an impossible time")
            return
        self.is_refined |= self._fine_place is not None
        self.rows.add(tow_ms, quality, self._fine_place or (lat / 1e7, lon / 1e7, height_mm / 1e3), is_geodetic=True)


def _quality(fix_type: int, flags: int) -> int:
    if not (flags & _FIX_OK and fix_type):
        return NONE
    if fix_type not in _MEASURED_FIX_TYPES:
        return OTHER
    return _BY_CARRIER.get(flags >> _CARRIER_SHIFT, DIFFERENTIAL if flags & _CORRECTED else SINGLE)
