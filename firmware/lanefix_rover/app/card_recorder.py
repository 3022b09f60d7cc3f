"""A recording on the SD card."""

import os

from lanefix_models.compat import const
from lanefix_rover.app.recorder import Recorder

TYPE_CHECKING = False
if TYPE_CHECKING:
    from lanefix_rover.app.hardware import Hardware
    from lanefix_rover.kernels.bits_tables import Bytes

_FLUSH_MS = const(2000)  # the most that a power cut can take from a file on the card
_ENOSPC = const(28)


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
