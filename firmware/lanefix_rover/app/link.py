"""The sending side of the link UART. A full buffer would cut a message on one port and block on another."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from lanefix_rover.app.hardware import Hardware


class Link:
    """Works out from the baud rate how much is still on its way, and takes whole messages or none."""

    def __init__(self, hardware: "Hardware") -> None:
        self._hardware = hardware
        self._bytes_a_second = self._free_ms = self._epoch_bytes = 0
        self._rate_hz = 1
        self.is_wired = True  # unless a second receiver has its UART

    def set_baud(self, baud: int) -> None:
        """Change the rate, unless it is the present one."""
        if self._bytes_a_second != baud // 10:
            self._bytes_a_second = baud // 10
            self._hardware.link.init(baud)

    def has_room_for_epoch(self, size: int, rate_hz: int) -> bool:
        """Whether to send an epoch's messages. They wait behind others only if the link can catch up afterwards."""
        self._epoch_bytes, self._rate_hz, queued = size, rate_hz, self._queued_bytes()
        return self.has_room(size) and (not queued or size * rate_hz < self._bytes_a_second)

    def has_room_between_epochs(self, size: int) -> bool:
        """Whether the link can carry so many more bytes once a second, and the buffer takes them now."""
        spare_bytes = self._bytes_a_second - self._epoch_bytes * self._rate_hz
        return (size < spare_bytes or not self.is_wired) and self.has_room(size)

    def has_room(self, size: int) -> bool:
        """Whether the buffer takes so many bytes now."""
        return size + self._queued_bytes() + self._bytes_a_second // 1000 <= self._hardware.link.tx_bytes

    def write(self, data: "bytes | memoryview") -> None:
        """Send bytes for which there is room."""
        if data and self.is_wired:
            self._hardware.link.write(data)
            span_ms = (1000 * len(data) + self._bytes_a_second // 2) // self._bytes_a_second
            self._free_ms = max(self._free_ms, self._hardware.now_ms()) + span_ms

    def _queued_bytes(self) -> int:
        return (max(self._free_ms - self._hardware.now_ms(), 0) * self._bytes_a_second + 999) // 1000
