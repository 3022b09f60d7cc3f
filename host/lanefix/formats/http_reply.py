"""A caster's reply that was saved as it came, with HTTP's header and chunk framing (RFC 9112) among the data."""

import mmap
import re
from collections.abc import Callable
from typing import IO

_HEADER = rb"HTTP/1\.[01] 200[^\r\n]{0,200}\r?\n(?:[^\r\n]{1,4000}\r?\n){0,100}\r?\n"
_SIZE = rb"([0-9A-Fa-f]{1,6})(?:;[ -~]{0,200})?\r\n"
_HEADER_HERE, _SIZE_HERE = re.compile(_HEADER), re.compile(rb"(?:\r\n)?" + _SIZE)
_NEXT_FRAMING = re.compile(_HEADER + rb"|\r\n" + _SIZE)
_PIECE_BYTES = 1 << 16


def is_reply(head: bytes) -> bool:
    """Whether a file begins with a header, or has chunks. It may have been joined in the middle of one."""
    if _HEADER_HERE.match(head):
        return True
    if first := _chunk_at(head, 0):
        return bool(first.start < first.stop < len(head))
    found = _NEXT_FRAMING.search(head)
    first = _chunk_at(head, found.start()) if found else None
    return bool(first and first.start < first.stop and _chunk_at(head, first.stop))


def write_body(source: IO[bytes], write: Callable[[bytes], object]) -> None:
    """Pass on all but the framing. After a reconnection, a chunk may be cut short by another header."""
    with mmap.mmap(source.fileno(), 0, access=mmap.ACCESS_READ) as data:
        at = 0
        while at < len(data):
            if header := _HEADER_HERE.match(data, at):
                at = header.end()
                continue
            body = _chunk_at(data, at)
            if body is None or body.stop > len(data):  # up to the next framing, or the end
                start = body.start if body else at
                following = _NEXT_FRAMING.search(data, start + 1)
                body = slice(start, following.start() if following else len(data))
            if data[body.start : body.start + 3] != b"\r\n":
                for start in range(body.start, body.stop, _PIECE_BYTES):
                    write(data[start : min(start + _PIECE_BYTES, body.stop)])
            at = body.stop


def _chunk_at(data: bytes | mmap.mmap, at: int) -> slice | None:
    """Where the chunk's own bytes lie, if a size stands here and a line end, or the file's end, follows so many."""
    size = _SIZE_HERE.match(data, at)
    if size is None:
        return None
    stop = size.end() + int(size[1], 16)
    return slice(size.end(), stop) if b"\r\n".startswith(data[stop : stop + 2]) else None
