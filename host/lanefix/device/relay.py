"""Corrections from a caster for a board with no Wi-Fi: the board's own NTRIP client, on this computer's sockets."""

import logging
import os
import threading
import time
from queue import SimpleQueue
from urllib.parse import parse_qsl, unquote, urlsplit

from lanefix.device.connection import Connection
from lanefix.errors import InputError
from lanefix.formats.text import printable
from lanefix_rover.app.ntrip import NtripClient
from lanefix_rover.app.settings import Settings

PASSWORD_VARIABLE = "LANEFIX_NTRIP_PASSWORD"

_FORM = "ntrip://USER:PASSWORD@HOST:PORT/MOUNT, or ntrips:// for TLS"
_WAIT_S = 0.1
_MOST_PIECES = 1000  # kept for a program that does not poll; the rover has no use for older corrections
_log = logging.getLogger(__name__)


class Relay:
    """Keeps a connection to the caster that a URL names. Each new failure is logged as a warning.

    From the first `poll` on, the client runs in a thread, so that no output waits while it connects.
    """

    def __init__(self, url: str) -> None:
        self._client = caster_client(url, _WAIT_S)
        self._received: SimpleQueue[bytes] = SimpleQueue()
        self._stop = threading.Event()
        self._thread = threading.Thread(target=self._run, daemon=True)

    @property
    def status(self) -> str:
        """The client's state."""
        return in_terms_of_url(self._client.status, "caster")

    def poll(self) -> bytes:
        """The corrections that have come."""
        if not self._thread.ident:
            self._thread.start()
        return b"".join(self._received.get() for _ in range(self._received.qsize()))

    def locate(self, gga: bytes) -> None:
        """Take the sentence that tells the caster where the rover is."""
        self._client.gga = gga

    def close(self) -> None:
        """Leave the caster."""
        self._stop.set()
        if self._thread.ident:
            self._thread.join(2 * _WAIT_S)  # one that is still connecting hangs up when that ends

    def _run(self) -> None:
        began_s = time.monotonic()
        while not self._stop.is_set():
            before = self._client.status
            data = self._client.poll(round(1000 * (time.monotonic() - began_s)))
            if self._client.status not in (before, "connected") and not self._stop.is_set():
                _log.warning("warning: %s", self.status)
            if data and self._received.qsize() < _MOST_PIECES:
                self._received.put(data)
            elif self._client.status != "connected":
                self._stop.wait(_WAIT_S / 5)
        self._client.close()


def in_terms_of_url(status: str, prefix: str) -> str:
    """A client's or a server's status. It names the board's settings with this prefix, which here are a URL's parts."""
    text = status.replace("try caster_version 1", "end the URL with ?version=1").replace(f"{prefix}_tls", "scheme")
    return printable(text.replace(f"check {prefix}_", "check the URL's ").replace(f"{prefix}_", ""))


def caster_settings(url: str, prefix: str = "caster") -> Settings:
    """The settings with this prefix in a caster's URL. No message repeats the URL, since it may hold a password."""
    try:
        parts = urlsplit(url.strip())
        port = parts.port or (443 if parts.scheme == "ntrips" else 2101)
    except ValueError:
        raise InputError(f"the caster's URL must be {_FORM}; write / ? # in a password as %2F %3F %23") from None
    query = dict(parse_qsl(parts.query, keep_blank_values=True))
    mount = parts.path.strip("/")
    if parts.scheme not in ("ntrip", "ntrips") or not parts.hostname or not mount or set(query) - {"version"}:
        raise InputError(f"the caster's URL must be {_FORM}")
    values = {
        "host": parts.hostname,
        "port": port,
        "mount": mount,
        "user": unquote(parts.username or ""),
        "password": unquote(parts.password) if parts.password else os.environ.get(PASSWORD_VARIABLE, ""),
        "version": query.get("version", "2"),
        "tls": "on" if parts.scheme == "ntrips" else "off",
    }
    settings = Settings()
    for name, value in values.items():
        try:
            settings.set(f"{prefix}_{name}", f'"{value}"')
        except ValueError as error:
            raise InputError(f"in the caster's URL, the {str(error).removeprefix(prefix + '_')}") from None
    return settings


def caster_client(url: str, wait_s: float = 0.0) -> NtripClient:
    """The board's client for a URL. It connects at its first poll, and each read waits up to `wait_s`."""
    settings = caster_settings(url)
    address = settings["caster_host"], settings["caster_port"], settings["caster_tls"] == "on"
    client: NtripClient = NtripClient(settings, lambda _: Connection(*address, wait_s, client.address))
    return client
