"""Turns any bytes into frames with good checksums, so that a fuzzer's changes reach the decoders, and back."""

from collections.abc import Iterator

from lanefix_rover.kernels.bits import crc24q
from lanefix_rover.wire import ubx
from lanefix_rover.wire.calendar import Calendar
from lanefix_rover.wire.decoder import Decoder, Listener
from lanefix_rover.wire.framer import NMEA, RAWX, RTCM

_MARK = b"\x7e\xe7\x7e"  # between frames; each then has a byte that is odd for UBX, and its contents


def split(stream: bytes) -> list[bytes]:
    """The UBX and RTCM frames of a stream."""
    frames = []

    class Keeper(Listener):
        def on_frame(self, protocol: int, message: int, frame: memoryview) -> None:
            if protocol != NMEA:
                frames.append(bytes(frame))

    decoder = Decoder(Calendar(), Keeper())
    decoder.feed(stream)
    decoder.flush()
    return frames


def opened(frames: list[bytes]) -> bytes:
    """The input from which `sealed` makes these frames."""
    return _MARK.join(b"\0" + frame[3:-3] if frame[0] == RTCM else b"\1" + frame[2:4] + frame[6:-2] for frame in frames)


def sealed(data: bytes) -> Iterator[bytes]:
    """Frames with the right length and checksum around whatever the input holds."""
    for part in data.split(_MARK):
        if len(part) > 2 and part[0] & 1:
            message, payload = int.from_bytes(part[1:3]), part[3:4000]
            if message == RAWX and len(payload) > 16:
                count = (len(payload) - 16) // 32
                payload = payload[:11] + bytes([count]) + payload[12 : 16 + 32 * count]
            yield ubx.frame(message, payload)
        else:
            head = b"\xd3" + len(part[1:1024]).to_bytes(2) + part[1:1024]
            yield head + crc24q(head, 0, len(head)).to_bytes(3)
