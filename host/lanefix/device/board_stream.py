"""Takes apart what a board sends on USB: lines of text, with UBX frames or a base's RTCM 3 frames among them."""

import re
from collections.abc import Iterator

from lanefix_rover.wire.framer import rtcm_size, ubx_size

UBX_START = b"\xb5\x62\x01"  # with the class NAV; text has no such bytes, and other classes go only to a driver
RTCM_STARTS = tuple(bytes((0xD3, high)) for high in range(4))  # nor has UTF-8 these

_START = re.compile(b"|".join(map(re.escape, (UBX_START, *RTCM_STARTS))))
_MAX_LINE_BYTES = 65_536  # six times the longest record's line


class BoardStream:
    """`unfinished` is the text since the last line end."""

    def __init__(self) -> None:
        self.unfinished = b""

    def feed(self, data: bytes) -> Iterator[bytes]:
        """Each frame and each line that these bytes complete, the lines with their ends."""
        data, at, searched = self.unfinished + data, 0, 0
        while True:
            end = data.find(b"\n", searched) + 1
            found = _START.search(data, searched, end or len(data))
            if not found:
                if not end:
                    break
                yield data[at:end]
                at = searched = end
                continue
            start = found.start()
            if (size := (ubx_size if found[0] == UBX_START else rtcm_size)(memoryview(data), start, len(data))) > 0:
                yield data[start : start + size]
                at = searched = start + size  # what stood before it was a prompt, or the end of a frame that was cut
            elif size < 0:
                searched = start + 1
            else:
                break
        self.unfinished = data[at:][-_MAX_LINE_BYTES:]
