"""MicroPython on a board, through its raw REPL. Bytes travel as Base64, since the console acts on control codes."""

import base64
import contextlib
import re
import textwrap

from mpremote.transport import TransportError
from mpremote.transport_serial import SerialTransport

from lanefix.errors import InputError, MicroPythonError
from lanefix.runtimes.session import TARGET_FOLDER, MicroPython

_PIECE_BYTES = 3072  # the board holds a piece three times over while compiling it, so keep it small
_FILE_PIECE_BYTES = 189  # with its length, in Base64, it fits the smallest buffer that a console has, of 256 bytes
_QUESTION = re.compile(rb"\x18file (-?\d+) /([^\r\n]*)\r?\n\Z")  # an offset into a file, or -1 for what the path is


class PortMicroPython(MicroPython):
    """A board on a serial port. Its program is interrupted, and stays stopped until the board is reset."""

    def __init__(self, port: str) -> None:
        self._files: dict[str, bytes] = {}
        self._printed = bytearray()
        try:
            self._transport = SerialTransport(port)
        except (TransportError, OSError, ValueError):
            raise InputError(f"{port}: neither a runtime (cpython, wasm, qemu) nor a serial port that opens") from None
        try:
            self._transport.enter_raw_repl(soft_reset=True)
            self.run((TARGET_FOLDER / "port_agent.py").read_text(encoding="utf-8"))
        except (TransportError, MicroPythonError, OSError):
            self._transport.close()
            raise InputError(f"{port}: no MicroPython 1.23 or later answers on this port") from None

    def run(self, source: str) -> str:
        self._printed.clear()
        try:
            _, traceback = self._transport.exec_raw(textwrap.dedent(source) + "\n", self.timeout_s, self._hear)
        except (TransportError, OSError) as error:
            raise MicroPythonError(f"the board stopped answering: {error}") from None
        text: str = (self._printed.removesuffix(b"\x04") + traceback).decode(errors="replace").replace("\r\n", "\n")
        if traceback:
            raise MicroPythonError(text.strip())
        return text

    def call(self, function: str, payload: bytes = b"") -> bytes:
        head = payload[:-_PIECE_BYTES]
        for at in range(0, len(head), _PIECE_BYTES):
            self.run(f"_append({base64.b64encode(head[at : at + _PIECE_BYTES])!r})")
        printed = self.run(f"_call({function},{base64.b64encode(payload[-_PIECE_BYTES:])!r})")
        return base64.b64decode(printed.splitlines()[-1])

    def put(self, name: str, content: bytes) -> None:
        self._files[name] = content

    def close(self) -> None:
        with contextlib.suppress(TransportError, MicroPythonError, OSError):  # it may have been unplugged
            self._transport.serial.write(b"\x03")
            self._transport.enter_raw_repl(soft_reset=False)
            self.run("_leave()")
            self._transport.exit_raw_repl()
        self._transport.serial.close()

    def _hear(self, data: bytes) -> None:
        """Take what the board prints, and answer when that is a question about a file."""
        for byte in data:
            self._printed.append(byte)
            if byte == ord("\n") and (asked := _QUESTION.search(self._printed, self._printed.rfind(b"\x18"))):
                answer = base64.b64encode(self._answer(asked[2].decode(errors="replace"), int(asked[1])))
                del self._printed[asked.start() :]
                self._transport.serial.write(b"%03d" % len(answer) + answer)

    def _answer(self, name: str, offset: int) -> bytes:
        if offset >= 0:
            return self._files.get(name, b"")[offset : offset + _FILE_PIECE_BYTES]
        if name in self._files:
            return b"file"
        return b"folder" if any(path.startswith(name + "/") for path in self._files) else b""
