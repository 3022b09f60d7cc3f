"""What a base on this computer may listen to besides a receiver: a board that is a base, or a file."""

import datetime as dt
import logging
import re
import threading
import time
from collections.abc import Iterator
from pathlib import Path

from lanefix.device.computer.hardware import Hardware
from lanefix.device.computer.receiver_port import ReceiverPort
from lanefix.formats.rtcm_encoder import Encoder, encode_ephemeris, glonass_channels_of
from lanefix.formats.text import printable
from lanefix.replay.broadcast import Broadcast
from lanefix.replay.loading import dated_source
from lanefix.replay.sources import EncodedSource, Source

_ASK_EVERY_S = 1.0
_QUIET_S = 3.0
_SHARE, _UNSHARE, _WHY = b"\x15@share on\r", b"\x15@share off\r", b"\x15@why\r"
_FIRST_LINE_OF_WHY = re.compile(rb"@ ((?:The base sends nothing|No fix|The position is fixed)[^\r\n]*)\r\n")
_MOST_HELD_BYTES = 1024
_IDLE_STEP_MS = 500
_LONGEST_PAUSE_MS = 30_000  # a longer one in a file is cut to this
_log = logging.getLogger(__name__)


class ReceiverOrBoard(ReceiverPort):
    """While no epochs come, it asks a board to share its RTCM 3, and why it sends none. A receiver ignores that."""

    def __init__(self, name: str) -> None:
        super().__init__(name)
        self._held, self._said = b"", ""
        self._is_board = False
        self._frames, self._ask_at_s = 0, 0.0

    def readinto(self, buffer: memoryview, size: int) -> int:
        size = super().readinto(buffer, size)
        self._held = (self._held + buffer[:size])[-_MOST_HELD_BYTES:]
        self._is_board |= b"@ok\r\n" in self._held
        if found := _FIRST_LINE_OF_WHY.search(self._held):
            self._held, line = self._held[found.end() :], printable(found[1].decode(errors="replace"))
            text = line if line.startswith("The base") else "it is a rover; make it a base with `set role base`"
            if re.sub(r"\d", "", text) != self._said:
                self._said = re.sub(r"\d", "", text)
                _log.warning("warning: %s: the board says: %s", self.name, text)
        return size

    def ask_if_quiet(self, epochs: int) -> None:
        """Call it often, with the count of epochs so far."""
        if epochs != self._frames:
            self._frames, self._ask_at_s, self._said = epochs, time.monotonic() + _QUIET_S, ""
        elif self.connection == "uart" and time.monotonic() >= self._ask_at_s:
            self._ask_at_s = time.monotonic() + (_QUIET_S if self._is_board else _ASK_EVERY_S)
            self.write(_SHARE + _WHY * self._is_board)

    def close(self) -> None:
        if self._is_board:
            self.write(_UNSHARE)
        super().close()


class FilePort:
    """A file's epochs as a receiver would send them. `next_ms` is when the next is due, or None after the last."""

    connection = "file"

    def __init__(self, path: Path, date: dt.date | None) -> None:
        self.has_bytes = threading.Event()
        self._pieces = _timed_pieces(dated_source([path], date))
        self._received = bytearray()
        self._time_ms, self._piece = next(self._pieces)
        self.next_ms: int | None = 0

    def play_until(self, now_ms: int) -> None:
        """Let the next epoch arrive, if it is due and the last has been read."""
        if self.next_ms is not None and self.next_ms <= now_ms and not self._received:
            self._received += self._piece
            before_ms, (self._time_ms, self._piece) = self._time_ms, next(self._pieces, (-1, b""))
            step_ms = min(max(self._time_ms - before_ms, 0), _LONGEST_PAUSE_MS)
            self.next_ms = None if self._time_ms < 0 else self.next_ms + step_ms

    def any(self) -> int:
        return len(self._received)

    def readinto(self, buffer: memoryview, size: int) -> int:
        buffer[:size] = self._received[:size]
        del self._received[:size]
        return size

    def write(self, data: bytes) -> int:
        return len(data)

    def init(self, baud: int) -> None:
        """It has no rate."""

    def close(self) -> None:
        self.next_ms = None


class FileHardware(Hardware):
    """Its clock is the file's, at `speed` times the computer's or, with None, as fast as can be. Call `play`."""

    def __init__(self, port: FilePort, folder: Path, speed: float | None) -> None:
        super().__init__(port, folder)
        self.has_ended = False
        self._port, self._speed = port, speed
        self._file_ms, self._began_s = 0, 0.0

    def play(self) -> None:
        """Begin."""
        self._began_s = time.monotonic()

    def now_ms(self) -> int:
        return self._file_ms

    def lap_us(self) -> int:
        return 0  # a load means nothing on this clock

    def rest(self, chunk_bytes: int) -> None:
        if self.keys or self._port.any() or not self._began_s:
            return
        if self._port.next_ms is None:
            self.has_ended = True
            super().rest(chunk_bytes)
            return
        until_ms = min(self._port.next_ms, self._file_ms + _IDLE_STEP_MS)
        if self._speed and (due_ms := int(1000 * self._speed * (time.monotonic() - self._began_s))) < until_ms:
            super().rest(chunk_bytes)
            until_ms = due_ms
        self._file_ms = until_ms
        self._port.play_until(until_ms)


def _timed_pieces(source: Source) -> Iterator[tuple[int, bytes]]:
    """The date and any position come first. The start is warm, as a replay's is."""
    site, encoder = source.observations.site, Encoder()
    head = encoder.time(source.first_ms)
    if site.antenna_ecef_m:
        head += encoder.station(site.antenna_ecef_m, site.antenna_delta_enu_m[2] or None)
    head += encoder.descriptors(site.antenna, site.receiver)
    strays = source.stray_ephemerides() if isinstance(source, EncodedSource) else []
    broadcast = Broadcast(strays, source.ephemerides, source.first_ms)
    for tick, data in source.pieces(glonass_channels_of(strays) | source.glonass_channels):
        yield tick.time_ms, head + b"".join(map(encode_ephemeris, broadcast.heard(tick.keys, tick.time_ms))) + data
        head = b""
