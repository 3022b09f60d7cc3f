"""The emulated board's USB port, and its link UART: each a pseudo-terminal."""

import contextlib
import os
import select
import sys
import time

from lanefix.errors import InputError

_PATIENCE_S = 5.0  # for a program that has stopped reading, after which output is dropped as a board drops it
_STALE_S = 2.0  # an old position is worse than none


class PseudoTerminal:
    """Programs open `path`. It stays usable as they come and go."""

    def __init__(self) -> None:
        if sys.platform == "win32":
            raise InputError("the emulator needs a pseudo-terminal, which Windows lacks; use WSL")
        import tty

        self._board_end, self._host_end = os.openpty()
        tty.setraw(self._host_end)
        os.set_blocking(self._board_end, False)
        self.path = os.ttyname(self._host_end)
        self._is_heard = True
        self._read_s = time.monotonic()  # when no offered bytes were waiting

    def read(self, wait_s: float, most_bytes: int = 65536) -> bytes:
        """What has been typed, waiting up to `wait_s` for something."""
        is_ready = select.select([self._board_end], [], [], wait_s)[0]
        return os.read(self._board_end, most_bytes) if is_ready else b""

    def write(self, data: bytes) -> None:
        """Send bytes, unless nothing reads them."""
        while data:
            self._is_heard = bool(select.select([], [self._board_end], [], _PATIENCE_S * self._is_heard)[1])
            if not self._is_heard:
                return
            data = data[os.write(self._board_end, data) :]

    def offer(self, data: bytes) -> None:
        """Send bytes without waiting. Those that nothing reads are soon thrown away, as a wire keeps no backlog."""
        import termios

        if not select.select([self._host_end], [], [], 0)[0]:
            self._read_s = time.monotonic()
        elif time.monotonic() - self._read_s > _STALE_S:
            termios.tcflush(self._host_end, termios.TCIFLUSH)
        with contextlib.suppress(BlockingIOError):
            os.write(self._board_end, data)

    def close(self) -> None:
        """Pull the cable."""
        os.close(self._board_end)
        os.close(self._host_end)
