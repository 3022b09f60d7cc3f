"""The RINEX header, and the field syntax that observation and navigation files share."""

import datetime as dt
import math
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field

from lanefix.formats import limits
from lanefix.formats.coordinates import on_earth
from lanefix.formats.files import Content
from lanefix.formats.observations import Site
from lanefix.formats.text import decode_text, printable
from lanefix.gnss import times
from lanefix_models import gpstime, signals

_LABEL_COLUMN = 60
_LEAST_LABEL_COLUMN = 55  # some writers miss the column by a few places
_TIME_SYSTEM_OF_FILE = {"R": "GLO", "C": "BDT"}  # what a single-system file uses when it names none
_OFFSET_TO_GPS_NS = {"GPS": 0, "GAL": 0, "QZS": 0, "IRN": 0, "BDT": gpstime.BEIDOU_LAG_S * times.SECOND_NS}
_UTC_SYSTEMS = ("GLO", "UTC")

VERSION_LABEL = b"RINEX VERSION / TYPE"
JOINED = "has a file of another type or version joined on; name each file by itself"
UNUSED_SYSTEMS = {"S": "SBAS", "I": "NavIC"}
ANY_SYSTEM = "*"  # the key of RINEX 2's one list of types


@dataclass
class Header:
    """What the header says. Event records inside an observation file change it as they are read."""

    version: float = 0.0
    file_type: str = ""
    system_letter: str = ""
    time_system: str = ""
    site: Site = field(default_factory=Site)
    types: dict[str, list[str]] = field(default_factory=dict)  # by system letter
    scales: dict[tuple[str, str], int] = field(default_factory=dict)  # by system letter and type; "" is every type
    wavelength_factors: dict[int, tuple[int, int]] = field(default_factory=dict)  # by GPS number; 0 is the default
    continued: tuple[str, int] = ("", 1)  # the system, and scale factor, that a continuation line belongs to

    def to_gps(self, time_ns: int) -> int:
        """GPS time from a time tag on this file's scale."""
        if self.time_system in _UTC_SYSTEMS:
            return times.from_utc(time_ns)
        return time_ns + _OFFSET_TO_GPS_NS.get(self.time_system, 0)


def number(text: str | bytes) -> float:
    """A Fortran number, whose exponent may be marked D. Raises ValueError unless it is finite."""
    if isinstance(text, bytes):
        text = text.decode("latin-1")
    value = float(text.replace("D", "E").replace("d", "E"))
    if not math.isfinite(value):
        raise ValueError(text)
    return value


def calendar_ns(fields: Sequence[bytes]) -> int:
    """Nanoseconds since 1980-01-06 from year, month, day, hour, minute and second. Raises ValueError."""
    year, month, day, hour, minute = map(int, fields[:5])
    second = float(b"".join(fields[5:6]))
    if year < 100:
        year += 1900 if year >= 80 else 2000
    if year > times.LAST_YEAR or not 0 <= second < 61:
        raise ValueError("no such time")
    time_ns = times.from_datetime(dt.datetime(year, month, day, hour, minute)) + round(second * 1e9)
    if time_ns < 0:
        raise ValueError("before GPS time began")
    return time_ns


def satellite_of(letter: str, prn: int) -> int:
    """The satellite's number in `lanefix_models.signals`, or -1 for one of a system that Lanefix does not use."""
    system = signals.SYSTEM_LETTERS.find(letter) if len(letter) == 1 else -1
    return signals.satellite_id(system, prn) if system >= 0 and 1 <= prn <= 64 else -1


def read_header(content: Content, lines: Iterator[bytes]) -> Header:
    """Read `lines` up to and including END OF HEADER."""
    header = Header()
    for count, line in enumerate(lines):
        if line[_LABEL_COLUMN - 2 :].strip().startswith(b"END OF HEADER") or line.strip() == b"END OF HEADER":
            break
        if count == limits.MAX_HEADER_LINES:
            raise content.error(f"has no END OF HEADER within the limit of {limits.MAX_HEADER_LINES} lines")
        if 0 <= line.find(VERSION_LABEL) < _LEAST_LABEL_COLUMN and not line.rstrip().endswith(b"COMMENT"):
            raise content.error("has lost its columns: its spaces were squeezed or made into tabs; fetch it again")
        apply_line(content, header, line)
    else:
        raise content.error("is cut short: it has no END OF HEADER")
    if not header.version:
        raise content.error("its RINEX VERSION / TYPE line is out of its columns")
    if not 2 <= header.version < 5:
        raise content.error(f"is RINEX {header.version:g}; versions 2, 3 and 4 can be read")
    header.time_system = header.time_system or _TIME_SYSTEM_OF_FILE.get(header.system_letter, "GPS")
    if header.time_system not in (*_OFFSET_TO_GPS_NS, *_UTC_SYSTEMS):
        raise content.error(f"uses an unknown time system, {header.time_system}")
    return header


