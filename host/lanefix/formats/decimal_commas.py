"""Text files whose writer followed its computer's locale, and put commas for decimal points."""

import re
from collections.abc import Callable
from typing import IO

# Either a line of the user's own text, which stays as it is, or a comma in a number that stands by itself.
_COMMA = re.compile(rb"(?<![^\r\n])[^\r\n]{0,70}(?:COMMENT|MARKER NAME)|(?<=[\d +-])(,)(?=\d)")
_NUMBER = re.compile(rb'[ +-]\d*,\d{3,}(?![\d,."])')  # one in quotes is a cell of a CSV file
_LEAST_NUMBERS = 10
_PIECE_BYTES = 1 << 16


def has_decimal_commas(head: bytes) -> bool:
    """Whether the start of a file is text in columns, with such numbers."""
    if b"\0" in head.rstrip(b"\0") or (found := len(_NUMBER.findall(head))) < _LEAST_NUMBERS:
        return False
    return found - len(_NUMBER.findall(_with_points(head))) >= _LEAST_NUMBERS


def write_with_points(source: IO[bytes], write: Callable[[bytes], object]) -> None:
    """Pass on the text with decimal points."""
    while piece := source.read(_PIECE_BYTES):
        write(_with_points(piece + source.readline(_PIECE_BYTES)))


def _with_points(text: bytes) -> bytes:
    return _COMMA.sub(lambda match: b"." if match[1] else match[0], text)
