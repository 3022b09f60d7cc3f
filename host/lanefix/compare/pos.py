"""Reads RTKLIB's solution format: a time, three coordinates and a quality on each line, below `%` comments."""

import re
from collections import Counter
from collections.abc import Iterator
from itertools import chain, groupby, islice
from typing import NamedTuple

from lanefix.compare import clocks
from lanefix.compare.track import CUT_LINES, OTHER, Rows, Track
from lanefix.formats.files import Content
from lanefix.formats.solutions import PPP
from lanefix_models.gpstime import DAY_MS
from lanefix_rover.solution import DIFFERENTIAL, FIXED, FLOAT, NONE, SINGLE

_QUALITIES = (NONE, FIXED, FLOAT, DIFFERENTIAL, DIFFERENTIAL, SINGLE, PPP, OTHER)  # by Q; 3 is SBAS
_UTC_LEADS_MS = {b"GPST": None, b"UTC": 0, b"JST": 9 * 3_600_000}
_SAMPLE_LINES = 50  # which decide how many fields a whole line has
_BASELINE_DECIMALS = 4  # RTKLIB gives metres so many, and degrees nine

_CALENDAR = rb"(\d{4})[-/](\d\d?)[-/](\d\d?)[ \tT,;\"]+(\d\d?):(\d\d):(\d\d(?:\.\d*)?)"
_WEEK = rb"([1-9]\d{2,3})[^\w.\n-]+(\d{1,6}(?:\.\d*)?)"
_TIME = re.compile(rb"[ \t\"]*(?:%s|%s)(?![\w.])" % (_CALENDAR, _WEEK))
_SEPARATORS = bytes.maketrans(b',;:|/"#&*!~^@=_', b" " * 15)
_COLUMNS = re.compile(rb"%\W*(\w+)\W+(latitude\(d'|latitude\(deg|x-ecef|e-baseline)")
_COMMENT = re.compile(rb"[ \t\"]*[%#]")

_ANGLES, _DEGREES, _ECEF = "degrees, minutes and seconds", "degrees", "ECEF"
_COORDINATES = {b"latitude(d'": _ANGLES, b"latitude(deg": _DEGREES, b"x-ecef": _ECEF}
_AS_POSITIONS = "write it again with out-solformat=llh or xyz"
_REFUSED = (
    (rb"e-baseline|e/n/u-baseline", f"holds east, north and up from a base, not positions; {_AS_POSITIONS}"),
    (rb"height=\w+/geodetic", "has heights above a geoid; write it again with out-height=ellipsoidal"),
    (rb"height=Tokyo", "is in the Tokyo datum; write it again in WGS84"),
)


class _Header(NamedTuple):
    """What the comments so far have said. None is not known."""

    time_system: bytes | None = None
    coordinates: str | None = None


def is_pos(head: bytes) -> bool:
    """Whether a file that begins with these bytes is in this format."""
    lines = head.splitlines()
    return any(_COLUMNS.search(line) or _could_be_epoch(line) for line in lines[: 4 * _SAMPLE_LINES])


def read_pos(content: Content) -> Track:
    """The track in a `.pos` file, or in several that were joined. Raises InputError."""
    rows, header = Rows(), _Header()
    lines = ((number, line) for number, line in enumerate(content.lines(), 1) if line.strip(b' \t,;"'))
    for is_comment, run in groupby(lines, lambda numbered: bool(_COMMENT.match(numbered[1]))):
        if is_comment:
            for _, line in run:
                header = _with_comment(content, header, line)
        else:
            _add_epochs(content, rows, header, run)
    return rows.track(content, "RTKLIB .pos", rows.time_ms)


def _with_comment(content: Content, header: _Header, line: bytes) -> _Header:
    for pattern, cause in _REFUSED:
        if re.search(pattern, line):
            raise content.error(cause)
    if columns := _COLUMNS.search(line):
        if columns[1] not in _UTC_LEADS_MS:
            raise content.error(f"has times in {columns[1].decode()}; write it again in GPST, UTC or JST")
        return _Header(columns[1], _COORDINATES[columns[2]])
    return header._replace(time_system=header.time_system or b"GPST") if b"GPS week" in line else header


