"""A pretend receiver on a UART: a u-blox as it leaves the factory, or one that only ever sends."""

import struct

from lanefix_rover.wire import ubx
from lanefix_rover.wire.framer import RAWX, UBX, Framer

_MON_VER, _CFG_VALSET, _ACK_ACK = 0x0A04, 0x068A, 0x0501
_BAUD_KEY, _RAWX_KEY, _NMEA_KEY = 0x40520001, 0x209102A5, 0x10740002  # on UART1
_PERIOD_KEY = 0x30210001
_PERIODS_MS = (25, 60_000)  # the shortest is a u-blox's; the longest is the simulator's
_TAG_SLACK_MS = 12  # time tags wander either side of the round time
_VALUE_BYTES = {1: 1, 2: 1, 3: 2, 4: 4, 5: 8}  # by bits 28 to 30 of a key
_VERSION = b"EMULATED".ljust(40, b"\0")
_SENTENCE = b"$GNGGA,,,,,,0,00,99.99,,,,,,*56\r\n"


class EmulatedReceiver(Framer):
    """Sends at its own baud rate, so that a board at another rate hears only noise."""

    def __init__(self, is_ublox: bool) -> None:
        super().__init__()
        self._is_ublox = is_ublox
        self.configuration = {_BAUD_KEY: 38400 if is_ublox else 230400, _RAWX_KEY: not is_ublox, _NMEA_KEY: is_ublox}
        self._unsent = bytearray()
        self._sent_ms = 0

    @property
    def baud(self) -> int:
        """The rate at which it sends and listens."""
        return self.configuration[_BAUD_KEY]

    @property
    def period_ms(self) -> int | None:
        """The time between epochs that it is set to, or None for a receiver that takes no settings."""
        period_ms = self.configuration.get(_PERIOD_KEY, 1000)
        return min(max(period_ms, _PERIODS_MS[0]), _PERIODS_MS[1]) if self._is_ublox else None

    def is_measuring(self, board_baud: int) -> bool:
        """Whether measurements would reach the board."""
        return bool(self.configuration[_RAWX_KEY]) and board_baud == self.baud

    def hear(self, data: bytes, board_baud: int) -> None:
        """Take bytes from the board."""
        if self._is_ublox and board_baud == self.baud:
            self.feed(data)

    def queue(self, data: bytes) -> None:
        """Add bytes to those waiting to be sent."""
        self._unsent += data

    def send(self, now_ms: int, board_baud: int) -> bytes:
        """What has crossed the wire since the last call."""
        if self.configuration[_NMEA_KEY] and now_ms // 1000 != self._sent_ms // 1000 and not self._unsent:
            self.queue(_SENTENCE)
        count = (now_ms - self._sent_ms) * self.baud // 10_000
        data, self._sent_ms = bytes(self._unsent[:count]), now_ms
        del self._unsent[:count]
        return data if board_baud == self.baud else b"\xf0" * len(data)

    def take_frame(self, protocol: int, message: int, frame: memoryview) -> None:
        if protocol == UBX and message == _MON_VER:
            self.queue(ubx.frame(_MON_VER, _VERSION))
        elif protocol == UBX and message == _CFG_VALSET:
            items = bytes(frame[10:-2])
            while items:
                key = int.from_bytes(items[:4], "little")
                end = 4 + _VALUE_BYTES.get(key >> 28, len(items))
                self.configuration[key], items = int.from_bytes(items[4:end], "little"), items[end:]
            self.queue(ubx.frame(_ACK_ACK, struct.pack(">H", _CFG_VALSET)))


class Thinner(Framer):
    """Leaves epochs out of a u-blox's stream, so that it is no faster than the receiver is set to."""

    def __init__(self) -> None:
        super().__init__()
        self._kept = bytearray()
        self._period_ms = self._slot = -1

    def thin(self, data: bytes, period_ms: int) -> bytes:
        """The whole frames in the stream's next bytes, less all but the first epoch in each period."""
        self._period_ms, self._kept = period_ms, bytearray()
        self.feed(data)
        return bytes(self._kept)

    def take_frame(self, protocol: int, message: int, frame: memoryview) -> None:
        if protocol == UBX and message == RAWX and len(frame) >= 16:
            tow_s = struct.unpack_from("<d", frame, 6)[0]
            last_slot, self._slot = self._slot, (1000 * tow_s + _TAG_SLACK_MS) // self._period_ms
            if self._slot == last_slot:
                return
        self._kept += frame
