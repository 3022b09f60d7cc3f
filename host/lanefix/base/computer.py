"""The board's application as a base on this computer, behind the same console."""

import datetime as dt
import os
import tempfile
import time
from collections.abc import Iterable
from contextlib import ExitStack, closing
from pathlib import Path
from typing import Any, BinaryIO, cast

import platformdirs

from lanefix.base.caster import BaseCaster
from lanefix.base.daily_log import DailyLog
from lanefix.base.pushing import Push
from lanefix.base.sources import FileHardware, FilePort, ReceiverOrBoard
from lanefix.device.computer.hardware import Hardware
from lanefix.device.computer.rover import read_choices
from lanefix.device.computer.wire import ApplicationWire
from lanefix.device.console import Console, Wire
from lanefix.device.recordings import check_new, create_new
from lanefix.errors import InputError
from lanefix.formats.atomic import StrPath, make_folder
from lanefix.formats.coordinates import Vector, to_metres
from lanefix.network.mount import CasterSettings
from lanefix_rover.app import settings_file
from lanefix_rover.app.application import Application
from lanefix_rover.app.arranging import apply
from lanefix_rover.app.base.station import Base
from lanefix_rover.app.heap import Heap

_SLICE_S = 0.05


class ComputerBase(Console):
    """A base whose `source` is a receiver's serial port, tcp://HOST:PORT, a board that is a base, or a file.

    It is a `Console`, and runs during `command` and `wait`. The stream goes to a `caster` of its own, whose address
    is then `url`, to each URL in `push`, and to the new file `output`. `logs` is a folder for the receiver's own data.

    `at_m` is the antenna's position. Without it, the position is the source's own, or the one kept in `folder`, or else
    it is surveyed: by fixes against the caster `ntrip` if there is one, and otherwise by averaging. The file `settings`
    is applied over those saved in `folder`. A file plays at `speed`, by default as fast as it can unless a caster
    listens, and `is_attached` is False once it has ended.
    """

    def __init__(
        self,
        source: StrPath,
        *,
        at_m: Vector | None = None,
        caster: CasterSettings | None = None,
        push: str | Iterable[str] = (),
        output: StrPath | None = None,
        logs: StrPath | None = None,
        ntrip: str | None = None,
        settings: StrPath | None = None,
        folder: StrPath | None = None,
        speed: float | None = None,
        date: dt.date | None = None,
    ) -> None:
        self._choices = read_choices(settings) + _choices(at_m, ntrip, date)
        self._station: Base | None = None
        self._failure = ""
        self._output: BinaryIO | None = None
        if output is not None:
            check_new(output)
        with ExitStack() as stack:
            urls = [push] if isinstance(push, str) else push
            self._pushes = [stack.enter_context(closing(Push(url))) for url in urls]
            self._caster = stack.enter_context(BaseCaster(caster)) if caster else None
            self.url = self._caster.url if self._caster else None
            self._log = None if logs is None else stack.enter_context(closing(DailyLog(logs)))
            if os.path.isfile(source) and folder is None:  # its position must not become that of a live base
                folder = stack.enter_context(tempfile.TemporaryDirectory(prefix="lanefix-"))
            kept_in = platformdirs.user_data_path("lanefix") / "base" if folder is None else Path(folder)
            make_folder(kept_in)
            self._hardware = _hardware(source, kept_in, date, speed or (1.0 if caster or self._pushes else None))
            stack.callback(self._hardware.receiver.close)
            super().__init__(os.fspath(source), ntrip=ntrip)
            stack.callback(super().close)
            if output is not None:
                self._output = stack.enter_context(create_new(output))
            self._outlets = stack.pop_all()
        if isinstance(self._hardware, FileHardware):
            self._hardware.play()

    def command(self, line: str) -> list[str]:
        """As any console's."""
        answer = super().command(line)
        self._notice_end()
        return answer

    def status(self) -> dict[str, str]:
        """The lines of `status` by name, and those of the casters."""
        status = super().status()
        if isinstance(self._hardware, FileHardware):
            status["receiver"] = "played from a file"
        if self._pushes:
            status["caster"] = "; ".join(f"{push.name}: {push.status}" for push in self._pushes)
        if self._caster:
            status["clients"] = str(self._caster.clients)
        return status

    def wait(self, seconds: float) -> None:
        """Let the base run, or until its file ends. Raises InputError if the output cannot be written."""
        until_s = time.monotonic() + seconds
        while self.is_attached and (left_s := until_s - time.monotonic()) > 0:
            super().wait(min(left_s, _SLICE_S))
            self._notice_end()
            if self._failure:
                raise InputError(self._failure)

    def close(self) -> None:
        """End every stream, and let go of the source."""
        self._outlets.close()

    def _connect(self, port: str | None) -> tuple[str, Wire]:
        application = self._application = Application(cast(Any, self._hardware), Heap())
        options = application.settings.engine_options()
        settings_file.parse(self._choices, application.settings)
        if isinstance(self._hardware, FileHardware):
            application.settings.set("receiver", "listen")
        apply(application, "", options)
        return str(port), ApplicationWire(application, self._hardware, self._after_step)

    def _after_step(self) -> None:
        duty, port = self._application.base, self._hardware.receiver
        if duty and not self._station:
            self._station = duty.station
            duty.station.listeners.append(self._send)
            if self._relay:  # the survey is over, and the account may be wanted elsewhere
                self._relay.close()
                self._relay = None
            if self._log:
                self._log.follow(duty.station)
        if self._station and isinstance(port, ReceiverOrBoard) and self._application.settings["receiver"] == "auto":
            port.ask_if_quiet(self._station.decoder.epochs)

    def _notice_end(self) -> None:
        if isinstance(self._hardware, FileHardware) and self._hardware.has_ended:
            self.is_attached = False
            if self._station:
                self._station.flush()

    def _send(self, data: bytes) -> None:
        station = self._station
        assert station and station.site.position
        for push in self._pushes:
            push.send(data)
        if self._caster:
            self._caster.describe(to_metres(station.site.position.ecef_01mm), self._application.settings["station_msm"])
            self._caster.publish(data, station.greeting())
        try:
            while self._output and data:
                data = data[self._output.write(data) :]
        except OSError as error:
            assert self._output
            self._failure, self._output = f"{self._output.name}: cannot be written: {error.strerror}", None


def _choices(at_m: Vector | None, ntrip: str | None, date: dt.date | None) -> bytes:
    lines = ["", "role = base"]
    lines += ["station_position = {:.4f} {:.4f} {:.4f}".format(*at_m)] if at_m else []
    lines += ["station_survey = fixed"] if ntrip else []
    lines += [f"date = {date.isoformat()}"] if date else []
    return "\n".join(lines).encode()


def _hardware(source: StrPath, folder: Path, date: dt.date | None, speed: float | None) -> Hardware:
    if os.path.isfile(source) or os.path.isdir(source):
        return FileHardware(FilePort(Path(source), date), folder, speed)
    return Hardware(ReceiverOrBoard(os.fspath(source)), folder)
