"""The server's side of NTRIP 1 and 2 (RTCM 10410.1): it pushes a base's stream to a caster, and never waits."""

from binascii import b2a_base64

from lanefix_models.compat import const
from lanefix_rover import __version__
from lanefix_rover.app.ntrip import KeptAddress
from lanefix_rover.app.ntrip_reply import RefusedError

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from lanefix_rover.app.ntrip import Stream
    from lanefix_rover.app.settings import Settings

CONNECTED = "connected"

# Public casters ban servers that hammer them, so the wait doubles after each failure.
_FIRST_WAIT_MS = const(2000)
_REFUSED_WAIT_MS = const(15_000)
_LONGEST_WAIT_MS = const(240_000)
_STEADY_MS = const(60_000)  # a connection that lasted this long clears the count of failures
_ANSWER_MS = const(15_000)  # for the caster to answer, or to take more bytes
_IDLE_MS = const(40_000)  # above the 30 s between the epochs of the slowest streams
_MOST_WAITING_BYTES = const(6144)  # a few epochs; older corrections are of no use
_MOST_LINE_BYTES = const(1024)
_BARE_MOUNT = const(0)  # in place of a version: 1 with no slash before the mount point, as RTKLIB's caster wants

_BAD_PASSWORD = "the caster refused the user or password; check push_user and push_password"
_BAD_MOUNT = "the caster has no such mount point, or another base is using it; check push_mount"
_NOT_A_CASTER = "the reply is not from a caster that takes bases; check push_host, push_port and push_tls"
_REFUSALS = {b"401": _BAD_PASSWORD, b"403": _BAD_PASSWORD, b"404": _BAD_MOUNT, b"409": _BAD_MOUNT}


