"""What `lanefix_rover.app.sockets.Connection` is on a board, so that its NTRIP client runs on this computer too."""

import contextlib
import socket
import ssl
from typing import Any

from lanefix_rover.app.ntrip import KeptAddress

_CONNECT_S = 5.0
_WOULD_WAIT = (BlockingIOError, TimeoutError, ssl.SSLWantReadError, ssl.SSLWantWriteError)


class Connection:
    """Reads and writes wait up to `wait_s`, and then give None. TLS trusts this computer's certificates."""

    def __init__(
        self, host: str, port: int, is_secure: bool = False, wait_s: float = 0.0, address: KeptAddress | None = None
    ) -> None:
        if address:
            self._socket = _first_to_answer(address.get(lambda: socket.getaddrinfo(host, port, 0, socket.SOCK_STREAM)))
        else:
            self._socket = socket.create_connection((host, port), _CONNECT_S)
        if is_secure:
            self._socket = ssl.create_default_context().wrap_socket(self._socket, server_hostname=host)
        self._socket.settimeout(wait_s)

    def read(self, size: int) -> bytes | None:
        """Empty once the other end has closed."""
        try:
            return self._socket.recv(size)
        except _WOULD_WAIT:
            return None

    def write(self, data: bytes) -> int | None:
        """How many bytes were taken."""
        try:
            return self._socket.send(data)
        except _WOULD_WAIT:
            return None

    def close(self) -> None:
        """Hang up."""
        self._socket.close()


def _first_to_answer(found: list[Any]) -> socket.socket:
    """A connection to one of the entries from `getaddrinfo`, or the last one's error."""
    failure = OSError("its name has no address")
    for family, kind, protocol, _, address in found:
        try:
            with contextlib.ExitStack() as on_failure:
                connection = on_failure.enter_context(socket.socket(family, kind, protocol))
                connection.settimeout(_CONNECT_S)
                connection.connect(address)
                on_failure.pop_all()
            return connection
        except OSError as error:
            failure = error
    raise failure
