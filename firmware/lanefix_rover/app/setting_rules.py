"""Each setting's name, default and limits, loaded only to read or change them. See docs/reference/console.md."""

from lanefix_models import frames, gpstime
from lanefix_rover.options import LEARN
from lanefix_rover.wire.decimals import parse_decimal

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_MAX_TEXT = 100  # characters; above a WPA passphrase (63), a mount point (100) and any caster's name
_EARTH_01MM = (63_400_000_000, 63_900_000_000)  # distances from the centre at which a base can stand


def _whole(text: str, low: int, high: int) -> int:
    if not (text.isdigit() and low <= int(text, 10) <= high):
        raise ValueError
    return int(text, 10)


def _length_01mm(text: str, low_m: int, high_m: int) -> int:
    length = parse_decimal(text, 4)
    if not low_m * 10_000 <= length <= high_m * 10_000:
        raise ValueError
    return length


def _distance_m(text: str) -> "float | str | None":
    if text.lower() in ("", LEARN):
        return text.lower() or None
    length = _length_01mm(text, 0, 10_000)
    if length < 2000:
        raise ValueError
    return length / 10_000


def _offset_m(text: str) -> "tuple[float, ...] | None":
    if not text:
        return None
    forward, right, up = text.replace(",", " ").split()
    return tuple([_length_01mm(one, -100, 100) / 10_000 for one in (forward, right, up)])


def _angle_deg(text: str) -> float:
    return _length_01mm(text, -360, 360) / 10_000


def _choice(text: str, choices: str) -> str:
    if text.lower() not in choices.split(", "):
        raise ValueError
    return text.lower()


def _number_choice(text: str, choices: str) -> int:
    return int(_choice(text, choices))


def _subset(text: str, choices: str) -> list[str]:
    return [_choice(word, choices.lower()).upper() for word in text.replace(",", " ").split()]


def _letters(text: str, choices: str) -> str:
    if not text or any(letter not in choices for letter in text.upper()):
        raise ValueError
    return text.upper()


def _text(text: str) -> str:
    if len(text) > _MAX_TEXT or any(character < " " for character in text):
        raise ValueError
    return text


def _network_name(text: str) -> str:
    if len(text.encode()) > 32:  # Wi-Fi's limit, which the Pico's driver does not check before it copies the name
        raise ValueError
    return _text(text)


def _word(text: str) -> str:
    if any(not "!" <= character <= "~" or character in "/@:" for character in text):
        raise ValueError
    return _text(text)


def _position_01mm(text: str) -> "tuple[int, int, int] | None":
    if not text:
        return None
    a, b, c = text.replace(",", " ").split()
    x, y, z = parse_decimal(a, 4), parse_decimal(b, 4), parse_decimal(c, 4)
    if abs(x) <= 900_000 and abs(y) <= 3_600_000 and abs(z) <= 100_000_000:
        return frames.ecef(parse_decimal(a, 10), parse_decimal(b, 10), z)
    if not _EARTH_01MM[0] ** 2 < x * x + y * y + z * z < _EARTH_01MM[1] ** 2:
        raise ValueError
    return x, y, z


def _date(text: str) -> int:
    if not text:
        return -1
    year, month, day = text.split("-")
    date = _whole(year, 1981, 2199), _whole(month, 1, 12), _whole(day, 1, 31)
    days = gpstime.days_from_date(*date)
    if gpstime.date_from_days(days) != date:
        raise ValueError
    return days // 7


_EXPECTED = {
    _whole: "a whole number from %d to %d",
    _length_01mm: "metres, from %d to %d",
    _distance_m: "metres, from 0.2 to 10000; or learn; or empty",
    _offset_m: "three lengths in metres, up to 100: forward,right,up",
    _angle_deg: "degrees, from -360 to 360",
    _choice: "one of %s",
    _number_choice: "one of %s",
    _subset: "any of %s",
    _letters: "letters out of %s",
    _text: "one line of at most 100 characters",
    _network_name: "one line of at most 32 bytes",
    _word: "a bare name, with no space, slash, colon or @",
    _position_01mm: "X,Y,Z in metres or latitude,longitude,height, on the Earth's surface",
    _date: "a date such as 2024-03-31",
}
_BAUDS = "9600, 19200, 38400, 57600, 115200, 230400, 460800, 921600"