class NtripServer:
    """Is connected while it is given something to send. `connect` should find the caster through `address`.

    Version 2 needs a user. Without one, or if the caster does not understand it, version 1 is used.
    """

    def __init__(self, settings: "Settings", connect: "Callable[[], Stream]") -> None:
        self.status = "waiting for something to send"
        self.address = KeptAddress()
        self.sent_bytes = self.skipped = 0  # the second counts epochs that the connection was too slow for
        self._settings, self._connect = settings, connect
        self._stream: Stream | None = None
        self._version = self._wait_ms = self._retry_ms = self._opened_ms = self._taken_ms = 0
        self._given_ms = -_IDLE_MS
        self._failed_ms: int | None = None  # until the next poll tells how long the attempt took
        self._is_accepted = False
        self._reply = self._writing = self._waiting = b""

    def send(self, data: bytes, now_ms: int) -> None:
        """Take an epoch's frames."""
        self._given_ms = now_ms
        if self._is_accepted and len(self._waiting) > _MOST_WAITING_BYTES:
            self.skipped += 1
        elif self._is_accepted and data:
            self._waiting += ("%x\r\n" % len(data)).encode() + data + b"\r\n" if self._version == 2 else data
            self.sent_bytes += len(data)

    def poll(self, now_ms: int) -> None:
        """Do what is due."""
        if self._failed_ms is not None:  # a name lookup that fails stops the base for long, so it must be rare
            self._retry_ms, self._failed_ms = now_ms + max(self._wait_ms, 10 * (now_ms - self._failed_ms)), None
        try:
            if now_ms - self._given_ms >= _IDLE_MS:  # so that the caster tells rovers that this base is off
                self.close()
                self.status = "waiting for something to send"
            elif self._stream:
                self._exchange(self._stream, now_ms)
            elif now_ms >= self._retry_ms:
                self._open(self._settings["push_version"] if self._settings["push_user"] else 1, now_ms)
        except RefusedError as refusal:
            self._back_off(str(refusal), _REFUSED_WAIT_MS, now_ms)
        except (OSError, ValueError) as error:  # MicroPython reports a bad certificate as a ValueError
            unreachable = "cannot reach the caster (%s); check push_host, push_port, push_tls and the network"
            cause = "lost the caster (%s)" if self._is_accepted else unreachable
            self._back_off(cause % error, _FIRST_WAIT_MS, now_ms)

    def close(self) -> None:
        """Drop the connection. The next `poll` that is due opens another."""
        stream, self._stream, self._is_accepted = self._stream, None, False
        self._reply = self._writing = self._waiting = b""
        if stream:
            stream.close()

    def _open(self, version: int, now_ms: int) -> None:
        self.close()
        self._version, self._opened_ms, self._taken_ms = version, now_ms, now_ms
        self._stream = self._connect()
        settings, agent = self._settings, "NTRIP Lanefix/" + __version__
        mount = ("" if version == _BARE_MOUNT else "/") + settings["push_mount"]
        lines = ["SOURCE %s %s" % (settings["push_password"], mount), "Source-Agent: " + agent]
        if version == 2:
            secret = b2a_base64(("%s:%s" % (settings["push_user"], settings["push_password"])).encode())
            lines = ["POST %s HTTP/1.1" % mount, "Ntrip-Version: Ntrip/2.0", "User-Agent: " + agent]
            lines.append("Host: %s:%d" % (settings["push_host"], settings["push_port"]))
            lines.append("Authorization: Basic " + secret.decode().strip())
            lines += ["Content-Type: gnss/data", "Transfer-Encoding: chunked", "Connection: close"]
        self._writing = "\r\n".join(lines + ["", ""]).encode()

    def _exchange(self, stream: "Stream", now_ms: int) -> None:
        if not self._writing:  # TLS must be offered the same bytes again, until it has taken them
            self._writing, self._waiting, self._taken_ms = self._waiting, b"", now_ms
        if self._writing and (count := stream.write(self._writing)):
            self._writing, self._taken_ms = self._writing[count:], now_ms
        if now_ms - self._taken_ms > _ANSWER_MS:
            raise OSError("it took nothing for %d s" % (_ANSWER_MS // 1000))
        data = stream.read(256)
        if self._is_accepted:
            if data == b"":
                raise OSError("it closed the connection")
            return
        self._reply += data or b""
        has_line = b"\n" in self._reply or len(self._reply) > _MOST_LINE_BYTES or self._reply == b"ICY 200 OK"
        if has_line or data == b"" or now_ms - self._opened_ms > _ANSWER_MS and not self._writing:
            self._take_answer(self._reply.partition(b"\n")[0].strip().lower(), now_ms)

    def _take_answer(self, line: bytes, now_ms: int) -> None:
        protocol, _, rest = line.partition(b" ")
        code = rest[:3] if protocol.startswith(b"http/") else b""
        if code == b"200" or self._version < 2 and (line == b"ok" or line.startswith(b"icy 200")):
            self._is_accepted, self.status = True, CONNECTED
            self.address.confirm()
        elif self._version == 2 and not (code in _REFUSALS and protocol == b"http/1.1"):
            self._open(1, now_ms)
        elif not line:
            raise OSError("it gave no answer")
        elif protocol == b"error" and b"pas" in rest:  # RTKLIB spells it "Pasword"
            raise RefusedError(_BAD_PASSWORD)
        elif protocol == b"error" and self._version == 1:
            self._open(_BARE_MOUNT, now_ms)
        elif protocol == b"error":
            raise RefusedError(_BAD_MOUNT)
        else:
            raise RefusedError(_REFUSALS.get(code, _NOT_A_CASTER))

    def _back_off(self, cause: str, least_ms: int, now_ms: int) -> None:
        if self._is_accepted and now_ms - self._opened_ms > _STEADY_MS:
            self._wait_ms = 0
        self.close()
        self._wait_ms = min(max(2 * self._wait_ms, least_ms), _LONGEST_WAIT_MS)
        self._failed_ms = now_ms
        self.status = "%s; trying again after %d s" % (cause, self._wait_ms // 1000)
