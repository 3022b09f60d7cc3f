"""Whether the board keeps up with its receiver."""

_WINDOW_MS = 3000  # load and latency are reported over this long


class Pace:
    """Measures load and latency, and tells which epochs are too old to solve."""

    def __init__(self) -> None:
        self.epochs = 0  # solved
        self.dropped = 0
        self.load_percent = 0
        self.latency_ms = 0  # the longest from an epoch's last byte to its NMEA
        self._epoch_bytes = 0  # a running mean
        self._bytes = -1  # since the last epoch; -1 before the first
        self._window_at_ms = self._busy_ms = self._worst_ms = 0

    def is_behind(self, waiting_bytes: int) -> bool:
        """Whether the better part of a newer epoch is waiting."""
        return 0 < self._epoch_bytes <= 2 * waiting_bytes

    def count(self, size: int, solved: int, dropped: int) -> None:
        """Take note of a chunk from the receiver, and of the epochs that it completed."""
        self.epochs += solved
        self.dropped += dropped
        if self._bytes >= 0:
            self._bytes += size
        if solved or dropped:
            if self._bytes > 0:
                each = self._bytes // (solved + dropped)
                self._epoch_bytes = (3 * (self._epoch_bytes or each) + each) // 4
            self._bytes = 0

    def delivered(self, latency_ms: int) -> None:
        """Take note of one epoch's latency."""
        self._worst_ms = max(self._worst_ms, latency_ms)

    def spend(self, busy_ms: int, now_ms: int) -> None:
        """Take note of one pass of the main loop."""
        self._busy_ms += busy_ms
        if now_ms - self._window_at_ms >= _WINDOW_MS:
            self.load_percent = 100 * self._busy_ms // (now_ms - self._window_at_ms)
            self.latency_ms = self._worst_ms
            self._window_at_ms, self._busy_ms, self._worst_ms = now_ms, 0, 0
