"""Line editing for the console.

A line that begins with @ comes from a program. It is not echoed; each line of its answer begins with "@ ", and the
last is "@ok" or "@error" and a message. "@rtcm" and base 64 carries corrections, and has no answer.
"@gga" is answered by "@gga" and the sentence for a caster.
"""

from binascii import a2b_base64

from lanefix_rover.app.corrections import HOST
from lanefix_rover.app.optional import unload

TYPE_CHECKING = False
if TYPE_CHECKING:
    from lanefix_rover.app.application import Application

MAX_LINE_BYTES = 400  # a relayed line of corrections is the longest

_KEYS_PER_STEP = 512  # after which the receiver is looked at again
_KEEP_MS = 5000  # how long the commands stay loaded after the last one
_ERASE = (8, 127)
_CLEAR_LINE = 21  # Ctrl-U
_TAB = 9
_ESCAPE = 27
_PROGRAM = 64  # @


class Terminal:
    """Turns keys into commands."""

    def __init__(self, application: "Application") -> None:
        self.heard_ms = 0  # when a program last sent a line
        self._application = application
        self._hardware = application.hardware
        self._line = bytearray(MAX_LINE_BYTES)
        self._length = 0  # may pass MAX_LINE_BYTES, and then the line is refused
        self._escaped = False  # within an arrow key's sequence
        self._last_end = 0  # the key that ended the line before, if none has come since
        self._unload_at_ms = 0

    def poll(self, now_ms: int) -> bool:
        """Take the keys that have come, up to the end of one line. Returns whether there were any."""
        for count in range(_KEYS_PER_STEP):
            key = self._hardware.read_key()
            if key < 0:
                if 0 < self._unload_at_ms <= now_ms:
                    self._unload_at_ms = 0
                    unload("app.commands", "app.reports", "app.cautions", "app.settings_file")
                    unload("explanations", "engine.inspection")
                    return True
                return count > 0
            if key == 10 or key == 13:
                if self._length or self._last_end != 13 or key == 13:  # CR LF is one line end
                    self._end_line(now_ms)
                self._last_end = key
                break
            self._edit(key)
        return True

    def _edit(self, key: int) -> None:
        if self._escaped or key == _ESCAPE:
            self._escaped = key < 64 or key in (79, 91)
        elif key in _ERASE or key == _CLEAR_LINE:
            self._erase(key == _CLEAR_LINE)
        elif key >= 32 or key == _TAB:
            key = max(key, 32)
            if self._length < MAX_LINE_BYTES:
                self._line[self._length] = key
                if self._line[0] != _PROGRAM:
                    is_secret = b"password" in bytes(self._line[: self._length]).lower()
                    self._hardware.write(b"*" if is_secret and key != 32 else bytes((key,)))
            self._length += 1

    def _erase(self, everything: bool) -> None:
        while self._length:
            self._length -= 1
            if self._length >= MAX_LINE_BYTES or self._line[self._length] >> 6 == 2:  # not a character's first byte
                continue
            if self._line[0] != _PROGRAM:
                self._hardware.write(b"\b \b")
            if not everything:
                break

    def _end_line(self, now_ms: int) -> None:
        length, self._length, self._escaped = self._length, 0, False
        line = bytes(self._line[:length])
        from_program = line.startswith(b"@")
        if from_program:
            self.heard_ms = now_ms
        else:
            self._hardware.say("")
        if line.startswith(b"@rtcm"):
            self._relay(line[6:], now_ms)
            return
        if line == b"@gga":
            self._hardware.write(b"@gga " + (self._application.gga() or b"\r\n"))
            return
        try:
            if length > MAX_LINE_BYTES:
                raise ValueError("a line can have %d bytes at most" % MAX_LINE_BYTES)
            self._answer(line[1:] if from_program else line, "@ " if from_program else "", now_ms)
            self._hardware.write(b"@ok\r\n" if from_program else b"> ")
        except UnicodeError:
            self._refuse("the line is not UTF-8; set the terminal to that", from_program)
        except (ValueError, OSError) as error:
            self._refuse(str(error), from_program)
        except Exception as error:
            self._refuse("the command failed (%s); `why` shows more" % type(error).__name__, from_program)
            raise

    def _answer(self, line: bytes, prefix: str, now_ms: int) -> None:
        from lanefix_rover.app import commands

        self._unload_at_ms = now_ms + _KEEP_MS
        for text in commands.run(self._application, line.decode()):
            self._hardware.say(prefix + text)

    def _refuse(self, message: str, from_program: bool) -> None:
        self._hardware.write((("@error %s\r\n" if from_program else "error: %s\r\n> ") % message).encode())

    def _relay(self, text: bytes, now_ms: int) -> None:
        try:
            data = a2b_base64(text)
        except ValueError:  # a line damaged on the way; the frames in it are lost as on a radio
            return
        if data:
            self._application.corrections.offer(HOST, data, now_ms)
