"""A running board's console, as a program uses it. `lanefix_rover.app.terminal` is the other end."""

import base64
import contextlib
import time
from collections import deque
from collections.abc import Callable
from typing import Protocol, Self

from lanefix.device.board_stream import RTCM_STARTS, UBX_START, BoardStream
from lanefix.device.ports import CABLE_PULLED, find_port, open_port
from lanefix.device.relay import Relay
from lanefix.device.serving import LOOPBACK, Server
from lanefix.errors import InputError
from lanefix.formats.text import printable

_CLEAR_LINE = b"\x15"
_RELAY_BYTES = 240  # 320 in base 64, which fits the board's line
_SPEAK_EVERY_S = 0.5  # tells a recording board that the host is still there
_KEPT_MESSAGES = 100
_FAREWELL_S = 2.0


class RefusedError(InputError):
    """The board would not carry out a command. The message is its own."""


class Wire(Protocol):
    """What a console needs of a serial port. A read waits briefly, and a failure is an OSError."""

    @property
    def in_waiting(self) -> int: ...
    def read(self, size: int, /) -> bytes: ...
    def write(self, data: bytes, /) -> object: ...
    def close(self) -> None: ...


class Console:
    """A connection to the rover on a serial port, or with None on the one board that is plugged in.

    With `ntrip`, a URL such as ntrip://user:password@host:2101/MOUNT, corrections are relayed to the board during
    `command` and `wait`. With `serve`, the rover's NMEA and UBX, or a base's RTCM 3, go to the clients of that TCP
    port on `host` meanwhile, and `address` says where that is. Close it, or use it in a `with`.
    """

    def __init__(
        self,
        port: str | None = None,
        *,
        ntrip: str | None = None,
        timeout_s: float = 20.0,
        serve: int | None = None,
        host: str = LOOPBACK,
    ) -> None:
        self.messages: deque[str] = deque(maxlen=_KEPT_MESSAGES)  # what the board said unasked, such as a mark
        self.on_record: Callable[[bytes], None] | None = None  # takes each piece of a recording to the host
        self.on_status: Callable[[dict[str, str]], None] | None = None  # sees each result of `status`
        self.is_attached = True  # until `repl` or `reset board`, which the rover does not answer
        self._timeout_s = timeout_s
        self._stream = BoardStream()
        self._answer: list[str] = []
        self._verdict: str | None = None
        self._speak_at_s = float("inf")  # nothing is relayed until the rover is known to be running
        with contextlib.ExitStack() as stack:
            self._relay = None if ntrip is None else stack.enter_context(contextlib.closing(Relay(ntrip)))
            self._server = None if serve is None else stack.enter_context(contextlib.closing(Server(host, serve)))
            self.address = self._server.address if self._server else None
            self.port, self._serial = self._connect(port)
            stack.callback(self._serial.close)
            self.command("")
            self._speak_at_s = 0.0
            if self._server:
                self._share("on")
                stack.callback(self._stop_sharing)
            self._parts = stack.pop_all()

    @property
    def caster_status(self) -> str | None:
        """How the relay is doing, with the remedy for any failure. None without a relay."""
        return self._relay.status if self._relay else None

    def command(self, line: str) -> list[str]:
        """Run one of the console's commands, and return its answer. A refusal raises InputError."""
        if printable(line) != line:
            raise RefusedError("a command must be one line of printable text")
        self._answer, self._verdict = [], None
        self._write(_CLEAR_LINE + b"@ " + line.encode() + b"\r")
        self.is_attached = line.lower().split() not in (["repl"], ["reset", "board"])
        deadline_s = time.monotonic() + self._timeout_s
        while self._verdict is None and self.is_attached:
            if time.monotonic() > deadline_s:
                raise InputError(f"{self.port}: the rover does not answer; reset the board, or run lanefix flash")
            self._exchange()
        if self._verdict:
            raise RefusedError(self._verdict)
        return self._answer

    def status(self) -> dict[str, str]:
        """The lines of `status`, by name."""
        status = {name: value for name, _, value in (line.partition(": ") for line in self.command("status"))}
        if self.on_status:
            self.on_status(status)
        return status

    def mark(self, name: str) -> list[str]:
        """Average a survey point, wait for it, and return what the board said of it."""
        self.messages.clear()
        self.command(f"mark {name}")
        while not (said := [line for line in self.messages if line.startswith("mark ")]):
            self.wait(_SPEAK_EVERY_S)
            self.command("")  # raises if the rover has stopped
        if said[0].startswith(f"mark {name.strip()} given up"):
            raise RefusedError(said[0])
        return said

    def wait(self, seconds: float) -> None:
        """Go on relaying corrections and taking what the board says."""
        deadline_s = time.monotonic() + seconds
        while time.monotonic() < deadline_s:
            self._exchange()

    def close(self) -> None:
        """Let go of the port. The rover runs on."""
        self._parts.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _connect(self, port: str | None) -> tuple[str, Wire]:
        port = find_port(port)
        return port, open_port(port)

    def _share(self, state: str) -> None:
        try:
            self.command(f"share {state}")
        except RefusedError:
            raise InputError(f"{self.port}: its firmware is too old for --serve; run lanefix flash") from None

    def _stop_sharing(self) -> None:
        self._timeout_s = _FAREWELL_S
        with contextlib.suppress(InputError):  # it may have gone
            if self.is_attached:
                self._share("off")

    def _exchange(self) -> None:
        if time.monotonic() >= self._speak_at_s:
            self._speak_at_s = time.monotonic() + _SPEAK_EVERY_S
            self._write(b"@gga\r" if self._relay else b"@rtcm\r")
        corrections = self._relay.poll() if self._relay and self._speak_at_s < float("inf") else b""
        for at in range(0, len(corrections), _RELAY_BYTES):
            self._write(b"@rtcm " + base64.b64encode(corrections[at : at + _RELAY_BYTES]) + b"\r")
        try:
            data = self._serial.read(self._serial.in_waiting or 1)
        except OSError:
            raise InputError(f"{self.port}: {CABLE_PULLED}") from None
        for piece in self._stream.feed(data):
            piece = piece.removeprefix(b"> ").lstrip(b"\b ")
            if not piece.startswith((b"$", UBX_START, *RTCM_STARTS)):
                self._take(piece.rstrip(b"\r\n"))
            elif self._server:
                self._server.add(piece)
        if self._server:
            self._server.poll()
        if self._stream.unfinished.startswith((b">>> ", b"... ")):
            self._write(b"\x03")  # takes back what was typed there
            remedy = f"start it with: mpremote connect {self.port} reset"
            raise InputError(f"{self.port}: the board is at MicroPython's prompt, with the rover stopped; {remedy}")

    def _take(self, line: bytes) -> None:
        word, _, rest = line.partition(b" ")
        if self._speak_at_s == float("inf") and line.endswith(b"@ok"):  # the port may have opened within a UBX frame
            self._verdict = ""
        elif word == b"@record":
            if self.on_record:
                self.on_record(_decoded(rest))
        elif word == b"@gga":
            if self._relay and rest:
                self._relay.locate(rest + b"\r\n")
        elif word == b"@":
            self._answer.append(_text(rest))
        elif word in (b"@ok", b"@error"):
            self._verdict = _text(rest)
        elif line:
            self.messages.append(_text(line))

    def _write(self, data: bytes) -> None:
        try:
            self._serial.write(data)
        except OSError:
            raise InputError(f"{self.port}: {CABLE_PULLED}") from None


def _text(line: bytes) -> str:
    return printable(line.decode(errors="replace"))


def _decoded(text: bytes) -> bytes:
    try:
        return base64.b64decode(text)
    except ValueError:  # a damaged line loses one record
        return b""
