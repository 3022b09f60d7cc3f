"""DJI's .MRK files: a line for each photograph, with its time and the way from the antenna to the camera."""

import re
from typing import NamedTuple

from lanefix.formats.coordinates import Vector
from lanefix.formats.files import Content
from lanefix.formats.text import decode_text
from lanefix.gnss.times import WEEK_NS, GpsTime

# Its number, the second of the week, the week, and millimetres north, east and down. The drone's own position follows.
_LINE = re.compile(r"(\d{1,9}) (-?\d{1,9})[.,](\d+) \[(-?\d{1,4})\] (-?\d{1,6}),N (-?\d{1,6}),E (-?\d{1,6}),V(?: |$)")


class Mark(NamedTuple):
    """An instant whose position is wanted, such as a camera's exposure."""

    time_ns: int  # GPS time
    offset_enu_m: Vector | None = None  # from the antenna to the camera, if the file gives it
    number: int | None = None  # the camera's own count, likewise


def read_mrk(content: Content) -> list[Mark]:
    """Its marks. A line that cannot be read, or whose time is not set, gets a warning."""
    marks, unread = [], []
    for count, line in enumerate(decode_text(content.read(0, content.size)).splitlines(), 1):
        match = _LINE.match(" ".join(line.replace('"', " ").split()))
        tow_ns = int(match[2]) * 10**9 + int(match[3][:9].ljust(9, "0")) if match else -1
        if match and 0 <= tow_ns < WEEK_NS and int(match[4]) > 0:
            north_m, east_m, down_m = (int(text) / 1000 for text in match.groups()[4:])
            marks.append(Mark(GpsTime.of_week(int(match[4]), 0, tow_ns), (east_m, north_m, -down_m), int(match[1])))
        elif line.strip():
            unread.append(count)
    if unread:
        content.warn(
            f"lines that are damaged or have no time, and are left out: {len(unread)}, from line {unread[0]} on"
        )
    return marks
