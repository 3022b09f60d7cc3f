"""Line editing for the console.

A line that begins with @ comes from a program. It is not echoed; each line of its answer begins with "@ ", and the
last is "@ok" or "@error" and a message. "@rtcm" and base 64 carries corrections, and has no answer.
"@gga" is answered by "@gga" and the sentence for a caster. A line that begins with $ is some program's probe for
another kind of receiver, and is ignored.
"""

from binascii import a2b_base64

from lanefix_models.compat import const
from lanefix_rover.app.corrections import HOST
from lanefix_rover.app.optional import unload

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator

    from lanefix_rover.app.parts import Parts

MAX_LINE_BYTES = 400  # a relayed line of corrections is the longest

_KEEP_MS = const(300)  # how long a module stays loaded after its last command
_KEEP_STATUS_MS = const(5000)  # which a host asks for again and again
_ANSWERERS = {"status": "status", "sats": "reports", "why": "reports"}  # the rest are in `commands`
_LOADED_BY = {
    "status": "",
    "reports": "app.status app.cautions app.setting_rules explanations engine.inspection",
    "commands": "app.arranging app.cautions app.setting_rules app.settings_file app.mark_file",
}
_ERASE = (8, 127)
_CONTROL_KEYS = (3, 8, 9, 10, 13, 21, 27)  # Ctrl-C, backspace, tab, the line ends, Ctrl-U and escape
_CLEAR_LINE = const(21)  # Ctrl-U
_TAB = const(9)
_ESCAPE = const(27)
_UNECHOED = (36, 64)  # $ and @


def has_noise(data: bytes) -> bool:
    """Whether these bytes have a control code that no key of the console gives."""
    return min(data) < 32 and any(byte < 32 and byte not in _CONTROL_KEYS for byte in data)


class Terminal:
    """Turns keys into commands."""

    def __init__(self, parts: "Parts") -> None:
        self.heard_ms = 0  # when a program last sent a line
        self._parts = parts
        self._hardware = parts.hardware
        self._line = bytearray(MAX_LINE_BYTES)
        self._length = 0  # may pass MAX_LINE_BYTES, and then the line is refused
        self._confirmed = 0  # so much of the line is known to be no part of any noise
        self._keys = b""  # taken, and not yet edited in
        self._escaped = False  # within an arrow key's sequence
        self._last_end = 0  # the key that ended the line before, if none has come since
        self._unload_at_ms: dict[str, int] = {}
        self._answering: "Iterator[None] | None" = None

    def take(self, keys: bytes) -> None:
        """Take keys, for `poll` to work on."""
        self._keys += keys

    def confirm(self) -> None:
        """The keys so far were meant as such."""
        self._confirmed = self._length

    def take_back(self) -> None:
        """Those since then were the beginning of noise."""
        self._keys, self._length, self._escaped = b"", min(self._length, self._confirmed), False

    def poll(self, now_ms: int) -> bool:
        """Give the next line of an answer, or else edit up to a line's end. Returns whether it did either."""
        if not self._answering:
            return self._edit_keys(now_ms)
        answering, self._answering = self._answering, None  # which ends it, should it raise
        for _ in answering:
            self._answering = answering
            break
        return True

    def unload_unused(self, now_ms: int) -> bool:
        """Let go of the code of a command that has not been used lately, and return whether there was any."""
        for name, at_ms in self._unload_at_ms.items():
            if at_ms <= now_ms:
                del self._unload_at_ms[name]
                unload("app." + name, *_LOADED_BY[name].split())
                return True
        return False

    def _edit_keys(self, now_ms: int) -> bool:
        keys, self._keys = self._keys, b""
        for at, key in enumerate(keys):
            if key == 10 or key == 13:
                self._keys, last_end, self._last_end = keys[at + 1 :], self._last_end, key
                if self._length or last_end != 13 or key == 13:  # CR LF is one line end
                    self._end_line(now_ms)
                break
            self._edit(key)
        return len(keys) > 0

    def _edit(self, key: int) -> None:
        if self._escaped or key == _ESCAPE:
            self._escaped = key < 64 or key in (79, 91)
        elif key in _ERASE or key == _CLEAR_LINE:
            self._erase(key == _CLEAR_LINE)
        elif key >= 32 or key == _TAB:
            key = max(key, 32)
            if self._length < MAX_LINE_BYTES:
                self._line[self._length] = key
                if self._line[0] not in _UNECHOED:
                    is_secret = b"password" in bytes(self._line[: self._length]).lower()
                    self._hardware.write(b"*" if is_secret and key != 32 else bytes((key,)))
            self._length += 1

    def _erase(self, everything: bool) -> None:
        while self._length:
            self._length -= 1
            if self._length >= MAX_LINE_BYTES or self._line[self._length] >> 6 == 2:  # not a character's first byte
                continue
            if self._line[0] not in _UNECHOED:
                self._hardware.write(b"\b \b")
            if not everything:
                break

    def _end_line(self, now_ms: int) -> None:
        length, self._length, self._confirmed, self._escaped = self._length, 0, 0, False
        line = bytes(self._line[:length])
        if line.startswith(b"$"):
            return
        from_program = line.startswith(b"@")
        if from_program:
            self.heard_ms = now_ms
        else:
            self._hardware.say("")
        if line.startswith(b"@rtcm"):
            self._relay(line[6:], now_ms)
            return
        if line == b"@gga":
            self._hardware.write(b"@gga " + (self._parts.gga() or b"\r\n"))
            return
        self._answering = self._answer(line[1:] if from_program else line, from_program, length > MAX_LINE_BYTES)

    def _answer(self, line: bytes, from_program: bool, is_too_long: bool) -> "Iterator[None]":
        try:
            if is_too_long:
                raise ValueError("a line can have %d bytes at most" % MAX_LINE_BYTES)
            for text in self._run(line.decode().strip()):
                if text is not None:
                    self._hardware.say("@ " + text if from_program else text)
                yield
            self._hardware.write(b"@ok\r\n" if from_program else b"> ")
        except UnicodeError:
            self._refuse("the line is not UTF-8; set the terminal to that", from_program)
        except (ValueError, OSError) as error:
            self._refuse(str(error), from_program)
        except Exception as error:
            self._refuse("the command failed (%s); `why` shows more" % type(error).__name__, from_program)
            raise

    def _run(self, line: str) -> "Iterator[str | None]":
        if line:
            name = _ANSWERERS.get(line.partition(" ")[0].lower(), "commands")
            self._unload_at_ms[name] = self._hardware.now_ms() + (_KEEP_STATUS_MS if name == "status" else _KEEP_MS)
            module = __import__("lanefix_rover.app." + name, None, None, ("run",))
            yield None
            yield from module.run(self._parts, line)

    def _refuse(self, message: str, from_program: bool) -> None:
        self._hardware.write((("@error %s\r\n" if from_program else "error: %s\r\n> ") % message).encode())

    def _relay(self, text: bytes, now_ms: int) -> None:
        try:
            data = a2b_base64(text)
        except ValueError:  # a line damaged on the way; the frames in it are lost as on a radio
            return
        if data:
            self._parts.corrections.offer(HOST, data, now_ms)
