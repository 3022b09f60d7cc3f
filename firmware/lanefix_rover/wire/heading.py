"""A heading as NMEA and as UBX. Loaded only if there is one to send."""

from math import cos, radians, sin
from struct import pack

from lanefix_models.compat import const
from lanefix_rover.kernels.bits import parity

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Container

    from lanefix_rover.solution import Solution

# NAV-RELPOSNED's flags. Autopilots take a heading only with gnssFixOK, relPosValid, a fixed carrSoln, isMoving and
# relPosHeadingValid.
_IS_MOVING = const(0x20)
_PROVED = const(0x137)


def heading_sentences(solution: "Solution", names: "Container[str]") -> bytes:
    """HDT and THS, if they are named. With no heading there is neither: a reader may take an empty field for 0."""
    text = b""
    if solution.heading_deg is not None:
        whole, rest = divmod(round(1000 * solution.heading_deg) % 360_000, 1000)
        for name, mode in (("HDT", "T"), ("THS", "A")):
            if name in names:
                body = ("$GN%s,%d.%03d,%s" % (name, whole, rest, mode)).encode()
                text += body + b"*%02X\r\n" % parity(body, 1, len(body))
    return text


def relposned(solution: "Solution") -> bytes:
    """The payload of NAV-RELPOSNED, as from a u-blox whose moving base is the first antenna."""
    head = pack("<BBHI", 1, 0, 0, solution.tow_ms)
    if solution.heading_deg is None:
        return head + bytes(52) + pack("<I", _IS_MOVING | (solution.quality > 0))
    length_01mm, sigma_deg = 1e4 * (solution.antenna_distance_m or 0.0), solution.heading_sigma_deg or 0.0
    heading, pitch = radians(solution.heading_deg), radians(solution.pitch_deg or 0.0)
    across_01mm = length_01mm * cos(pitch)
    parts = across_01mm * cos(heading), across_01mm * sin(heading), -length_01mm * sin(pitch), length_01mm
    coarse, fine = zip(*[divmod(round(part) + 50, 100) for part in parts])
    side_01mm = round(across_01mm * radians(sigma_deg)) or 1
    up_01mm = round(length_01mm * radians(solution.pitch_sigma_deg or 0.0)) or 1
    payload = head + pack("<4i", *coarse) + pack("<iI", round(1e5 * solution.heading_deg) % 36_000_000, 0)
    payload += pack("<4b", *[part - 50 for part in fine])
    return payload + pack("<7I", side_01mm, side_01mm, up_01mm, side_01mm, round(1e5 * sigma_deg) or 1, 0, _PROVED)
