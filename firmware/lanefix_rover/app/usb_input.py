"""Sorts what comes in on the USB port into corrections, a driver's requests, keys and noise.

MicroPython would take every byte 3 for Ctrl-C, and binary data are full of them. So that is turned off while the rover
runs, and a byte 3 counts only where a person or a tool for MicroPython can have sent it: with no binary data around.
"""

from lanefix_models.compat import const
from lanefix_rover.app.terminal import Terminal, has_noise

TYPE_CHECKING = False
if TYPE_CHECKING:
    from lanefix_rover.app.parts import Parts
    from lanefix_rover.app.usb_frames import UsbFrames

_READ_BYTES = const(96)  # about 5 ms on a Pico 2
_PAUSE_MS = const(100)  # longer than any gap within one write of a program; Ctrl-C takes effect after it
_CALM_MS = const(250)  # after noise, keys count again once the line has been silent for so long
_GONE_MS = const(3000)  # the longest wait for the rest of a frame
_CTRL_C = b"\3"
_LEAVING = (b"\r\3\r", b"\r\3\3")  # how mpremote and its like begin. What they send next is for MicroPython to read.
_PROGRAM = b"\x15@"  # how the host's commands begin: Ctrl-U and @
_REPL_KEYS = const(4)  # a tool may send Ctrl-A to Ctrl-D just after its Ctrl-C


class UsbInput:
    """`poll` raises KeyboardInterrupt for Ctrl-C."""

    def __init__(self, parts: "Parts") -> None:
        self.terminal = Terminal(parts)
        self._parts = parts
        self._chunk = memoryview(bytearray(_READ_BYTES))
        self._frames: "UsbFrames | None" = None
        self._heard_ms = 0
        self._is_paused = True
        self._is_deaf = self._is_interrupted = False
        self._burst = b""  # the last bytes since a pause
        self._maybe_keys: bytes | None = None  # all of those, while they come in the middle of a frame and are text

    def poll(self, now_ms: int) -> bool:
        """Do one piece of work, and return whether there was any."""
        if self.terminal.poll(now_ms):
            return True
        count = self._parts.hardware.read_keys(self._chunk[:1] if self._burst.endswith(_CTRL_C) else self._chunk)
        data = bytes(self._chunk[:count])
        if count:
            self._hear(data, now_ms)
        ubx = self._parts.output.ubx
        if data := ubx.usb.sift(data, now_ms) if ubx else data:
            self._sort(data)
        if not count:
            self._wait(now_ms - self._heard_ms)
        elif self._burst in _LEAVING and (self._is_interrupted or self._maybe_keys):
            raise KeyboardInterrupt
        return self.terminal.unload_unused(now_ms) or count > 0

    def _hear(self, data: bytes, now_ms: int) -> None:
        if self._is_paused:
            self._is_paused, self._burst = False, b""
            self._maybe_keys = b"" if self._frames and self._frames.is_within_frame() else None
        self._heard_ms, self._burst = now_ms, (self._burst + data)[-3:]

    def _wait(self, silent_ms: int) -> None:
        """Only a look that finds nothing shows a silence, since bytes wait unread while the rover works."""
        if silent_ms >= _PAUSE_MS and not self._is_paused:
            self._is_paused = True
            if self._maybe_keys and self._frames:  # the frame's sender has gone, and someone else has the port
                self._frames.abandon()
                self._is_deaf = False
                self._take_keys(self._maybe_keys)
            elif self._frames and self._frames.holds_text():
                self._frames.flush()
            self._maybe_keys = None
            if self._is_interrupted:
                raise KeyboardInterrupt
            self.terminal.confirm()
        if silent_ms >= _CALM_MS:
            self._is_deaf = False
        if silent_ms >= _GONE_MS and self._frames and self._frames.is_within_frame():
            self._frames.flush()  # which finds any frames and commands behind a false start

    def _sort(self, data: bytes) -> None:
        if self._maybe_keys is not None:
            is_text = len(self._maybe_keys) < 4 * _READ_BYTES and max(data) < 128 and not has_noise(data)
            self._maybe_keys = self._maybe_keys + data if is_text else None
        if not self._frames and (b"\xd3" in data or b"\xb5" in data):
            from lanefix_rover.app.usb_frames import UsbFrames

            self._frames = UsbFrames(self._parts, self._take_keys, self._take_frame)
        if self._frames and (self._frames.is_within_frame() or b"\xd3" in data or b"\xb5" in data):
            self._frames.feed(data)
            if not self._frames.is_within_frame():
                self._maybe_keys = None
        else:
            self._take_keys(data)

    def _take_frame(self) -> None:
        self._maybe_keys, self._is_interrupted = None, False

    def _take_keys(self, data: bytes) -> None:
        """Bytes that are in no frame. Those around noise are noise too, even if they look like text."""
        if self._is_interrupted and min(data) > 0 and max(data) <= _REPL_KEYS:
            return
        may_stop = self._is_interrupted or _CTRL_C in data
        if not self._is_deaf and (has_noise(data) or (may_stop and max(data) > 127)):
            self._is_deaf = True
            self._is_interrupted = False
            self.terminal.take_back()
        if self._is_deaf:
            at = data.rfind(_PROGRAM)
            if at < 0 or has_noise(data[at:]):
                return
            data, self._is_deaf = data[at:], False
        self._is_interrupted |= _CTRL_C in data
        if not self._is_interrupted:
            self.terminal.take(data)
