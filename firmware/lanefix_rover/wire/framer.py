"""Finds whole, checked UBX, RTCM 3 and NMEA frames in a byte stream that comes in pieces of any size."""

from lanefix_models.compat import const
from lanefix_rover.kernels.bits import crc24q, fletcher, next_sync, parity, text_end

TYPE_CHECKING = False
if TYPE_CHECKING:
    from lanefix_rover.kernels.bits_tables import Bytes

# A protocol is named by the first byte of its frames.
RTCM = const(0xD3)
UBX = const(0xB5)
NMEA = const(0x24)

RAWX = const(0x0215)  # UBX class << 8 | id
SFRBX = const(0x0213)

# A damaged length holds up the stream until that many bytes have come, so the limits are no larger than need be.
MAX_UBX_PAYLOAD = const(4096)  # NAV-SIG with 255 signals; RAWX may be longer if its count of signals agrees
MAX_SENTENCE_BYTES = const(1024)  # u-blox's PUBX,03 with 50 satellites
_FIRST_BUFFER_BYTES = const(1056)  # the longest RTCM frame; the buffer grows only for a longer UBX frame

_MORE = const(0)
_NOT_A_FRAME = const(-1)
_BAD_CHECKSUM = const(-2)


class Framer:
    """Calls `take_frame`, which a subclass supplies, for each frame. What is found does not depend on the chunking."""

    def __init__(self) -> None:
        self.frames = 0
        self.bad_checksums = 0
        self.skipped_bytes = 0  # in no good frame
        self._buffer = memoryview(bytearray(_FIRST_BUFFER_BYTES))
        self._held = 0

    def take_frame(self, protocol: int, message: int, frame: memoryview) -> None:
        """Use a whole frame, valid during the call. `message` is the RTCM number, UBX class << 8 | id, or 0."""
        raise NotImplementedError

    def take_other(self, data: memoryview) -> None:
        """See bytes that are in no good frame, valid during the call."""

    def feed(self, data: "Bytes") -> None:
        """Take the next bytes of the stream."""
        source = memoryview(data)
        at = 0
        while at < len(source):
            held = self._held
            if held == len(self._buffer):
                larger = memoryview(bytearray(held + 512))
                larger[:held] = self._buffer
                self._buffer = larger
            size = min(len(source) - at, len(self._buffer) - held)
            self._buffer[held : held + size] = source[at : at + size]
            at += size
            self._scan(held + size, False)

    def flush(self) -> None:
        """The stream has ended: give up the frame that is cut short, and look for whole ones behind its start."""
        self._scan(self._held, True)

    def _scan(self, end: int, ended: bool) -> None:
        buffer = self._buffer
        at = 0
        self._held = 0  # if a listener raises, no frame is delivered twice
        while at < end:
            protocol = buffer[at]
            if protocol == RTCM:
                size = rtcm_size(buffer, at, end)
            elif protocol == UBX:
                size = ubx_size(buffer, at, end)
            else:
                size = sentence_size(buffer, at, end) if protocol == NMEA else _NOT_A_FRAME
            if size > 0:
                message = 0
                if protocol == UBX:
                    message = buffer[at + 2] << 8 | buffer[at + 3]
                elif protocol == RTCM and size > 7:
                    message = buffer[at + 3] << 4 | buffer[at + 4] >> 4
                self.frames += 1
                self.take_frame(protocol, message, buffer[at : at + size])
            elif size == _MORE and not ended:
                break
            else:
                self.bad_checksums += size == _BAD_CHECKSUM
                size = next_sync(buffer, at + 1, end) - at
                self.skipped_bytes += size
                self.take_other(buffer[at : at + size])
            at += size
        if 0 < at < end:
            buffer[: end - at] = buffer[at:end]
        self._held = end - at


def rtcm_size(buffer: memoryview, at: int, end: int) -> int:
    """The length of the frame that begins here. It is 0 while more bytes are needed, and negative if there is none."""
    if end - at < 3:
        return _MORE
    if buffer[at + 1] > 3:
        return _NOT_A_FRAME
    size = (buffer[at + 1] << 8 | buffer[at + 2]) + 6
    if at + size > end:
        return _MORE
    return _BAD_CHECKSUM if crc24q(buffer, at, at + size) else size


def ubx_size(buffer: memoryview, at: int, end: int) -> int:
    """The same for a UBX frame."""
    if end - at > 1 and buffer[at + 1] != 0x62:
        return _NOT_A_FRAME
    if end - at < 8:
        return _MORE
    payload = buffer[at + 4] | buffer[at + 5] << 8
    if payload > 16 and buffer[at + 2] << 8 | buffer[at + 3] == RAWX:
        if end - at < 18:
            return _MORE
        if payload != 16 + 32 * buffer[at + 17]:
            return _NOT_A_FRAME
    elif payload > MAX_UBX_PAYLOAD:
        return _NOT_A_FRAME
    stop = at + 6 + payload
    if stop + 2 > end:
        return _MORE
    return payload + 8 if fletcher(buffer, at + 2, stop) == buffer[stop] | buffer[stop + 1] << 8 else _BAD_CHECKSUM


def sentence_size(buffer: memoryview, at: int, end: int) -> int:
    """The same for an NMEA sentence."""
    star = text_end(buffer, at + 1, end)
    if star - at > MAX_SENTENCE_BYTES or (star < end and buffer[star] != 0x2A):
        return _NOT_A_FRAME
    stop = star + 3
    if stop < end and buffer[stop] == 13:
        stop += 1
    if stop >= end:
        return _MORE
    if buffer[stop] != 10:
        return _NOT_A_FRAME
    if bytes(buffer[star + 1 : star + 3]).upper() != b"%02X" % parity(buffer, at + 1, star):
        return _BAD_CHECKSUM
    return stop + 1 - at
