"""The satellites in view, as NMEA GSV sentences and as the list in UBX NAV-SAT."""

from struct import pack

from lanefix_models.signals import GLONASS, number_of, system_of
from lanefix_rover.kernels.bits import parity

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Container, Sequence

    # A satellite, its C/N0 in dB-Hz or 0, and its elevation and azimuth in whole degrees if they are known.
    Sighting = tuple[int, int, "tuple[int, int] | None"]

_TALKERS = b"PLABQ"  # the second letter, for each system
_UBX_SYSTEMS = b"\0\6\2\3\5"


def gsv(system: int, sightings: "Sequence[Sighting]") -> bytes:
    """One system's sentences, as in NMEA 4.11. Their signal is 0, which stands for all of a satellite's signals."""
    cells = []
    for satellite, level, angles in sightings:
        if system_of(satellite) == system:
            number = number_of(satellite) + 64 * (system == GLONASS)
            direction = b"%02d,%03d" % (max(angles[0], 0), angles[1]) if angles else b","
            cells.append(b"%02d,%s,%s" % (number, direction, b"%02d" % level if level else b""))
    count, text = (len(cells) + 3) // 4, b""
    for at in range(count):
        listed = b",".join(cells[4 * at : 4 * at + 4])
        body = b"G%cGSV,%d,%d,%02d,%s,0" % (_TALKERS[system], count, at + 1, len(cells), listed)
        text += b"$%s*%02X\r\n" % (body, parity(body, 0, len(body)))
    return text


def nav_sat(sightings: "Sequence[Sighting]", used: "Container[int]") -> bytes:
    """The payload of NAV-SAT after its time. An elevation of -91 means that the direction is unknown."""
    parts = [bytes((1, len(sightings), 0, 0))]
    for satellite, level, angles in sightings:
        elevation, azimuth = angles or (-91, 0)
        # The code is locked. With a direction, the satellite is also healthy and has an ephemeris.
        flags = (0x914 if angles else 4) | (satellite in used) << 3
        system = _UBX_SYSTEMS[system_of(satellite)]
        parts.append(pack("<3BbhhI", system, number_of(satellite), level, elevation, azimuth, 0, flags))
    return b"".join(parts)
