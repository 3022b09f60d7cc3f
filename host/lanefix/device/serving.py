"""A rover's NMEA and UBX over TCP, for any number of programs at once."""

import contextlib
import socket

from lanefix.errors import InputError

LOOPBACK = "127.0.0.1"

_MOST_CLIENTS = 64
_MOST_BACKLOG_BYTES = 16_384  # beside what the system holds; an old position is worse than none
_SEND_BUFFER_BYTES = 32_768


class Server:
    """Never waits. What clients send is thrown away, and one that does not read misses whole messages."""

    def __init__(self, host: str, port: int) -> None:
        try:
            family = socket.AF_INET6 if ":" in host else socket.AF_INET
            self._listener = socket.create_server((host, port), family=family)
        except (OSError, OverflowError, TypeError, ValueError) as error:
            cause = getattr(error, "strerror", None) or "no such address or port"
            raise InputError(f"cannot listen on {host} port {port}: {cause.partition(' (')[0]}") from None
        self._listener.setblocking(False)
        self.address: tuple[str, int] = self._listener.getsockname()[:2]
        self._backlogs: dict[socket.socket, bytearray] = {}

    def add(self, message: bytes) -> None:
        """Queue a sentence or a frame for every client."""
        for backlog in self._backlogs.values():
            if len(backlog) < _MOST_BACKLOG_BYTES:
                backlog += message

    def poll(self) -> None:
        """Take callers, and send each what it has room for."""
        with contextlib.suppress(OSError):  # nobody calls
            self._admit(self._listener.accept()[0])
        for client, backlog in list(self._backlogs.items()):
            try:
                with contextlib.suppress(BlockingIOError):
                    client.recv(65_536)  # a client that has shut its sending side may still be listening
                with contextlib.suppress(BlockingIOError):
                    del backlog[: client.send(backlog) if backlog else 0]
            except OSError:
                self._drop(client)

    def close(self) -> None:
        """Send what can go at once, and hang up."""
        self.poll()
        for client in list(self._backlogs):
            self._drop(client)
        self._listener.close()

    def _admit(self, client: socket.socket) -> None:
        if len(self._backlogs) >= _MOST_CLIENTS:
            self._drop(max(self._backlogs, key=lambda one: len(self._backlogs[one])))
        self._backlogs[client] = bytearray()
        client.setblocking(False)
        client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        client.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, _SEND_BUFFER_BYTES)

    def _drop(self, client: socket.socket) -> None:
        del self._backlogs[client]
        client.close()
