"""What `lanefix_rover.app.hardware.Hardware` is on a board. Its console is a pair of buffers, and it has no link."""

import os
import time
from pathlib import Path

from lanefix.device.computer.receiver_port import BUFFER_BYTES, Port

_REST_S = 0.01


class Hardware:
    """`keys` are on their way to the console, and `printed` came from it. `folder` stands for a board's flash."""

    def __init__(self, receiver: Port, folder: Path) -> None:
        self.receiver, self.link = receiver, _NoLink()
        self.keys, self.printed = bytearray(), bytearray()
        self.board = {
            "name": "this computer",
            "folder": f"{folder}{os.sep}",
            "receiver": {"buffer_bytes": BUFFER_BYTES, "connection": receiver.connection},
            "link": {"buffer_bytes": BUFFER_BYTES},
            "wifi": False,
            "no_corrections": "check the caster that --ntrip names, or name one",
        }
        self._began_ns = self._lap_ns = time.monotonic_ns()

    def now_ms(self) -> int:
        return (time.monotonic_ns() - self._began_ns) // 1_000_000

    def lap_us(self) -> int:
        before_ns, self._lap_ns = self._lap_ns, time.monotonic_ns()
        return (self._lap_ns - before_ns) // 1000

    def rest(self, chunk_bytes: int) -> None:
        self.receiver.has_bytes.clear()
        if not (self.keys or self.receiver.any()):
            self.receiver.has_bytes.wait(_REST_S)

    def show(self, lit: bool) -> None:
        """There is no LED."""

    def reset(self) -> None:
        """`reset board` ends the program, as `repl` does."""
        raise KeyboardInterrupt

    def has_key(self) -> bool:
        return bool(self.keys)

    def read_keys(self, buffer: memoryview) -> int:
        count = min(len(buffer), len(self.keys))
        buffer[:count] = self.keys[:count]
        del self.keys[:count]
        return count

    def say(self, text: str) -> None:
        self.write(text.encode() + b"\r\n")

    def write(self, data: bytes | memoryview) -> None:
        self.printed += data

    def mount_card(self) -> str:
        raise OSError("a computer has none; record with -o NAME.lfx")


class _NoLink:
    """A UART with nothing on it."""

    tx_bytes = BUFFER_BYTES

    def any(self) -> int:
        return 0

    def write(self, data: bytes) -> int:
        return len(data)

    def init(self, baud: int) -> None:
        """It has no rate."""
