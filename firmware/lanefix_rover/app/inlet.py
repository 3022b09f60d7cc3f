"""The receiving side of a UART, read in bulk and without waiting."""

from lanefix_models.compat import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

CHUNK_BYTES = const(256)  # under the smallest epoch of a dual-frequency receiver, and a few milliseconds' decoding
MOST_CHUNK_BYTES = const(896)  # half an epoch of 27 satellites


class Inlet:
    """Hands over chunks of up to `most_bytes`."""

    def __init__(self, uart: "Any", buffer_bytes: int, most_bytes: int = CHUNK_BYTES) -> None:
        self.waiting = 0  # bytes behind the latest chunk
        self.arrived_ms = 0  # the latest chunk was not complete before this time
        self.overruns = 0  # times that the buffer was found full, so that bytes were probably lost
        self._uart = uart
        self._full_bytes = buffer_bytes - 128  # the esp32 driver stops when a whole FIFO no longer fits
        self._chunk = memoryview(bytearray(most_bytes))
        self._looked_ms = 0
        self._seen = 0  # bytes still waiting that had come by the look after `arrived_ms`
        self._grew_ms = 0

    def was_arriving(self, time_ms: int) -> None:
        """Take note that the bytes which the next look finds had not all come by this time."""
        self._looked_ms = time_ms

    def take(self, now_ms: int, least_bytes: int, most_bytes: int) -> "memoryview | None":
        """The next chunk, valid until the next call. It has under `least_bytes` only if the line has gone quiet."""
        count = self._uart.any()
        grew = count > self.waiting
        if grew:
            self._grew_ms = self._looked_ms
            self.overruns += count >= self._full_bytes
        self._looked_ms, self.waiting = now_ms, count
        if not count or (grew and count < least_bytes):
            return None
        # Asking for more than has come would make the driver wait for as long as bytes keep coming.
        size = self._uart.readinto(self._chunk, min(count, most_bytes)) or 0
        if size > self._seen:
            self._seen, self.arrived_ms = count, self._grew_ms
        self._seen -= size
        self.waiting -= size
        return self._chunk[:size]
