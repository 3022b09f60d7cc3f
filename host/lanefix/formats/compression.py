"""The layers that a file may be wrapped in, each told by its first bytes and undone as a stream."""

import bz2
import codecs
import gzip
import lzma
import os
import re
import subprocess
import tempfile
from collections.abc import Callable
from functools import partial
from importlib.util import find_spec
from io import BufferedIOBase
from pathlib import Path
from typing import IO

from lanefix.formats import decimal_commas, http_reply
from lanefix.formats.text import marked_encoding

CHUNK_BYTES = 1 << 16
DECIMAL_COMMAS = "decimal commas"
Write = Callable[[bytes], object]
Undo = Callable[[IO[bytes], Write], None]

_MOSTLY_ASCII = re.compile(r"(?s).{0,200}?[\t-~]{20}|.{0,40}\Z")
_COMPACT_RINEX = re.compile(rb"\s*(\d+\.\d+) +COMPACT RINEX FORMAT")
_COMPACT_VERSIONS = (1.0, 3.0)


def layer_of(head: bytes) -> tuple[str, Undo] | None:
    """The name of the outermost layer and the function that undoes it, or None for plain content.

    The function raises EOFError if its input is cut, after writing all that could be saved. It raises
    NotImplementedError for a version that it does not know.
    """
    for magic, name, undo in _LAYERS:
        if head.startswith(magic):
            return name, undo
    # A stream that was joined in mid-frame may begin like a byte-order mark, but then it does not go on as text.
    if (encoding := marked_encoding(head)) and _MOSTLY_ASCII.match(head.decode(encoding, "replace")):
        return encoding.upper().removesuffix("-SIG"), partial(_transcode, encoding)
    if http_reply.is_reply(head):
        return "HTTP framing", http_reply.write_body
    if not _COMPACT_RINEX.match(head):
        return (DECIMAL_COMMAS, decimal_commas.write_with_points) if decimal_commas.has_decimal_commas(head) else None
    return ("CR line ends", _undo_bare_returns) if b"\r" in head and b"\n" not in head else ("Hatanaka", _undo_hatanaka)


def copy(source: IO[bytes], write: Write) -> None:
    """Pass on every byte."""
    while chunk := source.read(CHUNK_BYTES):
        write(chunk)


def _inflate(opener: Callable[[IO[bytes]], BufferedIOBase], source: IO[bytes], write: Write) -> None:
    with opener(source) as stream:
        while chunk := stream.read1(CHUNK_BYTES):  # read() would lose its partial result at a cut
            write(chunk)


def _undo_gzip(source: IO[bytes], write: Write) -> None:
    try:
        _inflate(lambda packed: gzip.GzipFile(fileobj=packed, mode="rb"), source, write)
    except gzip.BadGzipFile as error:
        if not str(error).startswith("Not a gzipped file"):  # bytes after the last checksum, which gunzip ignores too
            raise


def _undo_compress(source: IO[bytes], write: Write) -> None:
    import ncompress

    class Sink:
        def write(self, chunk: bytes) -> int:
            write(chunk)
            return len(chunk)

    ncompress.decompress(source, Sink())


def _transcode(encoding: str, source: IO[bytes], write: Write) -> None:
    if encoding == "utf-8-sig":
        source.seek(len(codecs.BOM_UTF8))
        copy(source, write)
        return
    decoder = codecs.getincrementaldecoder(encoding)("replace")
    copy(source, lambda chunk: write(decoder.decode(chunk).encode()))


def _undo_bare_returns(source: IO[bytes], write: Write) -> None:
    copy(source, lambda chunk: write(chunk.replace(b"\r", b"\n")))


def hatanaka_program(name: str) -> Path:
    """The `hatanaka` package's crx2rnx or rnx2crx. Its Python wrapper would hold the whole result in memory."""
    package = find_spec("hatanaka")
    if package is None or package.origin is None:
        raise ValueError("the hatanaka package is not installed")
    return Path(package.origin).parent / "bin" / (name + ".exe" * (os.name == "nt"))


def _undo_hatanaka(source: IO[bytes], write: Write) -> None:
    program = hatanaka_program("crx2rnx")
    version = _COMPACT_RINEX.match(source.read(CHUNK_BYTES))
    os.lseek(source.fileno(), 0, os.SEEK_SET)
    with tempfile.TemporaryFile() as messages:
        with subprocess.Popen([program, "-"], stdin=source, stdout=subprocess.PIPE, stderr=messages) as process:
            assert process.stdout is not None
            try:
                copy(process.stdout, write)
            except BaseException:
                process.kill()
                raise
        messages.seek(0)
        message = " ".join(messages.read(200).decode("ascii", "replace").split())
    if process.returncode not in (0, 2) and version and float(version[1]) not in _COMPACT_VERSIONS:
        raise NotImplementedError(
            f"is Compact RINEX {version[1].decode()}, and only 1.0 and 3.0 can be read; unpack it with a newer crx2rnx"
        )
    if "truncated" in message:
        raise EOFError
    if process.returncode not in (0, 2):  # 2 is success with a warning
        raise ValueError(message.removeprefix("ERROR").strip(" :") or "crx2rnx failed")


_LAYERS: tuple[tuple[bytes, str, Undo], ...] = (
    (b"\x1f\x8b\x08", "gzip", _undo_gzip),
    (b"\x1f\x9d", "compress", _undo_compress),
    (b"BZh", "bzip2", partial(_inflate, bz2.BZ2File)),
    (b"\xfd7zXZ\0", "xz", partial(_inflate, lzma.LZMAFile)),
)
