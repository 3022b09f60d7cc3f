"""The connections of an NTRIP caster with one mount point. A subclass says what its clients are sent."""

import asyncio
import logging
import os
import re
import socket
import threading
from abc import ABC, abstractmethod
from collections.abc import Coroutine, Mapping
from dataclasses import dataclass, field
from http import HTTPStatus
from typing import Any, Self

from lanefix.errors import InputError
from lanefix.formats.coordinates import Vector
from lanefix.network import ntrip

MAX_REQUEST_BYTES = 4096  # also the longest line after the request
MAX_UPLOAD_BYTES_A_SECOND = 16_384  # a receiver's whole NMEA output fits
MAX_BACKLOG_BYTES = 32_768  # unsent, beyond a socket buffer of about the same size
MAX_WAITING = 256  # connections that have sent no request yet; the oldest makes way

_LOG = logging.getLogger("lanefix")


@dataclass(frozen=True, kw_only=True)
class CasterSettings:
    """Where the caster listens and whom it serves. With no `users`, it asks for no password."""

    host: str = "127.0.0.1"
    port: int = 2101  # 0 for any free one
    mount: str = "VRS"
    users: Mapping[str, str] = field(default_factory=dict, repr=False)  # passwords, by name
    max_clients: int = 250
    request_s: float = 10.0  # the time allowed for the request
    position_s: float = 120.0  # and then for the first GGA, which a receiver has only once it has found the sky
    default_ecef_m: Vector | None = None  # the place of a client that has sent no GGA

    def __post_init__(self) -> None:
        if not 0 <= self.port <= 65_535:
            raise InputError(f"the port must be from 0 to 65535, not {self.port}")
        if not self.host.strip():
            raise InputError("the address to listen on is empty; 0.0.0.0 stands for every IPv4 address")
        if not re.fullmatch(r"[A-Za-z0-9._-]{1,100}", self.mount):
            raise InputError(f"the mount point {self.mount!r} must be 1 to 100 letters, digits, '.', '_' or '-'")
        if self.max_clients < 1 or not (self.request_s > 0 and self.position_s > 0):
            raise InputError("the caster's limits must be above zero")
        if not all(name and ":" not in name and password for name, password in self.users.items()):
            raise InputError("each user needs a name without ':', and a password")


class Mount(ABC):
    """Listens at once, on a thread of its own. Close it."""

    def __init__(self, settings: CasterSettings) -> None:
        self.settings = settings
        self._waiting: dict[Client, None] = {}
        self._clients: dict[Client, None] = {}
        try:
            family = socket.AF_INET6 if ":" in settings.host else socket.AF_INET
            listener = socket.create_server((settings.host, settings.port), family=family)
        except (OSError, TypeError) as error:
            number = getattr(error, "errno", None) or 0
            cause = os.strerror(number) if number > 0 else "no such address"
            raise InputError(f"cannot listen on {settings.host} port {settings.port}: {cause}") from None
        self.port: int = listener.getsockname()[1]
        self._loop = asyncio.new_event_loop()
        opening = self._loop.create_server(lambda: Client(self), sock=listener, backlog=MAX_WAITING)
        self._server = self._loop.run_until_complete(opening)
        self._thread = threading.Thread(target=self._loop.run_forever, daemon=True)
        self._thread.start()

    @property
    def url(self) -> str:
        """The stream's address."""
        host = f"[{self.settings.host}]" if ":" in self.settings.host else self.settings.host
        return f"ntrip://{host}:{self.port}/{self.settings.mount}"

    @property
    def clients(self) -> int:
        """How many are being served."""
        return sum(client.is_served for client in list(self._clients))

    def close(self) -> None:
        """End every stream and stop listening."""
        if not self._loop.is_closed():
            self._run(self._close())
            self._loop.call_soon_threadsafe(self._loop.stop)
            self._thread.join()
            self._loop.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _run(self, work: Coroutine[Any, Any, None]) -> None:
        asyncio.run_coroutine_threadsafe(work, self._loop).result()

    @abstractmethod
    def _source_table(self, version: int) -> bytes:
        """The whole reply to a request for it."""

    @abstractmethod
    def _welcome(self, client: "Client") -> None:
        """Take a client whose request has been accepted, and heard."""

    @abstractmethod
    def _hear(self, client: "Client", line: bytes) -> None:
        """Take a line from a client."""

    async def _close(self) -> None:
        self._server.close()
        await asyncio.sleep(0)  # lets a connection that was just accepted become a client
        for client in [*self._waiting, *self._clients]:
            client.end(ntrip.LAST_CHUNK if client.version == 2 else b"")
        await asyncio.sleep(0)


