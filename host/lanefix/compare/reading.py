"""From one or two files to two dated tracks. A file's type is told by its content."""

import os
from dataclasses import replace

import numpy as np

from lanefix import notices
from lanefix.compare import clocks, csv_table, nmea, pos, recorded, ubx
from lanefix.compare.track import Track
from lanefix.formats.atomic import StrPath
from lanefix.formats.compression import CHUNK_BYTES
from lanefix.formats.files import Content, Kind, content_of
from lanefix_models.gpstime import DAY_MS

_UBX_START = b"\xb5\x62"
_RTCM_START = b"\xd3\x00"  # of its shorter messages


def read_tracks(a: StrPath, b: StrPath | None) -> tuple[Track, Track]:
    """A track from each file. One recording, named once or twice, gives the board's and its receiver's."""
    first = _opened(a)
    second = first if b is None else _opened(b)
    if first.kind is Kind.RECORDING and (b is None or os.path.samefile(a, b)):
        return _dated(recorded.read_board(first), recorded.read_receiver(first))
    if b is None:
        raise first.error("is not a board's recording, which alone holds two tracks; name a second file")
    return _dated(read_track(first), read_track(second))


def read_track(content: Content) -> Track:
    """The track in a file of any type. Of a recording it is the board's. Raises InputError."""
    if content.kind is Kind.RECORDING:
        return recorded.read_board(content)
    if content.kind is Kind.RINEX_OBSERVATION:
        raise content.error("holds measurements, not positions; solve them with `lanefix replay -o OUT.pos`")
    if content.kind is not Kind.STREAM:
        raise content.error(f"is a {content.kind} file, not a track")
    head = content.read(0, CHUNK_BYTES)
    if csv_table.is_csv(head):
        return csv_table.read_csv(content)
    if nmea.is_nmea(head):
        if not _has_binary_messages(content):
            return nmea.read_nmea(content)
    elif pos.is_pos(head):
        return pos.read_pos(content)
    return ubx.read_stream(content, content.chunks())


def _opened(path: StrPath) -> Content:
    content = content_of(path)
    for warning in content.warnings:
        content.warn(warning)  # for a report, if an earlier run has unpacked the file
    return content


def _has_binary_messages(content: Content) -> bool:
    return any(_UBX_START in chunk or _RTCM_START in chunk for chunk in content.chunks())


def _dated(a: Track, b: Track) -> tuple[Track, Track]:
    if not (a.is_dated or b.is_dated):
        a = replace(a, time_ms=a.time_ms + DAY_MS, is_dated=True)
        notices.warn(
            f"neither {a.name} nor {b.name} tells its date (log RMC or ZDA); they are taken to be of one day, "
            "and their times are shown in UTC with the date 1980-01-07"
        )
        return a, _on_day_of(b, a)
    return _dated_by(a, b), _dated_by(b, a)


def _dated_by(track: Track, other: Track) -> Track:
    if track.is_dated:
        return track
    track = _on_day_of(track, other)
    day = clocks.iso(track.time_ms[0])[:10]
    notices.warn(f"{track.name}: tells no date (log RMC or ZDA); by {other.name} it is taken to start on {day}")
    return track


def _on_day_of(track: Track, other: Track) -> Track:
    """The track on the day when it spans most of the other's epochs, or else lies nearest to their middle."""
    other_ms = other.time_ms - clocks.leap_ms(int(other.time_ms[0]))
    first_ms, last_ms = track.time_ms[[0, -1]]
    starts = np.unique(other_ms // DAY_MS)
    days_ms = DAY_MS * np.unique(np.concatenate([starts - last_ms // DAY_MS, starts - 1, starts, starts + 1]))
    spanned = np.searchsorted(other_ms, days_ms + last_ms, "right") - np.searchsorted(other_ms, days_ms + first_ms)
    apart_ms = np.abs(days_ms + (first_ms + last_ms) // 2 - np.median(other_ms))
    day_ms = days_ms[np.lexsort((apart_ms, -spanned))[0]]
    return replace(track, time_ms=clocks.from_utc(track.time_ms + day_ms), is_dated=True)
