"""Opening an input whatever it is packed in, and telling its type by content.

Packed input is undone once into a temporary file, so memory stays flat and a second pass is cheap.
"""

import lzma
import mmap
import os
import re
import stat
import tempfile
import threading
import weakref
import zlib
from collections.abc import Iterator
from contextlib import suppress
from enum import StrEnum
from functools import cached_property, lru_cache
from typing import IO

from lanefix import notices
from lanefix.errors import InputError
from lanefix.formats import limits
from lanefix.formats.atomic import StrPath
from lanefix.formats.compression import CHUNK_BYTES, DECIMAL_COMMAS, Undo, copy, layer_of
from lanefix.formats.recording import is_recording
from lanefix.formats.text import printable

_HEAD_BYTES = 8192
_NO_BREAK_SPACE = "\xa0".encode()  # as in text copied from a web page
TAR_HEADER = rb"(?s)\A.{257}ustar[\0 ]"
_KEPT_FILES = 16  # unpacked files kept for the next reader: rover, base and navigation files of a usual run


class Kind(StrEnum):
    """What a file holds, by its first bytes."""

    RINEX_OBSERVATION = "RINEX observation"
    RINEX_NAVIGATION = "RINEX navigation"
    RECORDING = "Lanefix recording"
    OTHER_PRODUCT = "GNSS product"  # one of _PRODUCTS
    STREAM = "stream"  # anything else: UBX, RTCM 3 and NMEA frames may start at any byte


_SIGNATURES = (
    (re.compile(rb"(?m)^[ \t]*\d(\.\d*)?[ \t]+O.{0,60}RINEX VERSION / TYPE"), Kind.RINEX_OBSERVATION),
    (re.compile(rb"(?m)^[ \t]*\d(\.\d*)?[ \t]+[NGHEJL].{0,60}RINEX VERSION / TYPE"), Kind.RINEX_NAVIGATION),
)
SP3, MRK = "SP3 orbit", "DJI MRK"
_PRODUCTS = (
    (rb"\A#[a-d][PV]\d{4}", SP3),
    (rb"(?m)^ *\d\.\d+ +C.{0,70}RINEX VERSION / TYPE", "RINEX clock"),
    (rb"(?m)^ *\d(\.\d*)? +M.{0,60}RINEX VERSION / TYPE", "RINEX weather"),
    (rb"RINEX VERSION / ", "RINEX of an unknown type"),
    (rb"ANTEX VERSION / ", "ANTEX antenna"),
    (rb"\A\s*\d+\s+-?\d+[.,]\d+\s+\[-?\d+\]\s+\"?\s*-?\d+,N", MRK),
    (rb"IONEX VERSION / ", "IONEX ionosphere"),
    (rb"\A%=BIA|DIFFERENTIAL \(..-..\) CODE BIASES", "code bias"),
    (rb"\A%=(SNX|TRO)", "SINEX"),
    (rb"\A\$\$ Ocean loading", "BLQ ocean loading"),
    (rb"(?i)\A\s*version 2\s[\s\S]{0,400}UT1", "ERP Earth orientation"),
)


