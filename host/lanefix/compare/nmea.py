"""Reads NMEA 0183 from any talker: positions from GGA, and dates from RMC or ZDA."""

import re

from lanefix.compare import clocks
from lanefix.compare.track import CUT_LINES, NOWHERE, OTHER, Rows, Track
from lanefix.formats.files import Content
from lanefix_models.gpstime import DAY_MS
from lanefix_rover.kernels.bits import parity
from lanefix_rover.solution import DIFFERENTIAL, FIXED, FLOAT, NONE, SINGLE

# By GGA's digit. 3 is PPS or PPP, as the maker chose; 9 is NovAtel's SBAS.
_QUALITIES = (NONE, SINGLE, DIFFERENTIAL, OTHER, FIXED, FLOAT, OTHER, OTHER, OTHER, DIFFERENTIAL)
_TICK_MS = 10  # receivers write hundredths of a second

_SENTENCE = re.compile(rb"[$!]([^$*]*)(?:\*([0-9A-Fa-f]{2}))?")  # a logger may put its own text around it
_START = re.compile(rb"\$[A-Z]{5},")
_TIME = re.compile(rb"(\d\d)(\d\d)(\d\d(?:\.\d*)?)")
_ANGLE = re.compile(rb"(\d{1,3})([0-5]\d(?:\.\d*)?)")


def is_nmea(head: bytes) -> bool:
    """Whether these bytes hold the start of a sentence."""
    return bool(_START.search(head))


def read_nmea(content: Content) -> Track:
    """The track in a text file of sentences. Raises InputError."""
    log = Sentences()
    for number, line in enumerate(content.lines(), 1):
        found = _SENTENCE.findall(line)
        if not found and line.strip():
            log.rows.leave_out("lines that hold no sentence", number)
        for body, checksum in found:
            if not checksum:
                log.rows.leave_out("sentences that are cut or have no checksum", number)
            elif int(checksum, 16) != parity(body, 0, len(body)):
                log.rows.leave_out("sentences with a bad checksum", number)
            else:
                log.take(body, number)
    return log.track(content, "NMEA GGA")


class Sentences:
    """Gathers a track from sentences whose checksums are good."""

    def __init__(self) -> None:
        self.rows = Rows()
        # Most trusted first. Until it has a fix, a receiver may give the date that it was made.
        self._dates = {source: clocks.Dates() for source in ("RMC with a fix", "ZDA", "RMC")}
        self._lacks_separation = False

    def take(self, body: bytes, line: int = 0) -> None:
        """Use what lies between a sentence's `$` and its `*`."""
        if (kind := body[2:6]) not in (b"GGA,", b"RMC,", b"ZDA,") or body.startswith(b"P"):
            return
        fields = body.split(b",")
        try:
            if kind == b"GGA,":
                self._take_position(fields, line)
            elif fields[1]:
                self._take_date(fields, is_rmc=kind == b"RMC,")
        except (ValueError, IndexError):
            self.rows.leave_out(CUT_LINES if line else "sentences that cannot be read", line)

    def track(self, content: Content, form: str) -> Track:
        """What has been gathered. With no date in the log, the track is not dated."""
        if self._lacks_separation:
            content.warn("GGA gives no geoid separation, so its altitude is taken as height above the ellipsoid")
        if dates := next((dates for dates in self._dates.values() if dates), None):
            time_ms = clocks.from_utc(dates.applied_to(self.rows.time_ms, DAY_MS))
        else:
            time_ms = clocks.unwrapped(self.rows.time_ms, DAY_MS)
        return self.rows.track(content, form, time_ms, is_dated=bool(dates), tick_ms=_TICK_MS)

    def _take_position(self, fields: list[bytes], line: int) -> None:
        _, time, latitude, north, longitude, east, digit, _, _, altitude, unit, separation, *_ = fields
        quality = _QUALITIES[abs(int(digit or 0))]
        if quality == NONE and not time:
            self.rows.leave_out("GGA sentences from before the receiver knew the time", line)
            return
        place = NOWHERE
        if quality != NONE:
            if unit not in (b"M", b""):
                raise ValueError("not metres")
            height_m = float(altitude) + float(separation or 0)
            place = _degrees(latitude, north, (b"N", b"S")), _degrees(longitude, east, (b"E", b"W")), height_m
            self._lacks_separation |= not separation
        self.rows.add(_day_ms(time), quality, place, is_geodetic=True)

    def _take_date(self, fields: list[bytes], is_rmc: bool) -> None:
        if is_rmc and (date := fields[9]):
            source = "RMC with a fix" if fields[2] == b"A" else "RMC"
            if len(date) != 6:
                raise ValueError("not a date")
            day, month, year = int(date[:2]), int(date[2:4]), 1980 + (int(date[4:]) - 80) % 100
        elif not is_rmc and fields[2]:
            source, (day, month, year) = "ZDA", map(int, fields[2:5])
        else:
            return
        self._dates[source].add(len(self.rows), clocks.date_ms(year, month, day) + _day_ms(fields[1]))


def _day_ms(field: bytes) -> int:
    if not (time := _TIME.fullmatch(field)):
        raise ValueError("not a time")
    return clocks.day_ms(int(time[1]), int(time[2]), float(time[3]))


def _degrees(field: bytes, hemisphere: bytes, hemispheres: tuple[bytes, bytes]) -> float:
    if not (angle := _ANGLE.fullmatch(field)):
        raise ValueError("not an angle")
    return (1 - 2 * hemispheres.index(hemisphere)) * (int(angle[1]) + float(angle[2]) / 60)
