"""A TCP or TLS connection on MicroPython that waits for nothing but the name lookup."""

import errno
import select
import socket

from lanefix_rover.app.ntrip import KeptAddress
from lanefix_rover.app.ntrip_reply import RefusedError
from lanefix_rover.app.settings import CERTIFICATE_NAME

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from lanefix_rover.app.settings import Settings


class Connection:
    """A connection to the caster in `settings`. `folder` holds the certificate that must have signed the caster's."""

    def __init__(self, settings: "Settings", folder: str, address: "KeptAddress | None" = None) -> None:
        self._host = settings["caster_host"]
        self._context = None if settings["caster_tls"] == "off" else _tls_context(settings["caster_tls"], folder)
        port = settings["caster_port"]
        found = (address or KeptAddress()).get(lambda: socket.getaddrinfo(self._host, port, 0, socket.SOCK_STREAM)[0])
        self._socket: Any = socket.socket(found[0], found[1], found[2])
        self._socket.setblocking(False)
        try:
            self._socket.connect(found[-1])
        except OSError as error:
            if error.errno != errno.EINPROGRESS:
                self._socket.close()
                raise
        self._stream = self._socket
        self._connecting: Any = select.poll()
        self._connecting.register(self._socket, select.POLLOUT)

    def read(self, size: int) -> "bytes | None":
        """Up to `size` bytes; none once the caster has closed, and None while there is nothing yet."""
        return self._stream.read(size) if self._is_open() else None

    def write(self, data: bytes) -> "int | None":
        """Send what can go now, and return how much that was."""
        return self._stream.write(data) if self._is_open() else None

    def close(self) -> None:
        """Close the connection."""
        self._stream.close()
        self._socket.close()  # after a failed handshake, TLS has let go of it without closing it

    def _is_open(self) -> bool:
        if self._connecting and self._connecting.poll(0):  # a failure wakes it too, and the first write raises it
            self._connecting = None
            if self._context:
                self._stream = self._context.wrap_socket(
                    self._socket, server_hostname=self._host, do_handshake_on_connect=False
                )
        return not self._connecting


def _tls_context(mode: str, folder: str) -> "Any":
    import tls

    context: Any = tls.SSLContext(tls.PROTOCOL_TLS_CLIENT)
    context.verify_mode = tls.CERT_REQUIRED if mode == "on" else tls.CERT_NONE
    if mode == "on":
        try:
            with open(folder + CERTIFICATE_NAME, "rb") as file:
                context.load_verify_locations(file.read())
        except OSError:
            raise RefusedError("TLS needs the caster's root certificate; install it with lanefix flash --certificate")
    return context
