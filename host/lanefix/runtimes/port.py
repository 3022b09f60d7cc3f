"""MicroPython on a board, through its raw REPL. Bytes travel as Base64, since the console acts on control codes."""

import base64
import contextlib
import textwrap

from mpremote.transport import TransportError
from mpremote.transport_serial import SerialTransport

from lanefix.errors import InputError, MicroPythonError
from lanefix.runtimes.session import TARGET_FOLDER, MicroPython

_PIECE_BYTES = 3072  # the board holds a piece three times over while compiling it, so keep it small


class PortMicroPython(MicroPython):
    """A board on a serial port. Its program is interrupted, and stays stopped until the board is reset."""

    def __init__(self, port: str) -> None:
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
        try:
            printed, traceback = self._transport.exec_raw(textwrap.dedent(source) + "\n", timeout=self.timeout_s)
        except (TransportError, OSError) as error:
            raise MicroPythonError(f"the board stopped answering: {error}") from None
        text: str = (printed + traceback).decode(errors="replace").replace("\r\n", "\n")
        if traceback:
            raise MicroPythonError(text.strip())
        return text

    def call(self, function: str, payload: bytes = b"") -> bytes:
        self._append("request", payload[:-_PIECE_BYTES])
        printed = self.run(f"_call({function},{base64.b64encode(payload[-_PIECE_BYTES:])!r})")
        return base64.b64decode(printed.splitlines()[-1])

    def put(self, name: str, content: bytes) -> None:
        self.run(f"_files[{'/' + name!r}]=b''")
        self._append("/" + name, content)

    def close(self) -> None:
        with contextlib.suppress(TransportError, MicroPythonError, OSError):  # it may have been unplugged
            self._transport.serial.write(b"\x03")
            self._transport.enter_raw_repl(soft_reset=False)
            self.run("_leave()")
            self._transport.exit_raw_repl()
        self._transport.serial.close()

    def _append(self, path: str, content: bytes) -> None:
        for at in range(0, len(content), _PIECE_BYTES):
            self.run(f"_append({path!r},{base64.b64encode(content[at : at + _PIECE_BYTES])!r})")
