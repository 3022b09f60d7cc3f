"""An NTRIP client that never waits. The board and the host's relay share it, each with its own kind of socket."""

from binascii import b2a_base64

from lanefix_rover import __version__
from lanefix_rover.app.ntrip_reply import RefusedError, Reply

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any, Protocol

    from lanefix_rover.app.settings import Settings

    class Stream(Protocol):
        """A connection that returns None where it would have to wait."""

        def read(self, size: int) -> "bytes | None": ...
        def write(self, data: bytes) -> "int | None": ...
        def close(self) -> None: ...


# Public casters ban clients that hammer them, so the wait doubles after each failure.
_FIRST_WAIT_MS = 2000
_REFUSED_WAIT_MS = 15_000  # a refusal will not mend itself soon
_LONGEST_WAIT_MS = 240_000
_STEADY_MS = 60_000  # a connection that lasted this long clears the count of failures
_SILENCE_MS = 40_000  # above the 30 s between the epochs of the slowest streams
_READ_BYTES = 1024
_TRIES_PER_LOOKUP = 4  # connections in a row that bring no stream, after which the caster may have moved

_UNREACHABLE = "cannot reach the caster (%s); check caster_host, caster_port, caster_tls and the network"


class _LookupError(OSError):
    """The caster's name has never been found."""


class KeptAddress:
    """The caster's address. Looking it up stops the board, for up to 26 s when no name server answers."""

    def __init__(self) -> None:
        self._found = None
        self._tries = 0

    def get(self, look_up: "Callable[[], Any]") -> "Any":
        """The answer of `look_up` for one more connection. It is called only at first, and once that answer fails."""
        if self._found is None or self._tries >= _TRIES_PER_LOOKUP:
            self._tries = 0
            try:
                self._found = look_up()
            except OSError:  # each port has its own bare number for this
                if self._found is None:  # otherwise the network is down, and the old address is still the best guess
                    raise _LookupError("its name was not found")
        self._tries += 1
        return self._found

    def confirm(self) -> None:
        """Say that a stream has come from this address. Any other answer may be a Wi-Fi sign-in page's."""
        self._tries = 0


class NtripClient:
    """Keeps a connection to the caster in `settings`. Set `gga` to the latest sentence with a position.

    `connect` should find the caster through `address`, so that a retry needs no lookup.
    """

    def __init__(self, settings: "Settings", connect: "Callable[[Settings], Stream]") -> None:
        self.status = "not yet connected"
        self.gga = b""
        self.address = KeptAddress()
        self._settings = settings
        self._connect = connect
        self._stream: Stream | None = None
        self._reply = Reply()
        self._unsent = b""
        self._may_fall_back = False  # while a request of version 2 has had no byte of answer
        self._opened_without_gga = False
        self._awaits_gga = False  # since the caster dropped such a connection, as a virtual base's does
        self._wait_ms = 0
        self._failed_at_ms: int | None = 0  # None after a lookup that blocked, until the next poll tells the time
        self._opened_at_ms = self._heard_at_ms = self._gga_at_ms = 0

    def poll(self, now_ms: int) -> bytes:
        """Do what is due, and return the corrections that have come."""
        try:
            if self._stream:
                return self._exchange(self._stream, now_ms)
            if self._is_due(now_ms):
                self._open(self._settings["caster_version"], now_ms)
        except RefusedError as refusal:
            if self._reply.code == b"400":  # as some virtual bases answer a request with no position
                self._awaits_gga |= self._opened_without_gga
            self._back_off(str(refusal), _REFUSED_WAIT_MS, now_ms)
        except _LookupError as error:
            self._back_off(_UNREACHABLE % error, _REFUSED_WAIT_MS, now_ms)
            self._failed_at_ms = None
        except (OSError, ValueError) as error:  # MicroPython reports a bad certificate as a ValueError
            if self._stream and not self._unsent:  # the caster had the request
                self._awaits_gga |= self._opened_without_gga
            cause = "lost the caster (%s)" if self._reply.accepted else _UNREACHABLE
            self._back_off(cause % error, _FIRST_WAIT_MS, now_ms)
        return b""

    def close(self) -> None:
        """Drop the connection. The next `poll` that is due opens another."""
        stream, self._stream = self._stream, None
        if stream:
            stream.close()

    def _is_due(self, now_ms: int) -> bool:
        if self._failed_at_ms is None:
            self._failed_at_ms = now_ms
        if self._awaits_gga and self.gga:  # the failures so far say nothing about a request with a position
            self._awaits_gga, self._wait_ms = False, _FIRST_WAIT_MS
        return now_ms - self._failed_at_ms >= self._wait_ms

    def _open(self, version: int, now_ms: int) -> None:
        self._reply = Reply()
        self._opened_without_gga = not self.gga and self._settings["caster_gga_s"] > 0
        self._opened_at_ms = self._heard_at_ms = self._gga_at_ms = now_ms
        self._unsent, self._may_fall_back = self._request(version), version == 2
        self._stream = self._connect(self._settings)

    def _request(self, version: int) -> bytes:
        settings = self._settings
        lines = [
            "GET /%s HTTP/1.%d" % (settings["caster_mount"], version - 1),
            "Host: %s:%d" % (settings["caster_host"], settings["caster_port"]),
            "User-Agent: NTRIP Lanefix/" + __version__,  # casters tell clients from browsers by the first word
        ]
        if settings["caster_user"] or settings["caster_password"]:
            secret = "%s:%s" % (settings["caster_user"], settings["caster_password"])
            lines.append("Authorization: Basic " + b2a_base64(secret.encode()).decode().strip())
        if version == 2:
            lines += ["Ntrip-Version: Ntrip/2.0", "Connection: close"]
            if self.gga and settings["caster_gga_s"]:
                lines.append("Ntrip-GGA: " + self.gga.decode().strip())
        return "\r\n".join(lines + ["", ""]).encode()

    def _exchange(self, stream: "Stream", now_ms: int) -> bytes:
        interval_ms = 1000 * self._settings["caster_gga_s"]
        if self._reply.accepted and self.gga and interval_ms and now_ms >= self._gga_at_ms and not self._unsent:
            self._unsent, self._gga_at_ms = self.gga, now_ms + interval_ms
        if self._unsent:
            self._unsent = self._unsent[stream.write(self._unsent) or 0 :]
        data = stream.read(_READ_BYTES)
        if data is None:
            if now_ms - self._heard_at_ms > _SILENCE_MS:
                raise OSError("nothing came for %d s" % (_SILENCE_MS // 1000))
            return b""
        if not data and self._may_fall_back:  # RTKLIB's caster hangs up on anything but HTTP/1.0
            self.close()
            self._open(1, now_ms)
            return b""
        if not data:
            self._reply.end()
            raise OSError("it closed the connection")
        self._heard_at_ms, self._may_fall_back = now_ms, False
        corrections = self._reply.feed(data)
        if self._reply.accepted:
            self.status = "connected"
            self.address.confirm()
        return corrections

    def _back_off(self, cause: str, least_ms: int, now_ms: int) -> None:
        self.close()
        if self._heard_at_ms - self._opened_at_ms > _STEADY_MS:
            self._wait_ms = 0
        if self._awaits_gga and self.gga:  # it came too late for this connection
            self._awaits_gga, self._wait_ms = False, 0
        self._wait_ms = min(max(2 * self._wait_ms, least_ms), _LONGEST_WAIT_MS)
        self._failed_at_ms = now_ms
        self.status = "%s; trying again after %d s" % (cause, self._wait_ms // 1000)
        if self._awaits_gga:
            self.status += ", or once there is a position to send it"
