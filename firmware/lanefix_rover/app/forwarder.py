"""Passes the base's RTCM 3 on to the receiver, for its own RTK engine. Loaded only with `forward_corrections`."""

from lanefix_models.compat import const
from lanefix_rover.wire.framer import RTCM, Framer

TYPE_CHECKING = False
if TYPE_CHECKING:
    from lanefix_rover.app.receiver import Receiver

_MOST_WAITING_BYTES = const(3072)  # two epochs of MSM7 under a full sky
_PIECE_BYTES = const(240)  # what the UART's buffer takes without a wait


class Forwarder(Framer):
    """Takes whole RTCM frames alone, so that nobody who sends corrections can send the receiver a command."""

    def __init__(self, receiver: "Receiver") -> None:
        super().__init__()
        self.sent_bytes = self.lost_frames = 0
        self._receiver = receiver
        self._waiting = b""
        self._free_ms = 0

    def take_frame(self, protocol: int, message: int, frame: memoryview) -> None:
        if protocol == RTCM and self._receiver.is_found():
            if len(self._waiting) + len(frame) <= _MOST_WAITING_BYTES:
                self._waiting += bytes(frame)
            else:
                self.lost_frames += 1

    def poll(self, now_ms: int) -> bool:
        """Send a piece if the last has left, and return whether it did."""
        if not self._receiver.is_found():  # its set-up has the wire, perhaps at another baud rate
            self._waiting = b""
        if not self._waiting or now_ms < self._free_ms:
            return False
        size = self._receiver.uart.write(self._waiting[:_PIECE_BYTES]) or 0
        self._waiting, self._free_ms = self._waiting[size:], now_ms + 1 + 10_000 * size // self._receiver.baud
        self.sent_bytes += size
        return size > 0
