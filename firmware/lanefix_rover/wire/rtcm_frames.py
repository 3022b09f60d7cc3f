"""Bit fields into RTCM 3 frames. A negative value is sent in two's complement."""

from lanefix_models.compat import const
from lanefix_rover.kernels.bits import crc24q
from lanefix_rover.wire.framer import RTCM

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterable, Sequence

MAX_PAYLOAD_BYTES = const(1023)


def frame(payload: bytes) -> bytes:
    """A message with the preamble and length before it and the CRC after it."""
    if len(payload) > MAX_PAYLOAD_BYTES:
        raise ValueError("an RTCM 3 message holds at most %d bytes" % MAX_PAYLOAD_BYTES)
    body = bytes((RTCM, len(payload) >> 8, len(payload) & 255)) + payload
    return body + crc24q(body, 0, len(body)).to_bytes(3, "big")


def frame_of_fields(fields: "Iterable[tuple[int, int]]") -> bytes:
    """The frame of a short message, from pairs of a width and a value."""
    packed = size = 0
    for width, value in fields:
        packed = packed << width | value & (1 << width) - 1
        size += width
    return frame((packed << -size % 8).to_bytes((size + 7) // 8, "big"))


def frame_of_columns(columns: "Iterable[tuple[int, Sequence[int]]]") -> bytes:
    """The frame of a long message, from pairs of a width and the values that have it. No integer grows long."""
    payload = bytearray()
    held = size = 0
    for width, values in columns:
        mask = (1 << width) - 1
        for value in values if width else ():
            held = held << width | value & mask
            size += width
            while size > 7:
                size -= 8
                payload.append(held >> size & 255)
            held &= (1 << size) - 1
    if size:
        payload.append(held << 8 - size)
    return frame(bytes(payload))
