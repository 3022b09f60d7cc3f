"""The messages in which a base describes itself."""

from lanefix_rover.wire import station_writer

TYPE_CHECKING = False
if TYPE_CHECKING:
    from lanefix_rover.app.settings import Settings

_NO_ANTENNA = "ADVNULLANTENNA"  # by custom, one whose measurements are to be taken as they are
_NO_BIASES = (None, None, None, None)


class Description:
    """What a receiver's own RTCM 3 says of it is passed on, where the settings are silent."""

    def __init__(self, settings: "Settings") -> None:
        self.biases: "tuple[bool, tuple[int | None, ...]] | None" = None  # as in its message 1230
        self.height_01mm = 0  # as in its 1006
        self._settings = settings
        self._antenna = self._receiver = ""
        self._made_of: object = None
        self._frames = b""

    def take_descriptors(self, frame: memoryview) -> None:
        """Take its message 1007, 1008 or 1033. Each text follows a byte that gives its length."""
        rest, texts = bytes(frame[6:-3]), []
        for skipped in (1, 0, 0):  # the antenna's type and its set-up number, its serial number, the receiver's type
            size = rest[0] if rest else 0
            texts.append("".join([chr(byte) if 32 <= byte < 127 else "?" for byte in rest[1 : 1 + size]]))
            rest = rest[1 + size + skipped :]
        self._antenna, self._receiver = texts[0] or self._antenna, texts[2] or self._receiver

    def frames(self, ecef_01mm: tuple[int, int, int], is_ubx: bool) -> bytes:
        """Messages 1005 or 1006, 1033 and 1230."""
        settings = self._settings
        station_id, antenna = settings["station_id"], settings["rover_antenna"] or self._antenna
        height_01mm = settings["antenna_height_m"] or self.height_01mm or -1
        biases = self.biases or (is_ubx, _NO_BIASES)  # a u-blox's own 1230 says the same
        made_of = ecef_01mm, station_id, antenna, self._receiver, height_01mm, biases
        if made_of != self._made_of:
            self._made_of, self._frames = made_of, station_writer.position(station_id, ecef_01mm, height_01mm)
            self._frames += station_writer.descriptors(
                station_id, padded_antenna(antenna) or _NO_ANTENNA, self._receiver
            )
            self._frames += station_writer.glonass_biases(station_id, *biases)
        return self._frames


def padded_antenna(antenna: str) -> str:
    """A type with its radome in columns 17 to 20, as programs look it up. Nothing for "none"."""
    words = antenna.upper().split()
    if words in ([], ["NONE"]):
        return ""
    return "%-15s %s" % (" ".join(words[:-1]), words[-1]) if words[1:] and len(words[-1]) == 4 else " ".join(words)
