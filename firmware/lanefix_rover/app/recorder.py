"""Where a recording goes: the SD card or the host. Never the board's flash, whose writes lose receiver bytes."""

import os
from binascii import b2a_base64

from lanefix_rover.app.recording import MAGIC, VERSION, frame_record

TYPE_CHECKING = False
if TYPE_CHECKING:
    from lanefix_rover.app.hardware import Hardware

_FLUSH_MS = 2000  # the most that a power cut can take from a file on the card
_ENOSPC = 28


class CardRecorder:
    """Writes the next free LFXnnnnn.LFX. Each method raises OSError with the cause and the remedy."""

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
        self._write(MAGIC + bytes((VERSION,)))

    def record(self, kind: int, payload: bytes) -> None:
        """Add one record."""
        self._write(frame_record(kind, payload))

    def poll(self, now_ms: int, heard_at_ms: int) -> None:
        """Make what has been written safe from a power cut, now and then."""
        if now_ms >= self._flush_at_ms:
            self._flush_at_ms = now_ms + _FLUSH_MS
            try:
                self._file.flush()
            except OSError as error:
                raise _card_error(error)

    def close(self) -> None:
        """Finish the file, as far as the card allows."""
        try:
            self._file.close()
        except OSError:
            pass  # what was flushed is there, and the failure that led here has been reported

    def _write(self, data: bytes) -> None:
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
_HOST_SILENCE_MS = 30_000


class HostRecorder:
    """Sends each piece of the file to the console, as a line of base 64."""

    name = "the host"

    def __init__(self, hardware: "Hardware") -> None:
        self._hardware = hardware
        self._uart = None
        if "stdout_uart" in hardware.board:
            from lanefix_rover.app.stdout_uart import StdoutUart

            self._uart = StdoutUart(hardware)
        self._send(MAGIC + bytes((VERSION,)))

    def record(self, kind: int, payload: bytes) -> None:
        """Add one record."""
        self._send(frame_record(kind, payload))

    def poll(self, now_ms: int, heard_at_ms: int) -> None:
        """Raise OSError once the host has gone."""
        if now_ms - heard_at_ms > _HOST_SILENCE_MS:
            raise OSError("the host went silent; check the cable, and run lanefix record again")
        if self._uart:
            self._uart.poll(heard_at_ms)

    def close(self) -> None:
        """Leave the console as it was. No record is held back."""
        if self._uart:
            self._uart.close()

    def _send(self, data: bytes) -> None:
        (self._uart or self._hardware).write(b"@record " + b2a_base64(data))
