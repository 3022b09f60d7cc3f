"""A base's messages on the link UART, within what its baud rate can carry."""

from lanefix_models.compat import const
from lanefix_rover.app.base.schedule import Schedule
from lanefix_rover.app.link import Link

TYPE_CHECKING = False
if TYPE_CHECKING:
    from lanefix_rover.app.hardware import Hardware

_PIECE_BYTES = const(256)
_LATE_MS = const(150)  # an epoch that would wait longer behind others is left out: the next is of more use
_FILL_MS = const(800)  # ephemerides are added until the line is busy for so long
_STARVED_MS = const(4500)  # after which one is added in any case


class Radio:
    """`skipped` counts the epochs that it had no time for, and `epoch_bytes` is the size of the latest."""

    def __init__(self, hardware: "Hardware") -> None:
        self.sent_bytes = self.skipped = self.epoch_bytes = 0
        self._link, self._schedule = Link(hardware), Schedule()
        self._unsent: list[memoryview] = []  # never joined: a heap that a rover has used may have no gap of 4 KB
        self._baud = self._free_ms = self._roomy_ms = 0

    def set_baud(self, baud: int) -> None:
        """Change the rate."""
        self._baud = baud
        self._link.set_baud(baud)

    def send(self, station: bytes, date: bytes, observations: bytes, orbits: dict[int, bytes], now_ms: int) -> None:
        """Queue an epoch, with whatever else is due."""
        self._free_ms, self.epoch_bytes = max(self._free_ms, now_ms), len(observations)
        if self._free_ms - now_ms > _LATE_MS:
            self.skipped += 1
            if self._free_ms - now_ms > _FILL_MS:
                return
        else:
            self._queue(self._schedule.station(station, date, now_ms) + observations)
        room_bytes = (now_ms + _FILL_MS - self._free_ms) * (self._baud // 10) // 1000
        if room_bytes > 0 or now_ms - self._roomy_ms > _STARVED_MS:
            self._roomy_ms = now_ms
            for frame in self._schedule.ephemerides(orbits, max(room_bytes, 1), now_ms):
                self._queue(frame)

    def poll(self) -> bool:
        """Hand the UART a piece if it has room, and return whether it did."""
        if not (self._unsent and self._link.has_room(_PIECE_BYTES)):
            return False
        piece = b""
        while self._unsent and len(piece) < _PIECE_BYTES:
            first, size = self._unsent.pop(0), _PIECE_BYTES - len(piece)
            piece += bytes(first[:size])
            if len(first) > size:
                self._unsent.insert(0, first[size:])
        self._link.write(piece)
        return True

    def _queue(self, data: bytes) -> None:
        self._unsent.append(memoryview(data))
        self.sent_bytes += len(data)
        self._free_ms += 10_000 * len(data) // self._baud
