"""Takes a recording from a running board, and takes one apart for other tools."""

import contextlib
import logging
import math
import time
from collections.abc import Callable, Iterable, Iterator
from itertools import islice
from pathlib import Path
from typing import BinaryIO

from lanefix.device.console import Console
from lanefix.errors import InputError
from lanefix.formats.atomic import StrPath, atomic_write, check_output, make_folder
from lanefix.formats.recording import is_recording, read_recording

_LOOK_EVERY_S = 1.0
_RAWX_HEAD = b"\xb5\x62\x02\x15"
_SNIFFED_CHUNKS = 2000  # minutes of data
_log = logging.getLogger(__name__)


def record(
    path: StrPath,
    port: str | None = None,
    *,
    seconds: float = math.inf,
    ntrip: str | None = None,
    on_status: Callable[[dict[str, str]], None] | None = None,
) -> None:
    """Save a board's recording in a new file, for `seconds` or until Ctrl-C.

    The file grows as the data come, so whatever ends the recording leaves it readable. `on_status` gets
    `Console.status()` once a second. `ntrip` is as for `Console`.
    """
    check_new(path)
    with Console(port, ntrip=ntrip) as console, recording_to(console, path):
        until_s = time.monotonic() + seconds
        while (left_s := until_s - time.monotonic()) > 0:
            console.wait(min(left_s, _LOOK_EVERY_S))
            status = console.status()
            if on_status:
                on_status(status)


def check_new(path: StrPath) -> None:
    """Raise InputError unless a new file can be made under this name."""
    check_output(path)
    if Path(path).exists():
        raise InputError(f"{path}: exists already; choose another name, since a recording cannot be made again")


@contextlib.contextmanager
def recording_to(console: Console, path: StrPath) -> Iterator[None]:
    """Record while the block uses the console, or until Ctrl-C. `status` raises InputError if the rover stops that."""

    def check(status: dict[str, str]) -> None:
        if status["log"] != "recording to the host":
            raise InputError(f"{console.port}: the board stopped recording (log {status['log']}); record again")

    with create_new(path) as file:
        console.on_record, console.on_status = _Writer(file, path).take, check
        was_on_card = "recording to /" in console.command("log")[0]
        if was_on_card:
            _log.warning("warning: the recording on the card pauses meanwhile, and goes on in a new file")
        try:
            console.command("log host")
            yield
        except KeyboardInterrupt:
            console.on_record = None  # a piece may have been lost just now, and the rest would not replay
        except InputError as error:
            console.on_record = None
            raise InputError(f"{error}; {path} holds the recording so far") from None
        finally:
            with contextlib.suppress(InputError):  # a board that has gone stops by itself
                if console.is_attached:
                    console.command("log card" if was_on_card else "log off")
            console.on_record = console.on_status = None


def export_streams(path: StrPath, folder: StrPath) -> list[Path]:
    """Write a recording's raw streams into a folder, and return their paths.

    They are receiver.ubx or receiver.rtcm3, corrections.rtcm3, and carried.rtcm3 with the ephemerides and the base
    position that the board knew before the recording began. A second receiver's is second.ubx or second.rtcm3.
    """
    recording = read_recording(Path(path))
    streams: dict[Path, Iterable[bytes]] = {
        Path(folder, "receiver" + _extension(recording.receiver_chunks())): recording.receiver_chunks(),
        Path(folder, "corrections.rtcm3"): recording.correction_chunks(),
        Path(folder, "carried.rtcm3"): [recording.carried_rtcm()],
    }
    if recording.options().second_antenna:
        streams[Path(folder, "second" + _extension(recording.second_chunks()))] = recording.second_chunks()
    make_folder(folder)
    with contextlib.ExitStack() as stack:
        for target, chunks in streams.items():
            stack.enter_context(atomic_write(target, "wb", inputs=[path])).writelines(chunks)
    return list(streams)


def _extension(chunks: Iterable[bytes]) -> str:
    return ".ubx" if _RAWX_HEAD in b"".join(islice(chunks, _SNIFFED_CHUNKS)) else ".rtcm3"


class _Writer:
    def __init__(self, file: BinaryIO, path: StrPath) -> None:
        self._file, self._path = file, path
        self._begun = False  # what comes before the file's head belongs to an earlier recording

    def take(self, piece: bytes) -> None:
        self._begun = self._begun or is_recording(piece)
        try:
            while self._begun and piece:
                piece = piece[self._file.write(piece) :]
        except OSError as error:
            raise InputError(f"cannot write: {error.strerror}; free some space on this computer") from error


def create_new(path: StrPath) -> BinaryIO:
    """A new file that keeps each write at once. Raises InputError."""
    try:
        return open(path, "xb", buffering=0)
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}") from error
