"""Where a recording goes: the SD card or the host. Never the board's flash, whose writes lose receiver bytes."""

import os
from binascii import b2a_base64

from lanefix_models.compat import const
from lanefix_rover.app.recording import FRAMING_BYTES, MAGIC, VERSION, frame_into, frame_record

TYPE_CHECKING = False
if TYPE_CHECKING:
    from lanefix_rover.app.hardware import Hardware
    from lanefix_rover.kernels.bits_tables import Bytes

_BUFFER_BYTES = const(1536)  # with room for the chunk that ends an epoch, so that its NMEA waits for no write
_PIECE_BYTES = const(512)  # worth a write
_HOLD_MS = const(100)  # the longest that fewer bytes are held
_FLUSH_MS = const(2000)  # the most that a power cut can take from a file on the card
_ENOSPC = const(28)


class Recorder:
    """Gathers records, and writes them a piece at a time. Each method raises OSError with the cause and the remedy."""

    name: str

    def __init__(self) -> None:
        self._buffer = memoryview(bytearray(_BUFFER_BYTES))
        self._held = self._write_at_ms = 0
        self._write(MAGIC + bytes((VERSION,)))

    def record(self, kind: int, payload: bytes) -> None:
        """Add one record."""
        size = len(payload) + FRAMING_BYTES
        if self._held + size > _BUFFER_BYTES:
            self._empty()
        if size > _BUFFER_BYTES:
            self._write(frame_record(kind, payload))
        else:
            frame_into(self._buffer, self._held, kind, payload)
            self._held += size

    def poll(self, now_ms: int, heard_at_ms: int) -> bool:
        """Write a piece if one is due, and return whether one was. `heard_at_ms` is when the host last spoke."""
        if self._held < (_PIECE_BYTES if now_ms < self._write_at_ms else 1):
            return False
        self._write_at_ms = now_ms + _HOLD_MS
        self._empty()
        return True

    def close(self) -> None:
        """Write what is held, as far as that is possible."""
        try:
            self._empty()
        except OSError:
            pass  # what was written is there, and the failure that led here has been reported

    def _empty(self) -> None:
        held, self._held = self._held, 0
        if held:
            self._write(self._buffer[:held])

    def _write(self, data: "Bytes") -> None:
        raise NotImplementedError


class CardRecorder(Recorder):
    """Writes the next free LFXnnnnn.LFX."""

    def __init__(self, hardware: "Hardware") -> None:
        try:
            folder = hardware.mount_card()
            taken = [entry.upper()[3:8] for entry in os.listdir(folder[:-1]) if entry.upper().startswith("LFX")]
            number = max([0] + [int(digits, 10) for digits in taken if digits.isdigit()]) + 1
            self.name = "%sLFX%05d.LFX" % (folder, number)
            self._file = open(self.name, "wb")  # noqa: SIM115
        except ImportError:
            raise OSError("the SD driver is missing; install it with: mpremote mip install sdcard")
        except OSError as error:
            raise OSError("no usable SD card (%s); insert one formatted as FAT32, with room on it" % error)
        self._flush_at_ms = 0
        super().__init__()

    def poll(self, now_ms: int, heard_at_ms: int) -> bool:
        """Also make what has been written safe from a power cut, now and then."""
        if super().poll(now_ms, heard_at_ms):
            return True
        if now_ms < self._flush_at_ms:
            return False
        self._flush_at_ms = now_ms + _FLUSH_MS
        try:
            self._file.flush()
        except OSError as error:
            raise _card_error(error)
        return True

    def close(self) -> None:
        super().close()
        try:
            self._file.close()
        except OSError:
            pass

    def _write(self, data: "Bytes") -> None:
        try:
            if self._file.write(data) != len(data):
                raise OSError(_ENOSPC)
        except OSError as error:
            raise _card_error(error)


def _card_error(error: OSError) -> OSError:
    if error.args[0] == _ENOSPC:
        return OSError("the card is full; free some space or change it, then: log card")
    return OSError("the card failed or was taken out (%s); insert it again, then: log card" % error)


# A host that has stopped reading makes each write wait half a second, so it must keep saying that it is there.
_HOST_SILENCE_MS = const(30_000)


class HostRecorder(Recorder):
    """Sends each piece of the file to the console, as a line of base 64."""

    name = "the host"

    def __init__(self, hardware: "Hardware") -> None:
        self._hardware = hardware
        self._uart = None
        if "stdout_uart" in hardware.board:
            from lanefix_rover.app.stdout_uart import StdoutUart

            self._uart = StdoutUart(hardware)
        super().__init__()

    def poll(self, now_ms: int, heard_at_ms: int) -> bool:
        """Also raise OSError once the host has gone."""
        if now_ms - heard_at_ms > _HOST_SILENCE_MS:
            raise OSError("the host went silent; check the cable, and run lanefix record again")
        if self._uart:
            self._uart.poll(heard_at_ms)
        return super().poll(now_ms, heard_at_ms)

    def close(self) -> None:
        """Also leave the console as it was."""
        super().close()
        if self._uart:
            self._uart.close()

    def _write(self, data: "Bytes") -> None:
        (self._uart or self._hardware).write(b"@record " + b2a_base64(data))
