"""Picks a driver's requests out of a stream that also carries corrections or keys.

A request is a UBX poll, a UBX message of the class CFG, or u-blox's sentence PUBX,41, which sets a baud rate. An
autopilot may write one into the middle of an RTCM frame. Once it has been taken out, that frame is whole again.
"""

from lanefix_models.compat import const
from lanefix_rover.wire.framer import UBX, sentence_size, ubx_size

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

_CFG = const(6)
_POLLED = (1, 10)  # the classes NAV and MON
_MOST_PAYLOAD_BYTES = const(772)  # CFG-VALSET with its 64 longest values
_PUBX = b"$PUBX,41,"
_MOST_PUBX_BYTES = const(48)
_PAUSE_MS = const(50)  # a driver writes each request at once, so what is cut off by a longer pause is none


class Sieve:
    """Calls `on_request` with each whole request."""

    def __init__(self, on_request: "Callable[[bytes], None]") -> None:
        self._on_request = on_request
        self._held = b""
        self._held_ms = 0

    def sift(self, chunk: "bytes | memoryview", now_ms: int) -> bytes:
        """The stream's next bytes, less any requests. Also call it with none, to get those that were held back."""
        if not chunk and (not self._held or now_ms - self._held_ms <= _PAUSE_MS):
            return b""
        data, self._held, self._held_ms = self._held + bytes(chunk), b"", now_ms
        at = _next_start(data, 0) if chunk else len(data)
        while at < len(data):
            size = _request_size(data, at)
            if not size:
                self._held = data[at:]
                return data[:at]
            if size > 0:
                request, data = data[at : at + size], data[:at] + data[at + size :]
                self._on_request(request)
            at = _next_start(data, at + (size < 0))
        return data


def _next_start(data: bytes, at: int) -> int:
    beyond = len(data) + 1  # modulo this, "not found" comes last
    return min(data.find(b"\xb5", at) % beyond, data.find(b"$", at) % beyond)


def _request_size(data: bytes, at: int) -> int:
    """0 while more bytes are needed to tell, and negative if no request begins here."""
    if data[at] != UBX:
        if not _PUBX.startswith(data[at : at + len(_PUBX)]):
            return -1
        size = sentence_size(memoryview(data), at, min(len(data), at + _MOST_PUBX_BYTES))
        return size or -(len(data) - at >= _MOST_PUBX_BYTES)
    if len(data) - at >= 6:
        kind, payload = data[at + 2], data[at + 4] | data[at + 5] << 8
        if not (payload <= _MOST_PAYLOAD_BYTES if kind == _CFG else kind in _POLLED and not payload):
            return -1
    return ubx_size(memoryview(data), at, len(data))
