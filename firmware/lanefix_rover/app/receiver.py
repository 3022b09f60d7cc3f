"""The receiver: whether it is heard, and what to tell the user when it is not."""

import struct

from lanefix_models.compat import const
from lanefix_rover.app.optional import unload
from lanefix_rover.app.receiver_state import SILENT, ReceiverState
from lanefix_rover.wire.framer import NMEA, UBX

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from lanefix_rover.app.receiver_setup import Setup
    from lanefix_rover.app.settings import Settings

_QUIET_MS = const(5000)  # with no UBX or RTCM frame, after which a receiver counts as lost
_STRAGGLE_MS = const(2000)  # bytes that come later than this after the last frame are NMEA, or at another baud rate
_SEARCH_ANYWAY_MS = const(35_000)  # above the 30 s between the epochs of the slowest streams
_NAV_PVT = const(0x0107)


class Receiver(ReceiverState):
    """Watches the receiver's stream, and has the receiver found and set up whenever it is lost."""

    def __init__(self, uart: "Any", settings: "Settings", connection: str = "uart") -> None:
        super().__init__(uart, settings, connection)
        self.separation_01mm: int | None = None  # the receiver's own geoid
        self._setup: Setup | None = None
        self._wants_setup = True
        self._framed = False
        self._frame_ms = self._epoch_ms = 0

    def set_up_again(self) -> None:
        """Search and set up afresh, as after a change of settings."""
        self._setup, self._wants_setup = None, True

    def is_found(self) -> bool:
        """Whether the search and the set-up are over."""
        return not (self._setup or self._wants_setup)

    def on_frame(self, protocol: int, message: int, frame: memoryview) -> None:
        """Take one valid frame."""
        if self._setup:
            self._setup.on_frame(protocol, message, frame)
        if protocol == NMEA:
            if bytes(frame[3:7]) == b"GGA,":
                self._read_gga(bytes(frame).split(b","))
            return
        self._framed = True
        if protocol == UBX and message == _NAV_PVT and len(frame) >= 48 and frame[27] & 1:  # gnssFixOK
            ellipsoidal_mm, sea_level_mm = struct.unpack_from("<ii", frame, 38)
            self._take_separation(10 * (ellipsoidal_mm - sea_level_mm))

    def heard(self, epochs: int, now_ms: int) -> None:
        """Take note of a chunk that the engine has seen, and of how many epochs it completed."""
        self.byte_ms = now_ms
        if self._framed:
            self._framed, self._frame_ms = False, now_ms
        if epochs:
            self._epoch_ms = now_ms

    def poll(self, now_ms: int) -> None:
        """Do what is due."""
        if self._setup:
            if self._setup.poll(now_ms):
                self._setup, self._frame_ms, self._epoch_ms = None, now_ms, now_ms
                unload("app.receiver_setup", "wire.ubx")
            return
        quiet_ms = now_ms - self._frame_ms
        is_garbled = quiet_ms > _QUIET_MS and self.byte_ms - self._frame_ms > _STRAGGLE_MS
        if self._wants_setup or is_garbled or quiet_ms > (_QUIET_MS if self.is_set_up else _SEARCH_ANYWAY_MS):
            from lanefix_rover.app.receiver_setup import Setup

            self.status = "searching for the receiver" if self._wants_setup or is_garbled else SILENT
            self.was_asked_for_l5 &= quiet_ms <= _QUIET_MS
            self._setup, self._wants_setup = Setup(self), False

    def trouble(self, now_ms: int) -> str:
        """Why no epochs come, with the remedy, or nothing while they do."""
        if not self.is_found():
            return self.status
        if now_ms - self._frame_ms > _QUIET_MS:
            return SILENT
        return self.problem if now_ms - self._epoch_ms > _QUIET_MS else ""

    def _read_gga(self, fields: list[bytes]) -> None:
        if len(fields) > 11 and fields[6] not in (b"", b"0"):
            try:
                self._take_separation(10 * round(1000 * float(fields[11].decode())))
            except (ValueError, OverflowError):
                pass  # a receiver with no geoid leaves the field empty

    def _take_separation(self, separation_01mm: int) -> None:
        if abs(separation_01mm) < 1_200_000:  # the geoid is nowhere 110 m from the ellipsoid
            self.separation_01mm = separation_01mm
