"""Finds and opens a board's serial port, and names the cause when that fails."""

import errno
import sys

import serial
from serial.tools import list_ports

from lanefix.device.boards import board_names, load_board
from lanefix.errors import InputError

CABLE_PULLED = "the board has gone; check the cable and its power"

_BAUD = 115200  # MicroPython's, where the port is a real UART
_READ_TIMEOUT_S = 0.02
_WRITE_TIMEOUT_S = 20


def find_port(port: str | None) -> str:
    """`port` itself, or with None the one port whose USB vendor is that of a known board."""
    if port is not None:
        return port
    vendors = {load_board(name).usb_vendor for name in board_names()} - {None}
    found = sorted(info.device for info in list_ports.comports() if info.vid in vendors)
    if len(found) > 1:
        raise InputError(f"several boards are plugged in; name one of {', '.join(found)}")
    if not found:
        raise InputError("no board found; plug in one with MicroPython, by a cable that carries data, or name its port")
    return found[0]


def open_port(port: str, if_missing: str = "check the cable, or leave the port out to have it found") -> serial.Serial:
    """Open a port for this program alone. `if_missing` is the remedy when there is no such port."""
    try:
        return serial.Serial(port, _BAUD, timeout=_READ_TIMEOUT_S, write_timeout=_WRITE_TIMEOUT_S, exclusive=True)
    except (OSError, ValueError) as error:
        raise InputError(f"{port}: {_cause(error, if_missing)}") from None


def _cause(error: Exception, if_missing: str) -> str:
    number = getattr(error, "errno", None)
    # On Windows, pyserial gives only text, and a port in use is a PermissionError.
    if number in (errno.EBUSY, errno.EAGAIN) or (sys.platform == "win32" and "PermissionError" in str(error)):
        return "the port is busy; close the terminal, editor or lanefix command that has it open"
    if number == errno.EACCES:
        return "no permission to open the port; on Linux, join the dialout group and log in again"
    if number in (errno.ENOENT, errno.ENODEV, errno.ENXIO) or "FileNotFoundError" in str(error):
        return f"no such port; {if_missing}"
    return "not a serial port"
