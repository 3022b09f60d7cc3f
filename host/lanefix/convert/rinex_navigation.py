"""A RINEX 3.04 navigation file. A field that the ephemeris records lack is written as zero, or as not known."""

from array import array
from collections.abc import Iterable, Iterator

from lanefix.convert import rinex_header
from lanefix.formats.rinex.navigation import GLONASS_FIELDS, KEPLER_FIELDS, SISA_STEPS
from lanefix.gnss import times
from lanefix_models import ephemeris as eph
from lanefix_models import gpstime, signals

# Places among a record's numbers, beside those in the tables.
_FRAME_TIME, _SOURCES, _WEEK, _ACCURACY, _DELAY, _CLOCK_ISSUE, _SENT = 2, 20, 21, 23, 25, 26, 27
_KEPLER_NUMBERS, _GLONASS_NUMBERS = 29, 15
_UNKNOWN_TIME_S = 0.9999e9
_INAV, _FNAV = 0b10_0000_0101, 0b01_0000_0010  # the signals that carry each, and the pair that its clock is for
_URA_M = (2.0, 2.8, 4.0, 5.7, 8.0, 11.3, *(2.0**power for power in range(4, 14)))  # IS-GPS-200's nominal values
_LAST_SISA = 125
_WEEK_S = gpstime.WEEK_MS // 1000


def navigation_file(records: Iterable["array[int]"]) -> Iterator[bytes]:
    """Its bytes."""
    yield rinex_header.text_of([*rinex_header.opening("N: GNSS NAV DATA"), rinex_header.END])
    for record in records:
        is_glonass = signals.system_of(record[eph.SATELLITE]) == signals.GLONASS
        time_s, values = _glonass(record) if is_glonass else _keplerian(record)
        moment = times.to_datetime(time_s * times.SECOND_NS).strftime("%Y %m %d %H %M %S")
        fields = [f"{signals.satellite_name(record[eph.SATELLITE])} {moment}", *(f"{one:19.12E}" for one in values)]
        yield rinex_header.text_of(
            [" " * 4 * bool(at) + "".join(fields[at : at + 4]) for at in range(0, len(fields), 4)]
        )


def _glonass(record: "array[int]") -> tuple[int, list[float]]:
    """Its time in UTC, and its numbers. The frame's time is given as the ephemeris's own."""
    week, toe_s = record[eph.WEEK], record[eph.TOE_S]
    time_s = week * _WEEK_S + toe_s - gpstime.leap_seconds(week, 1000 * toe_s)
    values = [0.0] * _GLONASS_NUMBERS
    for field, place, scale in GLONASS_FIELDS:
        values[place] = record[field] / scale
    values[_FRAME_TIME] = time_s % _WEEK_S
    return time_s, values


def _keplerian(record: "array[int]") -> tuple[int, list[float]]:
    """Its clock's time on its own system's scale, and its numbers."""
    system, week = signals.system_of(record[eph.SATELLITE]), record[eph.WEEK]
    values = [0.0] * _KEPLER_NUMBERS
    for field, place, scale in KEPLER_FIELDS:
        values[place] = record[field] / scale
    values[_WEEK] = week - gpstime.BEIDOU_FIRST_WEEK * (system == signals.BEIDOU)
    values[_SENT] = _UNKNOWN_TIME_S
    if system == signals.GALILEO:
        values[_SOURCES], values[_ACCURACY] = _FNAV if record[eph.FNAV] else _INAV, _sisa_m(record[eph.ACCURACY])
        if not record[eph.FNAV]:  # the delay for E5b has the place after that for E5a
            values[_DELAY], values[_DELAY + 1] = 0.0, values[_DELAY]
        values.pop()
    else:
        values[_ACCURACY] = _URA_M[min(record[eph.ACCURACY], len(_URA_M) - 1)]
        values[_CLOCK_ISSUE] = record[eph.ISSUE] * (system != signals.BEIDOU)
    toc_s = record[eph.TOC_S]
    return gpstime.nearest_week(1000 * toc_s, week, 1000 * record[eph.TOE_S]) * _WEEK_S + toc_s, values


def _sisa_m(index: int) -> float:
    if index > _LAST_SISA:
        return -1.0
    return next(first_m + step_m * (index - first) for first, first_m, step_m in SISA_STEPS if index >= first)