# Name, default, parser, and the parser's limits.
TABLE: "tuple[tuple[Any, ...], ...]" = (
    ("rate_hz", "1", _number_choice, "1, 2, 4, 5, 10, 20"),
    ("sentences", "GGA,RMC,VTG,GST,GSA", _subset, "GGA, RMC, VTG, GST, GSA, GSV, ZDA, HDT, THS"),
    ("ubx", "", _subset, "NAV-PVT, NAV-DOP, NAV-HPPOSLLH, NAV-COV, NAV-RELPOSNED, NAV-TIMEGPS, NAV-SAT"),
    ("nmea_length", "full", _choice, "full, short"),
    ("nmea_usb", "off", _choice, "on, off"),
    ("nmea_port", "0", _whole, 0, 65535),
    ("geoid", "auto", _choice, "auto, receiver, none"),
    ("antenna_height_m", "0", _length_01mm, -100, 100),
    ("antenna_east_m", "0", _length_01mm, -100, 100),
    ("antenna_north_m", "0", _length_01mm, -100, 100),
    ("rover_antenna", "", _text),
    ("base_antenna", "", _text),
    ("systems", "GRECJ", _letters, "GRECJ"),
    ("elevation_mask_deg", "5", _whole, 0, 60),
    ("cn0_mask_dbhz", "0", _whole, 0, 50),
    ("max_age_s", "60", _whole, 1, 120),
    ("base_position", "", _position_01mm),
    ("date", "", _date),
    ("receiver", "auto", _choice, "auto, listen"),
    ("forward_corrections", "off", _choice, "on, off"),
    ("link_baud", "57600", _number_choice, _BAUDS),
    ("mark_epochs", "10", _whole, 1, 3600),
    ("log_at_boot", "off", _choice, "on, off"),
    ("wifi_ssid", "", _network_name),
    ("wifi_password", "", _text),
    ("caster_host", "", _word),
    ("caster_port", "2101", _whole, 1, 65535),
    ("caster_mount", "", _word),
    ("caster_user", "", _text),
    ("caster_password", "", _text),
    ("caster_version", "2", _whole, 1, 2),
    ("caster_tls", "off", _choice, "off, on, unverified"),
    ("caster_gga_s", "10", _whole, 0, 600),
    ("role", "rover", _choice, "rover, base"),
)
ROVER_ROWS = len(TABLE)
TABLE += (
    ("second_receiver", "off", _choice, "on, off"),
    ("antenna_distance_m", "", _distance_m),
    ("heading_offset_deg", "0", _angle_deg),
    ("antenna_offset_m", "", _offset_m),
    ("station_position", "", _position_01mm),
    ("station_survey", "average", _choice, "average, fixed"),
    ("station_survey_s", "300", _whole, 10, 86_400),
    ("station_id", "0", _whole, 0, 4095),
    ("station_msm", "4", _number_choice, "4, 7"),
    ("station_tags", "receiver", _choice, "receiver, whole"),
    ("station_usb", "off", _choice, "on, off"),
    ("push_host", "", _word),
    ("push_port", "2101", _whole, 1, 65535),
    ("push_mount", "", _word),
    ("push_user", "", _text),
    ("push_password", "", _text),
    ("push_version", "2", _whole, 1, 2),
    ("push_tls", "off", _choice, "off, on, unverified"),
)


def row_of(name: str) -> "tuple[Any, ...]":
    """A setting's row of TABLE. Raises ValueError if there is none."""
    for row in TABLE:
        if row[0] == name:
            return row
    raise ValueError("no setting has that name; `get` lists them")


def parse(row: "tuple[Any, ...]", text: str) -> "Any":
    """The value of a setting's text. A ValueError says what is expected, and never repeats the text."""
    try:
        return row[2](text, *row[3:])
    except ValueError:
        raise ValueError("%s must be %s" % (row[0], _EXPECTED[row[2]] % row[3:]))
