"""Reads the two tracks of a board's recording."""

from dataclasses import replace

from lanefix.compare import clocks
from lanefix.compare.track import QUALITY_NAMES, Rows, Track
from lanefix.compare.ubx import read_stream
from lanefix.formats.coordinates import to_metres
from lanefix.formats.files import Content
from lanefix.formats.streams.scan import recording_of
from lanefix_models.gpstime import WEEK_MS


def read_board(content: Content) -> Track:
    """The solutions that the board logged. Raises InputError."""
    rows, dates = Rows(), clocks.Dates()
    for solution in recording_of(content).solutions():
        if solution.quality not in QUALITY_NAMES or not 0 <= solution.tow_ms <= WEEK_MS:
            rows.leave_out("solutions that no board would write")
            continue
        if solution.week >= 0:
            dates.add(len(rows), solution.week * WEEK_MS + solution.tow_ms)
        rows.add(solution.tow_ms, solution.quality, to_metres(solution.ecef_01mm), is_geodetic=False)
    if rows and not dates:
        raise content.error("the board never learnt the week; solve it with `lanefix replay --date` and compare that")
    return rows.track(content, "the board's solutions", dates.applied_to(rows.time_ms, WEEK_MS))


def read_receiver(content: Content) -> Track:
    """The positions that the board's receiver worked out for itself. Raises InputError."""
    track = read_stream(content, recording_of(content).receiver_chunks())
    return replace(track, format=f"the receiver's {track.format}")
