"""A pretend NTRIP 1 caster on this computer, which gives every caller the emulated base."""

import contextlib
import socket
from typing import Self

from lanefix.errors import InputError


class Caster:
    """Listens on 127.0.0.1, on any free port if given 0. It does all its work within `send`."""

    def __init__(self, port: int) -> None:
        try:
            self._listener = socket.create_server(("127.0.0.1", port))
        except (OSError, OverflowError):
            raise InputError(f"cannot listen on port {port}; choose another, or 0 for any") from None
        self._listener.setblocking(False)
        self._clients: list[socket.socket] = []
        self.url = f"ntrip://127.0.0.1:{self._listener.getsockname()[1]}/EMULATED"

    def send(self, data: bytes) -> None:
        """Pass corrections to every caller. One that has gone, or cannot keep up, is dropped."""
        known = len(self._clients)
        with contextlib.suppress(OSError):
            while True:
                self._clients.append(self._listener.accept()[0])
                self._clients[-1].setblocking(False)
        for index, client in enumerate(self._clients[:]):
            try:
                with contextlib.suppress(BlockingIOError):
                    client.recv(65536)  # its request and its GGA
                client.sendall(data if index < known else b"ICY 200 OK\r\n" + data)
            except OSError:
                self._clients.remove(client)
                client.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        for one in (self._listener, *self._clients):
            one.close()
