"""Takes apart what a board sends on USB: lines of text, with UBX frames among them."""

from collections.abc import Iterator

from lanefix_rover.wire.framer import ubx_size

UBX_START = b"\xb5\x62\x01"  # with the class NAV; text has no such bytes, and other classes go only to a driver

_MAX_LINE_BYTES = 65_536  # six times the longest record's line


class BoardStream:
    """`unfinished` is the text since the last line end."""

    def __init__(self) -> None:
        self.unfinished = b""

    def feed(self, data: bytes) -> Iterator[bytes]:
        """Each UBX frame and each line that these bytes complete, the lines with their ends."""
        data, at, searched = self.unfinished + data, 0, 0
        while True:
            end = data.find(b"\n", searched) + 1
            start = data.find(UBX_START, searched, end or len(data))
            if start < 0:
                if not end:
                    break
                yield data[at:end]
                at = searched = end
            elif (size := ubx_size(memoryview(data), start, len(data))) > 0:
                yield data[start : start + size]
                at = searched = start + size  # what stood before it was a prompt, or the end of a frame that was cut
            elif size < 0:
                searched = start + 1
            else:
                break
        self.unfinished = data[at:][-_MAX_LINE_BYTES:]
