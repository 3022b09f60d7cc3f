"""Bytes to records: one stream's frames, passed to the decoder of each message and from there to a listener."""

from lanefix_models.compat import const
from lanefix_models.gpstime import DAY_MS, WEEK_MS
from lanefix_models.signals import BEIDOU, GLONASS, GPS
from lanefix_rover.kernels.bits import msm_rows, unsigned
from lanefix_rover.records import FROM_MSM, MAX_ROWS, Station
from lanefix_rover.wire.epochs import Assembler, new_tables
from lanefix_rover.wire.framer import RAWX, RTCM, SFRBX, UBX, Framer

TYPE_CHECKING = False
if TYPE_CHECKING:
    from array import array
    from typing import Any

    from lanefix_rover.records import Epoch
    from lanefix_rover.wire.calendar import Calendar
    from lanefix_rover.wire.epochs import Tables

# The system of MSM 107x to 113x. SBAS and NavIC have none here.
_MSM_SYSTEMS = b"\x00\x01\x02\xff\x04\x03\xff"
_CELL_BITS = (48, 63, 65, 80)  # of MSM4 to MSM7
_GPS_FIRST_MJD = const(44_244)
_NO_BIAS = const(0x8000)


class Listener:
    """Receives what a decoder finds. Override what you need."""

    def on_frame(self, protocol: int, message: int, frame: memoryview) -> None:
        """Any frame with a good checksum, before it is decoded: see `Framer.take_frame`."""

    def on_epoch(self, epoch: "Epoch") -> None:
        """A complete epoch with at least one row."""

    def on_ephemeris(self, record: "array[int]") -> None:
        """A whole set, each time it is sent. The record is the listener's to keep."""

    def on_station(self, station: Station) -> None:
        """Message 1005 or 1006, with what an earlier 1032 said of it."""

    def on_glonass_biases(self, station_id: int, aligned: bool, biases_mm: "tuple[int | None, ...]") -> None:
        """Message 1230: the code-phase biases of L1 C/A, L1 P, L2 C/A and L2 P, and whether they are applied."""


