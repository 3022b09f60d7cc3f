"""The three ways in which corrections come, of which one at a time has the engine's ear."""

from lanefix_rover.app.inlet import CHUNK_BYTES, Inlet

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from lanefix_rover.app.forwarder import Forwarder
    from lanefix_rover.app.hardware import Hardware
    from lanefix_rover.app.wifi_caster import WifiCaster
    from lanefix_rover.wire.requests import Sieve

# In rising order of precedence.
RADIO = 0
WIFI = 1
HOST = 2

HOLD_MS = 10_000  # a source keeps lesser ones out for this long, since two streams mixed are neither


class Corrections:
    """Passes the bytes of the foremost live source to `deliver`."""

    def __init__(self, hardware: "Hardware", deliver: "Callable[[Any], object]") -> None:
        self.radio = Inlet(hardware.link, hardware.board["link"]["buffer_bytes"])
        self.caster: WifiCaster | None = None
        self.forwarder: Forwarder | None = None
        self.source = -1
        self.heard_ms = 0
        self.bytes = 0
        self._deliver = deliver

    def poll(self, now_ms: int, sieve: "Sieve | None") -> bool:
        """Deliver the next chunk of each source, and return whether there was any. `sieve` is the link's."""
        chunk = self.radio.take(now_ms, CHUNK_BYTES, CHUNK_BYTES)
        sifted = sieve.sift(chunk or b"", now_ms) if sieve else chunk
        data = self.caster.poll(now_ms) if self.caster else None
        if data:
            self.offer(WIFI, data, now_ms)
        if sifted:
            self.offer(RADIO, sifted, now_ms)
        return bool(data or chunk)

    def offer(self, source: int, data: "Any", now_ms: int) -> None:
        """Deliver bytes, unless a source of higher precedence is live."""
        if source >= self.source or now_ms - self.heard_ms > HOLD_MS:
            self.source, self.heard_ms = source, now_ms
            self.bytes += len(data)
            self._deliver(data)
            if self.forwarder:
                self.forwarder.feed(data)
