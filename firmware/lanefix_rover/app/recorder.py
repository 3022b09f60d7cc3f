"""Writes a recording in short steps. Never to the board's flash, whose writes lose receiver bytes."""

from lanefix_models.compat import const
from lanefix_rover.app.recording import FRAMING_BYTES, MAGIC, VERSION, frame_into, frame_record

TYPE_CHECKING = False
if TYPE_CHECKING:
    from lanefix_rover.kernels.bits_tables import Bytes

_BUFFER_BYTES = const(1536)  # with room for the chunk that ends an epoch, so that its NMEA waits for no write
_PIECE_BYTES = const(512)  # worth a write
_HOLD_MS = const(100)  # the longest that fewer bytes are held


class Recorder:
    """Gathers records, and writes them a piece at a time. Each method raises OSError with the cause and the remedy."""

    name: str

    def __init__(self) -> None:
        self._buffer = memoryview(bytearray(_BUFFER_BYTES))
        self._held = self._write_at_ms = 0
        self._write(MAGIC + bytes((VERSION,)))

    def record(self, kind: int, payload: bytes) -> None:
        """Add one record."""
        size = len(payload) + FRAMING_BYTES
        if self._held + size > _BUFFER_BYTES:
            self._empty()
        if size > _BUFFER_BYTES:
            self._write(frame_record(kind, payload))
        else:
            frame_into(self._buffer, self._held, kind, payload)
            self._held += size

    def poll(self, now_ms: int, heard_at_ms: int) -> bool:
        """Write a piece if one is due, and return whether one was. `heard_at_ms` is when the host last spoke."""
        if self._held < (_PIECE_BYTES if now_ms < self._write_at_ms else 1):
            return False
        self._write_at_ms = now_ms + _HOLD_MS
        self._empty()
        return True

    def close(self) -> None:
        """Write what is held, as far as that is possible."""
        try:
            self._empty()
        except OSError:
            pass  # what was written is there, and the failure that led here has been reported

    def _empty(self) -> None:
        held, self._held = self._held, 0
        if held:
            self._write(self._buffer[:held])

    def _write(self, data: "Bytes") -> None:
        raise NotImplementedError