class Decoder(Framer):
    """Decodes one stream of mixed UBX, RTCM 3 and NMEA. No input makes it raise.

    Beside the framer's counters, `rejected` counts messages whose checksum is good but whose contents cannot be used.
    Epochs have `capacity` rows, or fill the given `tables` of rows in turn, so that the last few stay whole.
    Decoders that many streams never need are imported at their first message, which saves a board's heap.
    """

    def __init__(
        self, calendar: "Calendar", listener: Listener, capacity: int = MAX_ROWS, tables: "Tables | None" = None
    ) -> None:
        super().__init__()
        self.rejected = 0
        self.msm_rows = msm_rows  # a host may know the answers beforehand
        self._calendar = calendar
        self._listener = listener
        self._assembler = Assembler(calendar, listener, tables or new_tables(1, capacity), capacity)
        self._modules: "dict[str, Any]" = {}
        self.collector: "Any" = None  # of navigation words, once any have come
        self._last_station: Station | None = None
        self._physical: tuple[int, tuple[int, int, int]] | None = None

    @property
    def epochs(self) -> int:
        """Epochs delivered."""
        return self._assembler.epochs

    @property
    def repeats(self) -> int:
        """Observation messages left out because their epoch had passed, or their time scale was in doubt."""
        return self._assembler.repeats

    def flush(self) -> None:
        """The stream has ended: deliver what is held."""
        super().flush()
        self._assembler.close()

    def wait(self, tow_ms: int) -> None:
        """Take the time from another stream. After a second of it, an epoch that lacks its last message goes out."""
        self._assembler.wait(tow_ms)

    def take_frame(self, protocol: int, message: int, frame: memoryview) -> None:
        self._listener.on_frame(protocol, message, frame)
        if protocol == RTCM:
            self.rejected += not self._rtcm(message, frame)
        elif protocol == UBX:
            self.rejected += not self._ubx(message, frame)

    def _module(self, name: str) -> "Any":
        # An import statement costs a board tens of thousands of instructions, even for a module that is loaded.
        if name not in self._modules:
            self._modules[name] = __import__("lanefix_rover.wire." + name, None, None, ("decode",))
        return self._modules[name]

    def _ubx(self, message: int, frame: memoryview) -> bool:
        if message == RAWX:
            return self._module("rawx").decode(frame, self._assembler, self._calendar)
        if message == SFRBX:
            if not self.collector:
                self.collector = self._module("sfrbx").Collector(self._calendar, self._listener.on_ephemeris)
            return self.collector.take(frame)
        return True

    def _rtcm(self, message: int, frame: memoryview) -> bool:
        if 1070 < message < 1138 and 0 < message % 10 < 8:
            return self._observations(frame, 78, self._msm(message, frame))
        if 1000 < message < 1005 or 1008 < message < 1013:
            usable = True
            if message in (1004, 1012):
                system = GPS if message == 1004 else GLONASS
                usable = self._module("rtcm_legacy").decode(system, frame, self._assembler, self._calendar)
            return self._observations(frame, 78 if message < 1005 else 75, usable)
        if message in (1019, 1020, 1042, 1044, 1045, 1046):
            record = self._module("rtcm_ephemeris").decode(message, frame, self._calendar)
            if record:
                self._listener.on_ephemeris(record)
            return bool(record)
        if message in (1005, 1006):
            return self._station(message, frame)
        if message == 1032:
            return self._physical_station(frame)
        if message == 1013:
            return self._date(frame)
        return message != 1230 or self._glonass_biases(frame)

    def _observations(self, frame: memoryview, more_bit: int, usable: bool) -> bool:
        """Any observation message can end an epoch, even one of a kind that is not decoded."""
        if len(frame) > 13 and not unsigned(frame, more_bit, 1):
            self._assembler.end()
        return usable

    def _msm(self, message: int, frame: memoryview) -> bool:
        system, level = _MSM_SYSTEMS[message // 10 - 107], message % 10
        if system == 255 or level < 4:
            return True
        assembler = self._assembler
        tow_ms = unsigned(frame, 48, 30)
        if system == GLONASS:
            tow_ms = assembler.glonass_tow_ms(tow_ms >> 27, tow_ms & 0x7FFFFFF)
        elif system == BEIDOU:
            tow_ms = assembler.beidou_tow_ms(tow_ms)
        if not 0 <= tow_ms < WEEK_MS or len(frame) < 28:
            return False
        if assembler.begin(FROM_MSM, system, tow_ms, unsigned(frame, 36, 12)):
            rows = assembler.room(8 * len(frame) // _CELL_BITS[level - 4])
            count = self.msm_rows(frame, system, level, rows, assembler.epoch.count, self._calendar.glonass_channels)
            if count < 0:
                return False
            assembler.added(FROM_MSM, system, count)
        return True

    def _station(self, message: int, frame: memoryview) -> bool:
        ecef_01mm = _position(frame, 58, 40) if len(frame) >= (25 if message == 1005 else 27) else None
        if not ecef_01mm:
            return False
        station = Station(unsigned(frame, 36, 12), ecef_01mm, unsigned(frame, 176, 16) if message == 1006 else 0)
        last, self._last_station = self._last_station, station
        if self._physical and self._physical[0] == station.station_id:
            station.physical_01mm = self._physical[1]
        elif last and last.station_id == station.station_id and last.ecef_01mm == ecef_01mm:
            station.physical_01mm = last.physical_01mm
        self._physical = None
        self._listener.on_station(station)
        return True

    def _physical_station(self, frame: memoryview) -> bool:
        """Message 1032 completes its virtual station's last and next positions, and stays until that station moves."""
        ecef_01mm = _position(frame, 66, 38) if len(frame) >= 26 else None
        if ecef_01mm:
            self._physical, last = (unsigned(frame, 36, 12), ecef_01mm), self._last_station
            if last and last.station_id == self._physical[0]:
                last.physical_01mm = ecef_01mm
        return bool(ecef_01mm)

    def _date(self, frame: memoryview) -> bool:
        days, second, leap_s = unsigned(frame, 48, 16) - _GPS_FIRST_MJD, unsigned(frame, 64, 17), unsigned(frame, 86, 8)
        if len(frame) < 15 or second > 86_400 or days == -_GPS_FIRST_MJD:
            return False
        week, day = divmod(days & 0xFFFF, 7)  # the 16 bits of the modified Julian date wrap in 2038
        known = 0 < leap_s < 128
        tow_ms = day * DAY_MS + 1000 * (second + (leap_s if known else self._calendar.leap_seconds))
        self._calendar.set_date(week + tow_ms // WEEK_MS, tow_ms % WEEK_MS, leap_s if known else -1)
        return True

    def _glonass_biases(self, frame: memoryview) -> bool:
        biases_mm = []
        bit = 56
        for signal in range(4):
            bias = _NO_BIAS
            if unsigned(frame, 52 + signal, 1):
                bias = unsigned(frame, bit, 16)
                bit += 16
            biases_mm.append(None if bias == _NO_BIAS else 20 * ((bias ^ _NO_BIAS) - _NO_BIAS))
        if bit > 8 * len(frame) - 24:
            return False
        self._listener.on_glonass_biases(unsigned(frame, 36, 12), unsigned(frame, 48, 1) == 1, tuple(biases_mm))
        return True


def _position(frame: memoryview, bit: int, step: int) -> "tuple[int, int, int] | None":
    """Three coordinates of 38 bits, if they lie near the Earth's surface. A base that is surveying in sends zeros."""
    places = range(bit, bit + 3 * step, step)
    x, y, z = [((unsigned(frame, at, 8) ^ 128) - 128 << 30) + unsigned(frame, at + 8, 30) for at in places]
    return (x, y, z) if 6340**2 < (x * x + y * y + z * z) // 10**14 < 6400**2 else None  # km