class Client(asyncio.Protocol):
    """One connection: first its request, and from then on any GGA sentences."""

    def __init__(self, caster: Mount) -> None:
        self.is_served = False
        self.version = 0  # of NTRIP, once it is accepted
        self._caster = caster
        self._loop = asyncio.get_running_loop()
        self._head: list[bytes] = []
        self._line = b""
        self._received = self._second = 0

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        assert isinstance(transport, asyncio.Transport)
        self._transport = transport
        self.name = "client {} port {}".format(*transport.get_extra_info("peername") or ("?", "?"))
        transport.get_extra_info("socket").setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, MAX_BACKLOG_BYTES // 2)
        self._timer = self._loop.call_later(self._caster.settings.request_s, self._drop, "it sent no whole request")
        waiting = self._caster._waiting
        waiting[self] = None
        if len(waiting) > MAX_WAITING:
            next(iter(waiting))._drop("it sent no whole request, and others are waiting")

    def connection_lost(self, _: Exception | None) -> None:
        self._timer.cancel()
        self._caster._waiting.pop(self, None)
        self._caster._clients.pop(self, None)

    def data_received(self, data: bytes) -> None:
        if self.version and self._second != int(self._loop.time()):
            self._received, self._second = 0, int(self._loop.time())
        self._received += len(data)
        *lines, self._line = (self._line + data[: MAX_UPLOAD_BYTES_A_SECOND + 1]).split(b"\n")
        for line in lines:
            if self._transport.is_closing():
                return
            if self.version:
                self._caster._hear(self, line)
            else:
                self._read_request(line)
        if self.version and self._received > MAX_UPLOAD_BYTES_A_SECOND:
            self._drop("it sends too much")
        elif self.version and len(self._line) > MAX_REQUEST_BYTES:
            self._drop("it sends something other than NMEA")
        elif self.version and self._line[-3:-2] == b"*":  # some clients end no sentence
            self._caster._hear(self, self._line)
            self._line = b""
        elif not self.version and self._received > MAX_REQUEST_BYTES:
            self._refuse(HTTPStatus.REQUEST_HEADER_FIELDS_TOO_LARGE)

    def eof_received(self) -> bool:
        """A client that is served may close its own half, and go on listening."""
        return self.is_served

    def serve(self) -> None:
        """Wait no longer for its position."""
        self.is_served = True
        self._timer.cancel()

    def send(self, data: bytes) -> None:
        """Queue corrections, unless the client has stopped taking them."""
        if self._transport.get_write_buffer_size() > MAX_BACKLOG_BYTES:
            self._drop("it does not keep up")
        elif not self._transport.is_closing():
            self._transport.write(ntrip.chunk(data) if self.version == 2 else data)

    def end(self, last: bytes = b"") -> None:
        """Send what the socket takes at once, and close."""
        if last and not self._transport.is_closing():
            self._transport.write(last)
        self.connection_lost(None)
        self._transport.abort()

    def _drop(self, cause: str, last: bytes = b"") -> None:
        if not self._transport.is_closing():
            _LOG.warning("warning: %s: dropped: %s", self.name, cause)
        self.end(last)

    def _refuse(self, status: HTTPStatus, version: int = 1) -> None:
        self._drop(status.phrase.lower(), ntrip.refusal(status, version, self._caster.settings.mount))

    def _read_request(self, line: bytes) -> None:
        self._head.append(line)
        if sum(map(len, self._head)) + len(self._head) > MAX_REQUEST_BYTES:
            self._refuse(HTTPStatus.REQUEST_HEADER_FIELDS_TOO_LARGE)
        elif len(self._head) == 1 or not line.strip():
            if not (request := ntrip.Request.parse(self._head)):
                self._refuse(HTTPStatus.BAD_REQUEST)
            elif not line.strip():
                self._answer(request)

    def _answer(self, request: ntrip.Request) -> None:
        caster, settings = self._caster, self._caster.settings
        if request.method != "GET":
            self._refuse(HTTPStatus.NOT_IMPLEMENTED, request.version)
        elif request.mount and request.mount != settings.mount and request.version == 2:
            self._refuse(HTTPStatus.NOT_FOUND, 2)
        elif request.mount != settings.mount:
            self.end(caster._source_table(request.version))
        elif settings.users and not request.is_from(settings.users):
            self._refuse(HTTPStatus.UNAUTHORIZED, request.version)
        elif len(caster._clients) >= settings.max_clients:
            self._refuse(HTTPStatus.SERVICE_UNAVAILABLE, request.version)
        else:
            self.version = request.version
            caster._clients[self] = caster._waiting.pop(self)
            self._transport.write(ntrip.acceptance(self.version))
            self._timer.cancel()
            self._timer = self._loop.call_later(settings.position_s, self._drop, "it sent no GGA with a position")
            for line in self._head:  # version 2 has a header for it, and some older clients send it bare
                self._caster._hear(self, line)
            caster._welcome(self)
