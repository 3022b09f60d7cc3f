"""Output files that appear whole or not at all."""

import os
import shutil
import uuid
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO, Any

from lanefix.errors import InputError

StrPath = str | os.PathLike[str]

_WRITE_BITS = 0o222  # root may write to any file, but should no more replace a protected one
_PAGE_START = b"<!DOCTYPE html>"
_DATA_SUFFIXES = (".csv", ".geojson", ".gpx", ".json", ".kml", ".lfx", ".nmea", ".obs", ".pos", ".rtcm3", ".ubx")


def paths_of(paths: StrPath | Iterable[StrPath]) -> tuple[Path, ...]:
    """One path or several, as a tuple."""
    return (Path(paths),) if isinstance(paths, str | os.PathLike) else tuple(map(Path, paths))


def make_folder(folder: StrPath) -> None:
    """Make a folder for outputs, unless it is there. Raises InputError."""
    try:
        Path(folder).mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"{folder}: cannot be made a folder: {error.strerror}") from error


def check_output(path: StrPath, inputs: Iterable[StrPath] = ()) -> None:
    """Raise InputError if `path` is a folder, lies in none, is read-only, or is one of `inputs` under any name."""
    if os.path.isdir(path):
        raise InputError(f"{path}: is a folder, not a file")
    if not os.path.isdir(Path(path).parent):
        raise InputError(f"{path}: cannot be written: its folder does not exist")
    if os.path.exists(path) and not (os.access(path, os.W_OK) and os.stat(path).st_mode & _WRITE_BITS):
        raise InputError(f"{path}: cannot be written: it is read-only")
    for source in inputs:
        with suppress(OSError):
            if os.path.samefile(path, source):
                raise InputError(f"{path}: is also an input; choose another name for the output")


def check_page_path(path: StrPath, inputs: Iterable[StrPath] = ()) -> None:
    """As `check_output`, for an HTML page. It takes no other format's extension, and replaces only another page."""
    check_output(path, inputs)
    suffix = Path(path).suffix.lower()
    if suffix in (".html", ".htm"):
        return
    head = b""
    with suppress(OSError):
        if os.path.isfile(path):
            with open(path, "rb") as old:
                head = old.read(len(_PAGE_START))
    if suffix in _DATA_SUFFIXES or head not in (b"", _PAGE_START):
        raise InputError(f"{path}: a report is an HTML page, so its name must end in .html")


@contextmanager
def atomic_write(path: StrPath, mode: str = "w", *, inputs: Iterable[StrPath] = ()) -> Iterator[IO[Any]]:
    """Open a file that replaces `path` only if the block ends without an exception.

    `mode` is "w" (UTF-8, line ends as written) or "wb". An OSError, such as a full disk, becomes an InputError.
    A symbolic link is followed, and a device or pipe is written to directly.
    """
    check_output(path, inputs)
    text: dict[str, Any] = {} if "b" in mode else {"encoding": "utf-8", "errors": "replace", "newline": ""}
    try:
        if os.path.exists(path) and not os.path.isfile(path):
            with open(path, mode, **text) as stream:
                yield stream
            return
        with _draft_of(Path(os.path.realpath(path))) as draft, open(draft, mode.replace("w", "x"), **text) as stream:
            yield stream
            stream.flush()
            os.fsync(stream.fileno())
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror or error}") from error


@contextmanager
def _draft_of(target: Path) -> Iterator[Path]:
    """A name beside `target`, whose file takes the target's place and permissions on success."""
    draft = target.with_name(f".lanefix-{uuid.uuid4().hex[:12]}.part")
    try:
        yield draft
        if target.exists():
            shutil.copymode(target, draft)
        os.replace(draft, target)
    finally:
        with suppress(OSError):
            draft.unlink()
