"""UBX frames to send."""

from struct import pack

from lanefix_rover.kernels.bits import fletcher


def frame(message: int, payload: bytes = b"") -> bytes:
    """A whole frame. `message` is class << 8 | id. With no payload, it polls that message."""
    body = pack("<BBH", message >> 8, message & 255, len(payload)) + payload
    return b"\xb5\x62" + body + pack("<H", fletcher(body, 0, len(body)))
