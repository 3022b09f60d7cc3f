"""Text as editors save it: any byte-order mark, UTF-8, UTF-16, Windows-1252 or Latin-1, and any line end."""

import codecs
import re
import tomllib
from typing import Any

from lanefix import notices
from lanefix.errors import InputError
from lanefix.formats.atomic import StrPath
from lanefix.formats.limits import MAX_TEXT_BYTES

# UTF-32's little-endian mark begins with UTF-16's, so it is tried first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_UNMARKED = (
    (re.compile(rb"(?:[\t\n\r -~]\0){4}"), "utf-16-le"),
    (re.compile(rb"(?:\0[\t\n\r -~]){4}"), "utf-16-be"),
)
_PASTED = re.compile(r"""("(?:[^"\\\n]|\\.)*"|'[^'\n]*')|\xa0|^```\w*$""", re.MULTILINE)  # quoted text stays as it is
_LINE_END = re.compile(r"\r*\n|\r")


def marked_encoding(head: bytes) -> str | None:
    """The encoding that a file's first bytes declare or betray, or None if it may be read as it is."""
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    return next((encoding for pattern, encoding in _UNMARKED if pattern.match(head)), None)


def decode_text(raw: bytes) -> str:
    """The text in `raw`, without a byte-order mark and with "\\n" for every line end."""
    if encoding := marked_encoding(raw):
        text = raw.decode(encoding, "replace")
    else:
        try:
            text = raw.decode("utf-8")
        except UnicodeDecodeError:
            text = raw.decode("cp1252", "replace")
    text = text.lstrip("\ufeff").rstrip("\x1a")
    return _LINE_END.sub("\n", text) if "\r" in text else text


def read_text(path: StrPath) -> str:
    """A small text file, such as settings or a station list, decoded by `decode_text`."""
    try:
        with open(path, "rb") as stream:
            raw = stream.read(MAX_TEXT_BYTES + 1)
    except OSError as error:
        raise InputError(f"{path}: {error.strerror or error}") from error
    if len(raw) > MAX_TEXT_BYTES:
        raise InputError(f"{path}: is over the limit of {MAX_TEXT_BYTES >> 20} MB for a text file")
    text = decode_text(raw)
    if "\0" in text:
        raise InputError(f"{path}: is not a text file")
    if not marked_encoding(raw) and raw.decode("utf-8", "ignore").encode() != raw:
        notices.warn(f"{path}: is read as Windows-1252; if its letters come out wrong, save it as UTF-8")
    return text


def parse_toml(text: str) -> dict[str, Any]:
    """TOML as it is, or else as it was before it was copied from a web page: with a code fence and no-break spaces."""
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError:
        return tomllib.loads(_PASTED.sub(lambda match: match[1] or " " * (match[0] == "\xa0"), text))


def printable(text: str) -> str:
    """`text` on one line and without control characters, so that it is safe in a terminal, a header or XML."""
    return "".join(character if character.isprintable() else " " for character in text)
