"""The application's console as a serial port."""

import time
from collections.abc import Callable

from lanefix.device.computer.hardware import Hardware
from lanefix_rover.app.application import Application

_READ_S = 0.02


class ApplicationWire:
    """Reading it runs the application, and calls `after_step` after each pass of its loop."""

    def __init__(
        self, application: Application, hardware: Hardware, after_step: Callable[[], None] | None = None
    ) -> None:
        self._application, self._hardware, self._after_step = application, hardware, after_step

    @property
    def in_waiting(self) -> int:
        return len(self._hardware.printed)

    def read(self, size: int, /) -> bytes:
        printed, until_s = self._hardware.printed, time.monotonic() + _READ_S
        while not printed and time.monotonic() < until_s:
            self._application.step()
            if self._after_step:
                self._after_step()
        data = bytes(printed)
        printed.clear()
        return data

    def write(self, data: bytes, /) -> None:
        self._hardware.keys += data

    def close(self) -> None:
        self._application.close()
        self._hardware.receiver.close()
