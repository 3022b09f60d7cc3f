"""The table of antennas on the board's flash, version 1, and the two that are in use. Loaded only if there is one.

After `HEADER` comes one `ENTRY` for each antenna: its type and radome as ANTEX spells them, then its phase centres as
the engine's options have them.
"""

import struct

from lanefix_rover.wire.framer import RTCM

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from lanefix_rover.app.settings import Settings

HEADER = b"LFXANTEN\x01\x00"
ENTRY = "<20s6h"

_ENTRY_BYTES = struct.calcsize(ENTRY)
_DESCRIPTORS = (1007, 1008, 1033)
_TEXT_AT = 7  # in their frames, after the byte that gives its length


def antenna_name(name: str) -> str:
    """A type and radome in the 20 columns that ANTEX gives them, however they were spaced."""
    words = name.upper().split()
    has_radome = len(words) > 1 and len(words[-1]) == 4
    return ("%-16s%s" % (" ".join(words[:-1] if has_radome else words), words[-1] if has_radome else "NONE"))[:20]


def upright(offsets_01mm: "tuple[int, ...]") -> "tuple[int, ...]":
    """An antenna's offsets without their level parts, which turn with a rover."""
    return 0, 0, offsets_01mm[2], 0, 0, offsets_01mm[5]


def look_up(path: str, name: str) -> "tuple[int, ...] | None":
    """An antenna's offsets. As in the IGS, an uncalibrated radome counts as NONE. Raises OSError or ValueError."""
    exact, found = antenna_name(name).encode(), None
    with open(path, "rb") as file:
        if file.read(len(HEADER)) != HEADER:
            raise ValueError
        while entry := file.read(_ENTRY_BYTES):
            if len(entry) < _ENTRY_BYTES:
                raise ValueError
            if entry[:20] == exact or entry[:20] == exact[:16] + b"NONE" and not found:
                found = struct.unpack(ENTRY, entry)[1:]
    return found


class Antennas:
    """`options` are for the engine. `status` says what is applied, and `warnings` what is not."""

    def __init__(self, path: str, settings: "Settings") -> None:
        self._path, self._settings = path, settings
        self.options: "dict[str, Any]" = {}
        self.status = ""
        self.warnings: list[str] = []
        self._stated, self._message, self._station_id = "", 0, -1
        self._names: object = None

    def on_frame(self, protocol: int, message: int, frame: memoryview) -> None:
        """Take a frame of the corrections. One kind of message is followed, since two may spell a name differently."""
        if protocol != RTCM or len(frame) < _TEXT_AT + 3 or message not in _DESCRIPTORS + (1005, 1006):
            return
        station_id = (frame[4] & 15) << 8 | frame[5]
        if station_id != self._station_id:
            self._stated, self._message, self._station_id = "", 0, station_id
        if message in _DESCRIPTORS and self._message in (0, message):
            text = frame[_TEXT_AT : min(_TEXT_AT + frame[_TEXT_AT - 1], len(frame) - 3)]
            self._stated = "".join([chr(byte) if 32 <= byte < 127 else "?" for byte in text]).strip()
            self._message = message if self._stated else 0

    def poll(self) -> bool:
        """Follow the settings and the base. Returns whether `options` have changed."""
        names = self._settings["rover_antenna"], self._settings["base_antenna"] or self._stated
        if names == self._names:
            return False
        before, self._names, self.options, self.warnings = self.options, names, {}, []
        self.status = "rover %s, base %s" % (self._take("rover", names[0]), self._take("base", names[1]))
        return self.options != before

    def _take(self, role: str, name: str) -> str:
        if name.lower() == "none":
            return "none"
        try:
            offsets = look_up(self._path, name) if name else None
            cause = "the table has no antenna %s" % name if name else "the %s's antenna is not named" % role
            cause += "; set %s_antenna to its type, or to none" % role
        except (OSError, ValueError):
            offsets, cause = None, "the table of antennas is damaged or too new; run lanefix flash --antex again"
        if not offsets:
            self.warnings.append("heights may be 10 cm off, since " + cause)
            return "unknown"
        self.options[role + "_antenna_01mm"] = upright(offsets) if role == "rover" else offsets
        return " ".join(name.split())
