"""The board's application on this computer, behind the same console."""

import os
from collections.abc import Iterable
from contextlib import ExitStack, closing
from pathlib import Path
from typing import Any, cast

import platformdirs

from lanefix.device.computer.hardware import Hardware
from lanefix.device.computer.receiver_port import ReceiverPort
from lanefix.device.computer.track_file import TrackFile
from lanefix.device.computer.wire import ApplicationWire
from lanefix.device.console import Console, Wire
from lanefix.device.recordings import check_new, recording_to
from lanefix.device.serving import LOOPBACK
from lanefix.errors import InputError
from lanefix.formats.atomic import StrPath, make_folder, paths_of
from lanefix.formats.solutions import EXTENSIONS
from lanefix.formats.text import read_text
from lanefix_rover.app import settings_file
from lanefix_rover.app.application import Application
from lanefix_rover.app.arranging import apply
from lanefix_rover.app.heap import Heap
from lanefix_rover.app.settings import Settings

_RECORDING = ".lfx"


class ComputerRover(Console):
    """A rover on this computer, whose receiver is on a serial port or at tcp://HOST:PORT.

    It is a `Console`, and runs during `command` and `wait`. Each of the `outputs` is a new file: a recording if it ends
    in .lfx, else solutions in the format of its extension. `folder` keeps what a board keeps on its flash: saved
    settings and marks. The file `settings` is applied over those. `base_ecef_m` overrides the base's own position.
    """

    def __init__(
        self,
        port: str,
        *,
        ntrip: str | None = None,
        serve: int | None = None,
        host: str = LOOPBACK,
        outputs: StrPath | Iterable[StrPath] = (),
        settings: StrPath | None = None,
        base_ecef_m: tuple[float, float, float] | None = None,
        folder: StrPath | None = None,
    ) -> None:
        recordings, tracks = _sorted_outputs(paths_of(outputs))
        self._choices = read_choices(settings) + b"\nrole = rover"
        if base_ecef_m is not None:
            self._choices += "\nbase_position = {:.4f} {:.4f} {:.4f}".format(*base_ecef_m).encode()
        self._folder = platformdirs.user_data_path("lanefix") / "rover" if folder is None else Path(folder)
        make_folder(self._folder)
        self._tracks: list[TrackFile] = []
        self._files = ExitStack()
        super().__init__(port, ntrip=ntrip, serve=serve, host=host)
        try:
            for path in tracks:
                self._tracks.append(self._files.enter_context(closing(TrackFile(path))))
                self._application.listeners.append(self._tracks[-1].add)
            for path in recordings:
                self._files.enter_context(recording_to(self, path))
        except BaseException:
            self.close()
            raise

    def wait(self, seconds: float) -> None:
        """Let the rover run. Raises InputError if an output cannot be written."""
        super().wait(seconds)
        for track in self._tracks:
            track.check()

    def close(self) -> None:
        """Finish the outputs, and let go of the receiver."""
        try:
            self._files.close()
        finally:
            super().close()

    def _connect(self, port: str | None) -> tuple[str, Wire]:
        hardware = Hardware(ReceiverPort(str(port)), self._folder)
        application = self._application = Application(cast(Any, hardware), Heap())
        options = application.settings.engine_options()
        application.settings.set("link_baud", "921600")  # there is no link, and it must not seem too slow
        settings_file.parse(self._choices, application.settings)
        apply(application, "", options)
        return str(port), ApplicationWire(application, hardware)


def read_choices(path: StrPath | None) -> bytes:
    """The text of a settings file, if one is named. Raises InputError for a line that cannot be used."""
    choices = b"" if path is None else read_text(path).encode()
    if complaints := settings_file.parse(choices, Settings()):
        raise InputError(f"{path}: {complaints[0]}")
    return choices


def _sorted_outputs(paths: tuple[Path, ...]) -> tuple[list[Path], list[Path]]:
    """The recording, if there is one, and the solution files."""
    for at, path in enumerate(paths):
        if path.suffix.lower() not in (*EXTENSIONS, _RECORDING):
            kinds = f"{', '.join(EXTENSIONS)}, or {_RECORDING} for a recording"
            raise InputError(f"{path}: the extension picks the format, and must be one of {kinds}")
        if os.path.realpath(path) in map(os.path.realpath, paths[:at]):
            raise InputError(f"{path}: is named twice")
        check_new(path)
    recordings = [path for path in paths if path.suffix.lower() == _RECORDING]
    if len(recordings) > 1:
        raise InputError(f"{recordings[1]}: only one recording can be made at a time")
    return recordings, [path for path in paths if path not in recordings]
