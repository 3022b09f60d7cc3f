"""What `lanefix_rover.app.sockets.Connection` is on a board, so that its NTRIP client runs on this computer too."""

import socket
import ssl

_CONNECT_S = 5.0
_WOULD_WAIT = (BlockingIOError, TimeoutError, ssl.SSLWantReadError, ssl.SSLWantWriteError)


class Connection:
    """Reads and writes wait up to `wait_s`, and then give None. TLS trusts this computer's certificates."""

    def __init__(self, host: str, port: int, is_secure: bool = False, wait_s: float = 0.0) -> None:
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
