"""A base's stream to another's caster: the board's own NTRIP server, on this computer's sockets."""

import logging
import threading
import time
from queue import Empty, SimpleQueue

from lanefix.device.connection import Connection
from lanefix.device.relay import caster_settings, in_terms_of_url
from lanefix_rover.app.base.ntrip_server import CONNECTED, NtripServer

_POLL_S = 0.02
_OLD_S = 2.0  # an epoch that has waited this long, while a connection was made, is of no more use
_FAREWELL_S = 1.0
_log = logging.getLogger(__name__)


class Push:
    """Runs in a thread, so that the base never waits for a caster. Each change is logged. `name` has no password."""

    def __init__(self, url: str) -> None:
        settings = caster_settings(url, "push")
        address = settings["push_host"], settings["push_port"], settings["push_tls"] == "on"
        self.name = "{} port {}, {}".format(*address[:2], settings["push_mount"])
        self._server: NtripServer = NtripServer(settings, lambda: Connection(*address, 0.0, self._server.address))
        self._epochs: SimpleQueue[tuple[float, bytes] | None] = SimpleQueue()
        self._thread = threading.Thread(target=self._run, daemon=True)
        self._thread.start()

    @property
    def status(self) -> str:
        """The server's state, with the remedy for any failure."""
        return in_terms_of_url(self._server.status, "push")

    def send(self, data: bytes) -> None:
        """Take an epoch's frames."""
        self._epochs.put((time.monotonic(), data))

    def close(self) -> None:
        """Leave the caster."""
        self._epochs.put(None)
        self._thread.join(_FAREWELL_S)  # one that is still connecting hangs up when that ends

    def _run(self) -> None:
        server, began_s = self._server, time.monotonic()
        while True:
            before = server.status
            try:
                if not (epoch := self._epochs.get(timeout=_POLL_S)):
                    break
                given_s, data = epoch
                server.send(data if time.monotonic() - given_s < _OLD_S else b"", round(1000 * (given_s - began_s)))
            except Empty:
                pass
            server.poll(round(1000 * (time.monotonic() - began_s)))
            if server.status != before:
                _log.warning("%s%s: %s", "" if server.status == CONNECTED else "warning: ", self.name, self.status)
        server.close()
