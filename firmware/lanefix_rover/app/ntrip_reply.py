"""A caster's reply, NTRIP 1 or 2, turned into correction bytes however the network cuts it up."""

_MAX_LINE_BYTES = 2048  # of a header; the longest that casters send are about 100
_MAX_HEADERS = 100

_UNKNOWN_MOUNT = "the caster has no such mount point, or its base is off; check caster_mount, and its case"
_BAD_PASSWORD = "the caster refused the user or password; check caster_user and caster_password"
_NOT_A_CASTER = "the reply is not NTRIP; check caster_host, caster_port and caster_tls, and any Wi-Fi sign-in page"
_REFUSALS = {
    b"401": _BAD_PASSWORD,
    b"403": "the caster forbids this user or address; ask its operator",
    b"404": _UNKNOWN_MOUNT,
}
# By a status, or else by its first digit.
_MEANINGS = {
    b"3": "a redirection; check caster_host, caster_port and caster_tls, and any Wi-Fi sign-in page",
    b"400": "a bad request; try caster_version 1",
    b"409": "a conflict: the account or mount point is in use; stop its other client, or wait",
    b"429": "too many requests; wait, or stop its other clients",
    b"5": "a fault of its own; wait, or tell its operator",
    b"501": "not implemented; try caster_version 1",
    b"503": "unavailable: it is full, or its base is off; wait, or choose another mount point",
    b"505": "an unknown version; try caster_version 1",
}

# What the next bytes are.
_STATUS = 0
_HEADER = 1
_CHUNK_SIZE = 2
_CHUNK = 3
_STREAM = 4


class RefusedError(Exception):
    """The caster answered, but not with corrections. The message gives the cause and the remedy."""


class Reply:
    """The state of one connection's reply."""

    def __init__(self) -> None:
        self.code = b""  # of the status line
        self._state = _STATUS
        self._line = b""
        self._first = b""  # of the corrections
        self._headers = 0
        self._chunked = False
        self._chunk_left = 0

    @property
    def accepted(self) -> bool:
        """Whether the caster has agreed to send corrections."""
        return self._state > _HEADER

    def feed(self, data: bytes) -> bytes:
        """The corrections in the next bytes. Raises RefusedError, or OSError when the stream ends or is garbled."""
        corrections = b""
        while data and self._state != _STREAM:
            if self._state == _CHUNK:
                part, data = data[: self._chunk_left], data[self._chunk_left :]
                corrections += part
                self._chunk_left -= len(part)
                self._state = _CHUNK if self._chunk_left else _CHUNK_SIZE
                continue
            data = self._line + data
            if self._state == _STATUS and data.startswith(b"ICY 200 OK") and data[10:11].strip():
                self._state, data = _STREAM, data[10:]  # some casters send no line end
                break
            line, ended, data = data.partition(b"\n")
            if len(line) > _MAX_LINE_BYTES:
                raise RefusedError(_NOT_A_CASTER)
            self._line = b"" if ended else line
            if ended:
                (self._status, self._header, self._chunk_size)[self._state](line.strip().lower())
        corrections += data
        if len(self._first) < 4:
            self._first += corrections[: 4 - len(self._first)]
            if self._first in (b"STR;", b"CAS;", b"NET;"):  # a source table that its headers did not announce
                raise RefusedError(_UNKNOWN_MOUNT)
        return corrections

    def end(self) -> None:
        """The caster has closed. Raises RefusedError for a refusal that lacked its line end."""
        if self._line and self._state == _STATUS:
            self.feed(b"\n")

    def _status(self, line: bytes) -> None:
        protocol, _, rest = line.partition(b" ")
        self.code = code = rest[:3]  # only the code: one caster runs the first header on after "OK"
        if protocol == b"sourcetable":
            raise RefusedError(_UNKNOWN_MOUNT)
        if protocol == b"error":
            raise RefusedError(_BAD_PASSWORD if b"password" in rest else _UNKNOWN_MOUNT)
        if not (protocol == b"icy" or protocol.startswith(b"http/")) or not code.isdigit():
            raise RefusedError(_NOT_A_CASTER)
        if code != b"200":
            meaning = _MEANINGS.get(code) or _MEANINGS.get(code[:1], "which is unusual; ask its operator")
            raise RefusedError(_REFUSALS.get(code) or "the caster answered %d, %s" % (int(code), meaning))
        # After ICY the stream may begin at once. Any headers go to the RTCM decoder, which skips them.
        self._state = _STREAM if protocol == b"icy" else _HEADER

    def _header(self, line: bytes) -> None:
        name, _, value = line.partition(b":")
        self._headers += 1
        if name == b"content-type" and (b"sourcetable" in value or b"html" in value):
            raise RefusedError(_NOT_A_CASTER if b"html" in value else _UNKNOWN_MOUNT)
        if self._headers > _MAX_HEADERS:
            raise RefusedError(_NOT_A_CASTER)
        if name == b"transfer-encoding":
            self._chunked = b"chunked" in value
        if not line:
            self._state = _CHUNK_SIZE if self._chunked else _STREAM

    def _chunk_size(self, line: bytes) -> None:
        if not line:  # the end of the chunk before
            return
        try:
            self._chunk_left = int(line.partition(b";")[0].decode(), 16)
        except ValueError:
            raise OSError("its chunks are garbled")
        if self._chunk_left < 0:
            raise OSError("its chunks are garbled")
        if self._chunk_left:  # after the last chunk, of size 0, the caster closes the connection
            self._state = _CHUNK
