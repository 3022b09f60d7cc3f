"""The rover's output over TCP, for a phone on the same Wi-Fi network. It never waits, and reads no commands."""

import errno
import socket

from lanefix_models.compat import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from lanefix_rover.app.wifi import Wifi

_LOOK_MS = const(200)  # between two looks for callers
_STALLED_MS = const(10_000)  # a client that has taken nothing for so long is dropped
_RETRY_MS = const(5000)
_LINGER_MS = const(11_000)  # MicroPython frees a dropped client's unsent bytes after 10 s


class _Client:
    def __init__(self, connection: "Any", now_ms: int) -> None:
        self.connection, self.taken_ms = connection, now_ms
        self.unsent = b""  # the rest of a piece, so that no sentence is cut


class NmeaServer:
    """A client that falls behind misses whole epochs. With `most_clients` connected, a new one replaces the oldest.

    Where the board's network memory holds one client's backlog and no more, a write that finds it full would block. So
    with `most_clients` of 1, nothing is sent while a dropped client's backlog may still be there.
    """

    def __init__(self, wifi: "Wifi", port: int, most_clients: int) -> None:
        self.wifi, self._port, self._most_clients = wifi, port, most_clients
        self._listener: Any = None
        self._clients: list[_Client] = []
        self._address = self._failure = ""
        self._now_ms = self._look_ms = self._send_ms = 0

    def status(self) -> str:
        """Where it listens, or why it does not."""
        if self._listener:
            return "%s port %d, %d connected" % (self._address, self._port, len(self._clients))
        return self._failure or self.wifi.status

    def poll(self, now_ms: int) -> None:
        """Listen while the network is there, and take callers."""
        self._now_ms = now_ms
        if now_ms < self._look_ms:
            return
        self._look_ms = now_ms + _LOOK_MS
        address = self.wifi.address() if self.wifi.poll(now_ms) else ""
        if address != self._address:
            self.close()
            self._listen(address)
        if self._listener:
            self._accept()
        for client in self._clients[:]:
            self._use(client, b"")

    def write(self, data: "bytes | memoryview") -> None:
        """Send whole messages to each client that has taken the last."""
        if data and self._now_ms >= self._send_ms:
            for client in self._clients[:]:
                self._use(client, data)

    def close(self) -> None:
        """Hang up, and stop listening."""
        for client in self._clients[:]:
            self._drop(client, True)
        if self._listener:
            self._listener.close()
        self._listener, self._address, self._failure = None, "", ""

    def _listen(self, address: str) -> None:
        if not address:
            return
        listener = None
        try:
            listener = socket.socket()
            listener.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
            listener.bind(socket.getaddrinfo(address, self._port)[0][-1])
            listener.listen(2)
            listener.setblocking(False)
            self._listener, self._address = listener, address
        except OSError as error:
            if listener:
                listener.close()
            self._failure = "cannot listen on port %d (%s); choose another nmea_port" % (self._port, error)
            self._look_ms = self._now_ms + _RETRY_MS

    def _accept(self) -> None:
        try:
            connection = self._listener.accept()[0]
        except OSError:  # nobody calls
            return
        connection.setblocking(False)
        if len(self._clients) >= self._most_clients:
            self._drop(self._clients[0], True)
        self._clients.append(_Client(connection, self._now_ms))

    def _use(self, client: _Client, data: "bytes | memoryview") -> None:
        """Send the data, or with none the rest of the last and then throw away what the client has said."""
        client.unsent = client.unsent or bytes(data)
        try:
            if client.unsent:
                client.unsent = client.unsent[client.connection.send(client.unsent) :]
                client.taken_ms = self._now_ms
            elif not client.connection.recv(256):
                self._drop(client, False)
        except OSError as error:
            if error.args[0] != errno.EAGAIN:
                self._drop(client, False)
            elif not client.unsent:
                client.taken_ms = self._now_ms
            elif self._now_ms - client.taken_ms > _STALLED_MS:
                self._drop(client, True)

    def _drop(self, client: _Client, may_have_backlog: bool) -> None:
        self._clients.remove(client)
        client.connection.close()
        if may_have_backlog and self._most_clients == 1:
            self._send_ms = self._now_ms + _LINGER_MS