def _add_epochs(content: Content, rows: Rows, header: _Header, lines: Iterator[tuple[int, bytes]]) -> None:
    """Add the lines between two headers. One with more or fewer fields than is usual has lost or gained something."""
    first = list(islice(lines, _SAMPLE_LINES))
    sample = [fields for _, line in first if (fields := _split(line)[1])]
    widths = Counter(map(len, sample))
    width = max(widths, key=lambda count: (widths[count], count), default=0)
    coordinates = header.coordinates or _coordinates_in(content, [one for one in sample if len(one) == width])
    if header.time_system is None and sample:
        content.warn("has no header that names its time system; GPS time is assumed")
    lead_ms = _UTC_LEADS_MS[header.time_system or b"GPST"]
    leaps_ms: dict[int, int] = {}
    for number, line in chain(first, lines):
        time, fields = _split(line)
        try:
            if time is None or len(fields) != width:
                raise ValueError
            time_ms, (place, quality) = _time_ms(time), _solution(fields, coordinates)
        except (ValueError, IndexError):
            rows.leave_out(CUT_LINES, number)
            continue
        if lead_ms is not None:
            if (day := (time_ms - lead_ms) // DAY_MS) not in leaps_ms:
                leaps_ms[day] = clocks.leap_ms(day * DAY_MS)
            time_ms += leaps_ms[day] - lead_ms
        rows.add(time_ms, quality, place, is_geodetic=coordinates != _ECEF)


def _split(line: bytes) -> tuple[re.Match[bytes] | None, list[bytes]]:
    """A line's time, and the fields after it."""
    if b"." not in line:
        line = line.replace(b",", b".")
    time = _TIME.match(line)
    return time, line[time.end() :].translate(_SEPARATORS).split() if time else []


def _could_be_epoch(line: bytes) -> bool:
    fields = _split(line)[1]
    return len(fields) >= 4 and all(re.fullmatch(rb"[-+]?\d+\.?\d*", field) for field in fields[:4])


def _coordinates_in(content: Content, sample: list[list[bytes]]) -> str:
    """With no header, the size and the decimals of the numbers tell."""
    parts = [field.lstrip(b"+-").partition(b".") for fields in sample for field in fields[:2]]
    if not parts or 4 * sum(len(whole) > 5 for whole, _, _ in parts) >= len(parts):
        return _ECEF
    if not any(point for _, point, _ in parts):
        return _ANGLES
    if max(len(decimals) for _, _, decimals in parts) <= _BASELINE_DECIMALS:
        raise content.error(f"has no header, and its numbers look like metres from a base; {_AS_POSITIONS}")
    return _DEGREES


def _time_ms(time: re.Match[bytes]) -> int:
    year, month, day, hour, minute, second, week, tow_s = time.groups()
    if week:
        return clocks.week_ms(int(week), float(tow_s))
    return clocks.date_ms(int(year), int(month), int(day)) + clocks.day_ms(int(hour), int(minute), float(second))


def _solution(fields: list[bytes], coordinates: str) -> tuple[tuple[float, float, float], int]:
    """The quality comes last, so a line that has one was not cut within its coordinates."""
    if coordinates == _ANGLES:
        place, quality = (_degrees(*fields[:3]), _degrees(*fields[3:6]), float(fields[6])), float(fields[7])
    else:
        place, quality = (float(fields[0]), float(fields[1]), float(fields[2])), float(fields[3])
    if not (quality.is_integer() and quality >= 0):
        raise ValueError("not a quality")
    return place, _QUALITIES[int(quality)]


def _degrees(*fields: bytes) -> float:
    degrees, minutes, seconds = map(float, fields)
    if not (0 <= minutes < 60 and 0 <= seconds <= 60):
        raise ValueError("not an angle")
    size = abs(degrees) + minutes / 60 + seconds / 3600
    return -size if fields[0].startswith(b"-") else size  # the degrees may be -0
