"""The frames among the bytes that come in on the USB port. Loaded when the first may have begun."""

from lanefix_rover.app.corrections import HOST
from lanefix_rover.app.terminal import has_noise
from lanefix_rover.wire.framer import NMEA, RAWX, RTCM, SFRBX, Framer

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from lanefix_rover.app.parts import Parts


class UsbFrames(Framer):
    """Only a base's whole frames count as corrections, so that noise cannot take the place of another source."""

    def __init__(self, parts: "Parts", on_keys: "Callable[[bytes], None]", on_frame: "Callable[[], None]") -> None:
        super().__init__()
        self._parts, self._on_keys, self._on_frame = parts, on_keys, on_frame

    def is_within_frame(self) -> bool:
        """Whether a frame may have begun, and has not ended."""
        return self._held > 0

    def holds_text(self) -> bool:
        """Whether that beginning is only text, such as the µ of UTF-8, whose last byte is UBX's first."""
        return self._held > 0 and self._buffer[0] != RTCM and not has_noise(bytes(self._buffer[: self._held]))

    def abandon(self) -> None:
        """Forget that beginning."""
        self._held = 0

    def take_frame(self, protocol: int, message: int, frame: memoryview) -> None:
        self._on_frame()
        if protocol == RTCM or (protocol != NMEA and message in (RAWX, SFRBX)):
            self._parts.corrections.offer(HOST, frame, self._parts.hardware.now_ms())

    def take_other(self, data: memoryview) -> None:
        self._on_keys(bytes(data))