class Content:
    """The plain bytes of one file, or of one member of an archive. Any number of readers may run at once."""

    def __init__(self, name: str, stream: IO[bytes], layers: tuple[str, ...] = ()) -> None:
        self.name = name  # for messages
        self.layers = layers  # what it was packed in, outermost first
        self.size = stream.seek(0, os.SEEK_END)
        self.warnings: list[str] = []
        self._stream = stream
        self._lock = threading.Lock()
        weakref.finalize(self, _close, stream)

    def read(self, offset: int, size: int) -> bytes:
        """Up to `size` bytes from `offset`."""
        try:
            with self._lock:
                self._stream.seek(offset)
                return self._stream.read(size)
        except OSError as error:
            raise self.error(f"cannot be read: {error.strerror or error}") from error

    def mapped(self) -> mmap.mmap:
        """All the bytes, read from the disk only as they are used."""
        try:
            return mmap.mmap(self._stream.fileno(), 0, access=mmap.ACCESS_READ)
        except OSError as error:
            raise self.error(f"cannot be read: {error.strerror or error}") from error

    def chunks(self, size: int = CHUNK_BYTES) -> Iterator[bytes]:
        """All the bytes, in pieces of `size`."""
        return (self.read(offset, size) for offset in range(0, self.size, size))

    @cached_property
    def text_size(self) -> int:
        """The size without the zeros that a power cut leaves at the end of a file."""
        for offset in reversed(range(0, self.size, CHUNK_BYTES)):
            if written := self.read(offset, CHUNK_BYTES).rstrip(b"\0"):
                return offset + len(written)
        return 0

    def lines(self) -> Iterator[bytes]:
        """Each line without its end, which may be LF, CR LF or CR."""
        rest = b""
        for offset in range(0, self.text_size, CHUNK_BYTES):
            chunk = self.read(offset, min(CHUNK_BYTES, self.text_size - offset))
            text = (rest + chunk).replace(_NO_BREAK_SPACE, b" ")
            body = text.rstrip(b"\r")  # the LF may be in the next chunk
            if b"\r" in body:
                lines = body.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n").split(b"\n")
            else:
                lines = body.split(b"\n")
            if max(map(len, lines)) + len(text) - len(body) > limits.MAX_LINE_BYTES:
                raise self.error(f"has a line over the limit of {limits.MAX_LINE_BYTES} characters")
            rest = lines.pop() + text[len(body) :]
            yield from lines
        if rest := rest.rstrip(b"\r\x1a"):
            yield rest

    @cached_property
    def kind(self) -> Kind:
        """The type of the content."""
        head = self.read(0, _HEAD_BYTES)
        if is_recording(head):
            return Kind.RECORDING
        if re.match(TAR_HEADER, head):  # its first member's text would pass for its own
            return Kind.STREAM
        head = head.replace(b"\r", b"\n").replace(_NO_BREAK_SPACE, b" ")
        other = Kind.OTHER_PRODUCT if self.product else Kind.STREAM
        found = [(match.start(), kind) for pattern, kind in _SIGNATURES if (match := pattern.search(head))]
        return min(found)[1] if found else other

    @cached_property
    def product(self) -> str:
        """Which product it is, if its kind is OTHER_PRODUCT."""
        head = self.read(0, _HEAD_BYTES)
        return next((name for pattern, name in _PRODUCTS if re.search(pattern, head)), "")

    def error(self, cause: str) -> InputError:
        """An error that names this file."""
        return InputError(printable(f"{self.name}: {cause}"))

    def warn(self, cause: str) -> None:
        """Log a warning that names this file, once however often the file is read."""
        notices.warn(f"{self.name}: {cause}", cause not in self.warnings)
        if cause not in self.warnings:
            self.warnings.append(cause)


def _close(stream: IO[bytes]) -> None:
    with suppress(OSError):  # a temporary file on a full disk fails again at its last flush
        stream.close()


def contents_of(path: StrPath) -> tuple[Content, ...]:
    """What a file holds once unpacked: one content, or one for each member of a zip archive."""
    try:
        status = os.stat(path)
        if stat.S_ISDIR(status.st_mode):
            raise InputError(f"{path}: is a folder, not a file")
        if stat.S_ISFIFO(status.st_mode):
            return _load(os.fspath(path), (status.st_dev, status.st_ino))
        if not stat.S_ISREG(status.st_mode):
            raise InputError(f"{path}: is a device, not a file")
        version = (status.st_dev, status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns)
        return _load(os.fspath(path), version)
    except OSError as error:
        raise InputError(printable(f"{path}: {error.strerror or error}")) from error


def content_of(path: StrPath) -> Content:
    """The one content of a file. An archive of several is refused."""
    first, *others = contents_of(path)
    if others:
        raise InputError(f"{path}: holds {len(others) + 1} files; unpack it and name one")
    return first


@lru_cache(maxsize=_KEPT_FILES)
def _load(path: str, version: tuple[int, ...]) -> tuple[Content, ...]:
    """Unpack a file. `version` only keeps a changed file from being served from the cache."""
    stream: IO[bytes] = open(path, "rb")  # noqa: SIM115 (the Content closes it)
    if not stream.seekable():
        with stream as pipe:
            stream, _ = _Unpacker(path, limits.MAX_UNPACKED_BYTES).undo("piped", copy, pipe)
    contents = tuple(_Unpacker(path, stream.seek(0, os.SEEK_END)).unpack(path, stream, ()))
    if not any(content.size for content in contents):
        raise InputError(f"{path}: is empty")
    return tuple(content for content in contents if content.size)


