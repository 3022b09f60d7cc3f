"""The bytes of a live station, from an NTRIP caster or a plain TCP port, through any number of broken connections."""

import contextlib
import logging
import threading
import time
from collections.abc import Iterator
from urllib.parse import urlsplit

from lanefix.device.connection import Connection
from lanefix.device.relay import caster_client
from lanefix.errors import InputError
from lanefix.formats.text import printable
from lanefix.network.stations import Station
from lanefix_rover.app.ntrip import NtripClient

_LOG = logging.getLogger("lanefix")
_READ_S = 0.25  # how soon a reader notices that it is to stop
_SILENCE_S = 40.0  # above the 30 s between the epochs of the slowest streams
_FIRST_RETRY_S, _LONGEST_RETRY_S = 1.0, 30.0


def chunks_of(station: Station, stop: threading.Event) -> Iterator[bytes]:
    """Check the address now; iterating connects. An empty chunk marks a pause. Each new failure is logged."""
    address = station.sources[0].strip()
    scheme = address.partition("://")[0].lower()
    if len(station.sources) > 1 or scheme not in ("tcp", "ntrip", "ntrips"):
        raise InputError(f"{station.name}: a live station has one address, which begins ntrip://, ntrips:// or tcp://")
    if scheme == "tcp":
        with contextlib.suppress(ValueError):
            parts = urlsplit(address)
            if parts.hostname and parts.port:
                return _from_port(station.name, parts.hostname, parts.port, stop)
        raise InputError(f"{station.name}: the address must be tcp://HOST:PORT")
    try:
        return _from_caster(station.name, caster_client(address, _READ_S), stop)
    except InputError as error:
        raise InputError(f"{station.name}: {error}") from None


def _from_caster(name: str, client: NtripClient, stop: threading.Event) -> Iterator[bytes]:
    """The board's own client does the talking and the backing off."""
    with contextlib.closing(client):
        while not stop.is_set():
            before = client.status
            data = client.poll(round(1000 * time.monotonic()))
            if client.status not in (before, "connected"):
                _LOG.warning("warning: %s: %s", name, printable(client.status.replace("caster_", "")))
            if not data:
                stop.wait(0.001 if client.status == "connected" else 0.05)
            yield data


def _from_port(name: str, host: str, port: int, stop: threading.Event) -> Iterator[bytes]:
    retry_s = _FIRST_RETRY_S
    while not stop.is_set():
        cause = f"nothing came for {_SILENCE_S:g} s"
        try:
            with contextlib.closing(Connection(host, port, wait_s=_READ_S)) as connection:
                heard_s = time.monotonic()
                while time.monotonic() - heard_s < _SILENCE_S:
                    data = connection.read(4096)
                    if stop.is_set():
                        return
                    if data == b"":
                        raise OSError("it closed the connection")
                    if data:
                        heard_s, retry_s = time.monotonic(), _FIRST_RETRY_S
                    yield data or b""
        except (OSError, UnicodeError) as error:
            cause = str(getattr(error, "strerror", None) or error)
        _LOG.warning("warning: %s: %s; trying again after %g s", name, cause, retry_s)
        stop.wait(retry_s)
        retry_s = min(2 * retry_s, _LONGEST_RETRY_S)
