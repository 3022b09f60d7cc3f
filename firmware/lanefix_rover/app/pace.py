"""Whether the board keeps up with its receiver, and the lower rate that it gives when it cannot."""

from lanefix_models.compat import const
from lanefix_rover.app.inlet import CHUNK_BYTES, MOST_CHUNK_BYTES

_WINDOW_MS = const(3000)  # load and latency are reported over this long
_STALE_MS = const(100)  # an epoch that has waited this long gives way to a newer one
_FULL_PERCENT = const(98)  # a window as busy as this has had no time to spare
_ROOMY_PERCENT = const(90)  # a higher rate is tried if its load would be less
_PATIENT_PERCENT = const(70)  # a busier board needs every moment for its chores
_MOST_STRIDE = const(20)


class Pace:
    """Measures load and latency, and tells which epochs to solve: one in every `stride`, unless it is too old."""

    def __init__(self, buffer_bytes: int) -> None:
        self.epochs = 0  # solved
        self.dropped = 0
        self.stride = 1
        self.chunk_bytes = CHUNK_BYTES  # less than an epoch, so that each is solved or dropped alone
        self.load_percent = 0
        self.latency_ms = 0  # the longest from an epoch's last byte to its NMEA
        self._most_waiting_bytes = buffer_bytes // 2
        self._epoch_bytes = 0  # a running mean
        self._bytes = -1  # since the last epoch; -1 before the first
        self._passed = 0  # epochs dropped since the last that was solved
        self._window_at_ms = self._busy_us = self._epochs_us = self._worst_ms = self._window_epochs = 0

    def should_solve(self, size: int, waiting_bytes: int, rate_hz: int) -> bool:
        """Whether to solve an epoch that ends in a chunk of this size, with so many more bytes behind that."""
        if self._passed + 1 < self.stride:
            return False
        waiting_bytes += max(0, min(self._bytes + size - self._epoch_bytes, size))  # the chunk's own newer bytes
        if not 0 < self._epoch_bytes <= 2 * waiting_bytes:  # less than half of a newer epoch
            return True
        return (
            1000 * waiting_bytes < _STALE_MS * rate_hz * self._epoch_bytes and waiting_bytes < self._most_waiting_bytes
        )

    def least_bytes(self) -> int:
        """How many of the receiver's bytes are worth reading between two chores: a chunk, or the rest of the epoch."""
        return min(self._epoch_bytes - (self._epoch_bytes >> 3) - self._bytes, self.chunk_bytes)

    def should_wait(self) -> bool:
        """Whether a chore would delay the epoch that is arriving, and the board has the time to wait for it."""
        is_near_its_end = 0 < self._bytes < self._epoch_bytes <= self._bytes + self.chunk_bytes
        return is_near_its_end and self.load_percent < _PATIENT_PERCENT

    def count(self, size: int, solved: int, dropped: int) -> None:
        """Take note of a chunk from the receiver, and of the epochs that it completed."""
        if self._bytes >= 0:
            self._bytes += size
        if solved or dropped:
            self.epochs += solved
            self.dropped += dropped
            self._window_epochs += solved
            self._passed = 0 if solved else self._passed + dropped
            if self._bytes > 0:
                each = self._bytes // (solved + dropped)
                mean = (3 * (self._epoch_bytes or each) + each) // 4
                self._epoch_bytes = min(mean, 3 * each // 2)  # a burst of navigation words is soon forgotten
                self.chunk_bytes = min(max(3 * min(each, self._epoch_bytes) // 4, CHUNK_BYTES), MOST_CHUNK_BYTES)
            self._bytes = 0

    def delivered(self, latency_ms: int) -> None:
        """Take note of one epoch's latency."""
        self._worst_ms = max(self._worst_ms, latency_ms)

    def spend(self, busy_us: int, has_solved: bool, now_ms: int) -> None:
        """Take note of one pass of the main loop."""
        self._busy_us += busy_us
        if has_solved:
            self._epochs_us += busy_us
        if now_ms - self._window_at_ms >= _WINDOW_MS:
            self._end_window(now_ms - self._window_at_ms)
            self._window_at_ms = now_ms

    def _end_window(self, span_ms: int) -> None:
        self.load_percent, self.latency_ms = min((self._busy_us + 5 * span_ms) // (10 * span_ms), 100), self._worst_ms
        stride = self.stride
        if self.load_percent >= _FULL_PERCENT:
            # Solving fewer helps only if the epochs are what takes the time, and not one long stall.
            self.stride += stride < _MOST_STRIDE and self._window_epochs > 1 and 3 * self._epochs_us > self._busy_us
        elif stride > 1 and self._busy_us + self._epochs_us // (stride - 1) < 10 * _ROOMY_PERCENT * span_ms:
            self.stride -= 1
        self._busy_us = self._epochs_us = self._worst_ms = self._window_epochs = 0