class _Unpacker:
    """Undoes the layers of one file, within one allowance of bytes for all of them."""

    def __init__(self, path: str, packed_bytes: int) -> None:
        self._path = path
        self._allowance = min(
            limits.MAX_UNPACKED_BYTES, max(limits.EXPANSION_FREE_BYTES, limits.MAX_EXPANSION * packed_bytes)
        )
        self._written = 0
        self._members_seen = 0

    def unpack(self, name: str, stream: IO[bytes], layers: tuple[str, ...], cut: bool = False) -> Iterator[Content]:
        stream.seek(0)
        head = stream.read(CHUNK_BYTES)
        stream.seek(0)
        holds_others = head.startswith(b"PK\x03\x04") or is_recording(head) or re.match(TAR_HEADER, head)
        layer = None if holds_others else layer_of(head)
        if layer is None and not head.startswith(b"PK\x03\x04"):
            content = Content(name, stream, layers)
            if cut:
                content.warn("the packed file is cut short; reading what is there")
            if DECIMAL_COMMAS in layers:
                content.warn("its numbers have decimal commas, which are read as points; other programs may not")
            yield content
            return
        with stream:
            if len(layers) == limits.MAX_LAYERS:
                raise InputError(f"{self._path}: is packed more than {limits.MAX_LAYERS} layers deep")
            if layer is None:
                yield from self._members(name, stream, (*layers, "zip"))
                return
            plain, ended_early = self.undo(*layer, stream)
        yield from self.unpack(name, plain, (*layers, layer[0]), cut or ended_early)

    def undo(self, layer: str, undo: Undo, source: IO[bytes]) -> tuple[IO[bytes], bool]:
        """A temporary file with one layer undone, and whether the source was cut short."""
        plain = tempfile.TemporaryFile(buffering=0)  # noqa: SIM115 (returned open)
        try:
            undo(source, lambda chunk: self._write(plain, chunk))
        except EOFError:
            if plain.tell():
                return plain, True
            plain.close()
            raise InputError(f"{self._path}: its {layer} data are cut short") from None
        except BaseException as error:
            plain.close()
            if isinstance(error, NotImplementedError):
                raise InputError(printable(f"{self._path}: {error}")) from None
            if isinstance(error, OSError | ValueError | zlib.error | lzma.LZMAError):
                raise InputError(printable(f"{self._path}: its {layer} data are damaged: {error}")) from error
            raise
        return plain, False

    def _write(self, plain: IO[bytes], chunk: bytes) -> None:
        self._written += len(chunk)
        if self._written > self._allowance:
            raise InputError(f"{self._path}: unpacks to more than the limit of {self._allowance >> 20} MB for its size")
        try:
            while chunk:
                chunk = chunk[plain.write(chunk) :]
        except OSError as error:
            raise InputError(f"{self._path}: cannot unpack into {tempfile.gettempdir()}: {error.strerror}") from error

    def _members(self, name: str, stream: IO[bytes], layers: tuple[str, ...]) -> Iterator[Content]:
        import zipfile

        try:
            with zipfile.ZipFile(stream) as archive:
                members = [m for m in archive.infolist() if m.file_size and not m.filename.startswith("__MACOSX/")]
                self._members_seen += len(members)
                if self._members_seen > limits.MAX_ARCHIVE_MEMBERS:
                    raise InputError(f"{self._path}: holds more than the limit of {limits.MAX_ARCHIVE_MEMBERS} files")
                for member in members:
                    if member.flag_bits & 1:
                        raise InputError(f"{self._path}: is protected by a password; unpack it first")
                    # zipfile lacks Deflate64, and inflates bzip2 and LZMA with no bound on memory.
                    if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
                        raise InputError(f"{self._path}: uses a zip method other than Deflate; unpack it first")
                    with archive.open(member) as source:
                        plain, cut = self.undo("zip", copy, source)
                    label = f"{name} ({member.filename})" if len(members) > 1 else name
                    yield from self.unpack(label, plain, layers, cut)
        except (zipfile.BadZipFile, NotImplementedError, ValueError, EOFError) as error:
            raise InputError(printable(f"{self._path}: its zip data are damaged or cut short: {error}")) from error
