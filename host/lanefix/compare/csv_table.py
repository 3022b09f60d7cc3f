"""Reads Lanefix's CSV of solutions by the names of its columns, also as a spreadsheet saves it again."""

import csv
import datetime as dt
import re
from typing import NamedTuple

from lanefix.compare import clocks
from lanefix.compare.track import CUT_LINES, NOWHERE, QUALITY_NAMES, Rows, Track
from lanefix.formats.compression import DECIMAL_COMMAS
from lanefix.formats.files import Content
from lanefix_rover.solution import NONE

# The first choice of each pair is the one that a spreadsheet spoils least: it drops a date's seconds.
_TIMES = (("week", "tow_s"), ("gps_time",))
_PLACES = (("x_m", "y_m", "z_m"), ("latitude_deg", "longitude_deg", "height_m"))
_QUALITIES = {name: quality for quality, name in QUALITY_NAMES.items()}

_HEADER = re.compile(rb"(?i)\b(gps[_ ]time|tow[_ ]s)\b[ \"']*[,;\t|]|[,;\t|][ \"']*(gps[_ ]time|tow[_ ]s)\b")
_LONGEST_CAUSE = 120  # characters; it quotes a cell
_DELIMITERS = ",;\t|"
_GROUPED = re.compile(r"[-+]?\d{1,3}([,. '’\u202f])\d{3}(?:\1\d{3})*(?!\1)[.,]\d+")  # such as 4.330.762,1707
_WITH_SECONDS = re.compile(r".*:\d\d:\d\d")


class _Columns(NamedTuple):
    """Where a row has each value."""

    delimiter: str
    width: int
    time: list[int]
    quality: int
    place: list[int]
    is_geodetic: bool


def is_csv(head: bytes) -> bool:
    """Whether a file that begins with these bytes has the header of such a table."""
    return bool(_HEADER.search(head))


def read_csv(content: Content) -> Track:
    """The track in a CSV file, or in several that were joined. Raises InputError."""
    rows, columns = Rows(), None
    ends_whole = content.read(max(content.text_size - 1, 0), 1) in b"\r\n\x1a"
    lines = enumerate(content.lines(), 1)
    following = next(lines, None)
    while following:
        (number, line), following = following, next(lines, None)
        text = line.decode(errors="replace")
        try:
            if line[:1] not in b"0123456789" and _HEADER.search(line):
                columns = _columns_in(content, text)
            elif columns and text.strip(_DELIMITERS + ' "'):
                _add_row(rows, columns, _cells(text, columns.delimiter), may_be_cut=not (following or ends_whole))
        except (ValueError, csv.Error) as error:
            rows.leave_out(CUT_LINES, number, cause=str(error)[:_LONGEST_CAUSE])
    return rows.track(content, "Lanefix CSV", rows.time_ms)


def _cells(text: str, delimiter: str) -> list[str]:
    """Each line is read alone, so that a stray quote spoils no other."""
    if '"' not in text:
        return text.split(delimiter)
    return next(csv.reader([text], delimiter=delimiter, skipinitialspace=True))


def _columns_in(content: Content, header: str) -> _Columns:
    delimiter = max(_DELIMITERS, key=header.count)
    if delimiter == "," and DECIMAL_COMMAS in content.layers:  # which has taken some delimiters for decimal marks
        raise content.error("has commas both between cells and in numbers; save it with semicolons between cells")
    names = [cell.strip(" '\ufeff").lower().replace(" ", "_") for cell in _cells(header, delimiter)]

    def find(*choices: tuple[str, ...]) -> list[int]:
        for choice in choices:
            if set(choice) <= set(names):
                if repeated := [name for name in choice if names.count(name) > 1]:
                    raise content.error(f"has two columns named {repeated[0]}; remove one")
                return [names.index(name) for name in choice]
        wanted = " or else ".join(", ".join(choice) for choice in choices)
        raise content.error(f"is not a whole table of solutions: it needs the columns {wanted}")

    time, (quality,), place = find(*_TIMES), find(("quality",)), find(*_PLACES)
    return _Columns(delimiter, len(names), time, quality, place, names[place[0]] != "x_m")


def _add_row(rows: Rows, columns: _Columns, cells: list[str], may_be_cut: bool) -> None:
    word = "".join(cells[columns.quality : columns.quality + 1]).strip()
    quality = _QUALITIES.get(word.lower())
    lacks_cells = len(cells) < (columns.width if quality != NONE or may_be_cut else max(columns.time) + 1)
    ends_in_value = may_be_cut and len(cells) - 1 in columns.time + columns.place
    if lacks_cells or any(cells[columns.width :]):
        raise ValueError(f"{len(cells)} cells, where the header has {columns.width}")
    if ends_in_value:
        raise ValueError("the file ends within a value")
    if quality is None:
        raise ValueError(f"{word!r} is not a quality, such as fixed or float")
    place = NOWHERE if quality == NONE else [_number(cells[at]) for at in columns.place]
    rows.add(_time_ms([cells[at] for at in columns.time]), quality, place, is_geodetic=columns.is_geodetic)


def _time_ms(cells: list[str]) -> int:
    if len(cells) == 2:
        if not (week := _number(cells[0])).is_integer():
            raise ValueError(f"{cells[0]!r} is not a week; save numbers with no thousands separator")
        return clocks.week_ms(int(week), _number(cells[1]))
    time = dt.datetime.fromisoformat(cells[0].strip().replace("/", "-"))
    if time.utcoffset() or not _WITH_SECONDS.match(cells[0]):
        raise ValueError(f"{cells[0]!r} is not a GPS time, with seconds and no zone")
    second = time.second + time.microsecond / 1e6
    return clocks.date_ms(time.year, time.month, time.day) + clocks.day_ms(time.hour, time.minute, second)


def _number(cell: str) -> float:
    """A lone comma is a decimal mark. Thousands may be marked only where a decimal mark shows which is which."""
    cell = cell.replace("−", "-")
    try:
        return float(cell.replace(",", "."))
    except ValueError:
        if grouped := _GROUPED.fullmatch(cell.strip()):
            return float(grouped[0].replace(grouped[1], "").replace(",", "."))
        raise ValueError(f"{cell!r} is not a plain number") from None
