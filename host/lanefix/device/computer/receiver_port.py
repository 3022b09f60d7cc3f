"""A receiver on a serial port or TCP, as the application's UART. It is opened again whenever it has been lost."""

import contextlib
import logging
import os
import re
import threading
import time
from typing import Protocol

import serial
from serial.tools import list_ports

from lanefix.device.connection import Connection
from lanefix.device.ports import open_port
from lanefix.errors import InputError

BUFFER_BYTES = 1 << 18  # some seconds of any receiver

_UBLOX_VENDOR = 0x1546
_TCP = re.compile(r"(?:(?:tcp|tcpcli|socket)://)?(\[[0-9a-fA-F:]+\]|[\w.-]+):(\d{1,5})/?")
_WAIT_S = 0.05
_RETRY_S = 0.5
_TCP_SILENCE_S = 35  # above the 30 s between the epochs of the slowest streams; a pulled cable closes no connection
_log = logging.getLogger(__name__)


class Port(Protocol):
    """What stands for the receiver's UART. `has_bytes` is set whenever some come."""

    connection: str
    has_bytes: threading.Event

    def any(self) -> int: ...
    def readinto(self, buffer: memoryview, size: int) -> int: ...
    def write(self, data: bytes) -> int: ...
    def init(self, baud: int) -> None: ...
    def close(self) -> None: ...


class ReceiverPort:
    """`name` is a serial port, or tcp://HOST:PORT. `connection` is "tcp", "usb" for a u-blox's own port, or "uart"."""

    def __init__(self, name: str) -> None:
        self.name = name
        self.has_bytes = threading.Event()
        self._address = None if os.path.exists(name) else _TCP.fullmatch(name)
        if not self._address and "://" in name:
            raise InputError("a receiver on the network is written tcp://HOST:PORT")
        self.connection = "tcp" if self._address else "usb" if _is_ublox(name) else "uart"
        self._received, self._lock, self._stop = bytearray(), threading.Lock(), threading.Event()
        self._baud = 38400
        self._port: serial.Serial | Connection | None = self._open()
        self._thread = threading.Thread(target=self._run, daemon=True)
        self._thread.start()

    def any(self) -> int:
        """How many bytes wait."""
        return len(self._received)

    def readinto(self, buffer: memoryview, size: int) -> int:
        """Take so many of them."""
        with self._lock:
            buffer[:size] = self._received[:size]
            del self._received[:size]
        return size

    def write(self, data: bytes) -> int:
        """Send bytes. Those that the port does not take are lost, as on a wire."""
        with self._lock, contextlib.suppress(OSError):
            if self._port:
                self._port.write(data)
        return len(data)

    def init(self, baud: int) -> None:
        """Change the baud rate, where there is one."""
        with self._lock:
            self._baud = baud
            self._set_baud(self._port)

    def close(self) -> None:
        """Let go of the port."""
        self._stop.set()
        self._thread.join()
        self._close_port()

    def _open(self) -> serial.Serial | Connection:
        if self._address:
            try:
                return Connection(self._address[1].strip("[]"), int(self._address[2]), wait_s=_WAIT_S)
            except (OSError, OverflowError, UnicodeError) as error:
                cause = getattr(error, "strerror", None) or error
                raise InputError(f"{self.name}: cannot be reached ({cause}); check the address and the port") from None
        port = open_port(self.name, "check the cable and the name")
        port.write_timeout = _WAIT_S
        self._set_baud(port)
        return port

    def _set_baud(self, port: serial.Serial | Connection | None) -> None:
        if isinstance(port, serial.Serial) and self.connection == "uart":
            with contextlib.suppress(Exception):  # termios has an error of its own; the search goes on to the next rate
                port.baudrate = self._baud

    def _run(self) -> None:
        while not self._stop.is_set():
            if self._port:
                with contextlib.suppress(OSError):
                    self._read_on(self._port)
                if not self._stop.is_set():
                    _log.warning("warning: %s: the receiver has gone; waiting for it to come back", self.name)
                    self._close_port()
            elif not self._stop.wait(_RETRY_S):
                with contextlib.suppress(InputError, OSError):
                    self._port = self._open()
                    _log.warning("%s: the receiver is back", self.name)

    def _read_on(self, port: serial.Serial | Connection) -> None:
        """Until the port fails or is to be closed."""
        heard_s = time.monotonic()
        while not self._stop.is_set():
            data = port.read(port.in_waiting or 1) or None if isinstance(port, serial.Serial) else port.read(65_536)
            if data:
                heard_s = time.monotonic()
                with self._lock:
                    self._received += data[: BUFFER_BYTES - len(self._received)]
                self.has_bytes.set()
            elif data is not None or (self._address and time.monotonic() - heard_s > _TCP_SILENCE_S):
                return

    def _close_port(self) -> None:
        with self._lock, contextlib.suppress(OSError):
            port, self._port = self._port, None
            if port:
                port.close()


def _is_ublox(name: str) -> bool:
    return any(
        one.vid == _UBLOX_VENDOR and one.device in (name, os.path.realpath(name)) for one in list_ports.comports()
    )