def check_joined(content: Content, header: Header, line: bytes) -> None:
    """Refuse a further file, which begins with `line`, unless its records are laid out like those before it."""
    other = Header()
    apply_line(content, other, line)
    if other.file_type and (other.file_type, other.version < 3) != (header.file_type, header.version < 3):
        raise content.error(JOINED)


def apply_line(content: Content, header: Header, line: bytes) -> None:
    """Take one header line into `header`. Labels that Lanefix has no use for are ignored."""
    # Writers count columns in bytes or in characters, so after an accented name the label is found by its text.
    text = decode_text(line).rstrip()
    match = _LABEL.match(text, _LABEL_COLUMN) or _LAST_LABEL.search(text)
    if match is None:
        return
    try:
        _READERS[match[0]](header, text[: match.start()].ljust(_LABEL_COLUMN))
    except (ValueError, KeyError):
        raise content.error(f'cannot read its {match[0]} line: "{text[: match.start()].strip()[:60]}"') from None
    if any(len(types) > limits.MAX_OBSERVATION_TYPES for types in header.types.values()):
        raise content.error(f"lists more than the limit of {limits.MAX_OBSERVATION_TYPES} observation types")


def _three_numbers(text: str) -> tuple[float, float, float]:
    try:
        first, second, third = (number(text[at : at + 14].strip() or "0") for at in (0, 14, 28))
    except ValueError:
        first, second, third = map(number, text.split())
    return first, second, third


def _version(header: Header, text: str) -> None:
    version, kind, *_ = text.split()
    header.version, header.file_type, header.system_letter = number(version), kind[0], text[40].strip()
    header.scales, header.wavelength_factors = {}, {}


def _marker(header: Header, text: str) -> None:
    header.site.name = printable(text).strip()


def _receiver(header: Header, text: str) -> None:
    header.site.receiver = printable(text[20:40]).strip()


def _antenna(header: Header, text: str) -> None:
    header.site.antenna = printable(text[20:40]).strip()


def _position(header: Header, text: str) -> None:
    position = _three_numbers(text)
    header.site.marker_ecef_m = position if on_earth(position) else None


def _antenna_delta(header: Header, text: str) -> None:
    up, east, north = _three_numbers(text)
    header.site.antenna_delta_enu_m = (east, north, up)


def _first_time(header: Header, text: str) -> None:
    header.time_system = "".join(re.findall("[A-Z]{3}", text)[:1]) or header.time_system


def _types_2(header: Header, text: str) -> None:
    if text[:6].strip():
        header.types[ANY_SYSTEM] = []
    header.types[ANY_SYSTEM] += text[6:].split()


def _types_3(header: Header, text: str) -> None:
    if text[0] != " ":
        header.continued = (text[0], 1)
        header.types[text[0]] = []
    header.types[header.continued[0]] += text[6:].split()


def _scale(header: Header, text: str) -> None:
    if text[0] != " ":
        header.continued = (text[0], int(text[1:6]))
    letter, factor = header.continued
    if factor not in (1, 10, 100, 1000):
        raise ValueError(factor)
    for name in text[10:].split() or [""]:
        header.scales[letter, name] = factor


def _wavelength_factors(header: Header, text: str) -> None:
    factors = (int(text[:6].strip() or 1), int(text[6:12].strip() or 1))
    for prn in re.findall(r"\d\d?", text[18:]) or ["0"]:
        header.wavelength_factors[int(prn)] = factors


def _glonass_slots(header: Header, text: str) -> None:
    for slot, channel in re.findall(r"R([ \d]\d) +([-+]?\d\d?)", text):
        satellite = satellite_of("R", int(slot))
        if satellite >= 0 and -7 <= int(channel) <= 13:
            header.site.glonass_channels[satellite] = int(channel)


def _glonass_biases(header: Header, text: str) -> None:
    for code, bias in re.findall(r"C([12][CP]) *([-+]?\d*\.\d+)", text):
        header.site.glonass_biases_m[code] = float(bias)


_READERS: dict[str, Callable[[Header, str], None]] = {
    "RINEX VERSION / TYPE": _version,
    "MARKER NAME": _marker,
    "REC # / TYPE / VERS": _receiver,
    "ANT # / TYPE": _antenna,
    "APPROX POSITION XYZ": _position,
    "ANTENNA: DELTA H/E/N": _antenna_delta,
    "TIME OF FIRST OBS": _first_time,
    "# / TYPES OF OBSERV": _types_2,
    "SYS / # / OBS TYPES": _types_3,
    "SYS / SCALE FACTOR": _scale,
    "WAVELENGTH FACT L1/2": _wavelength_factors,
    "GLONASS SLOT / FRQ #": _glonass_slots,
    "GLONASS COD/PHS/BIS": _glonass_biases,
}
_LABEL = re.compile("|".join(map(re.escape, _READERS)))
_LAST_LABEL = re.compile(f"(?:{_LABEL.pattern})$")
