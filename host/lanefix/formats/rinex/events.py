"""The set-ups of a RINEX observation file. A header record in an event, or in a file joined on, holds from there on."""

import re
from copy import deepcopy

from lanefix.formats.files import Content
from lanefix.formats.observations import LeftOut, Setup
from lanefix.formats.rinex.epochs import (
    EXTERNAL_EVENT,
    HEADER_EVENTS,
    NEW_OCCUPATION,
    STARTS_MOVING,
    TextEpoch,
    text_epochs,
)
from lanefix.formats.rinex.header import VERSION_LABEL, Header, apply_line, read_header

_LABELS = (b"MARKER NAME", b"APPROX POSITION XYZ", b"ANTENNA: DELTA H/E/N", b"ANT # / TYPE")
_MOTION_FLAG = re.compile(rb" [23]  ?\d{1,2} *[\r\n]")
_EVENT_FLAG = re.compile(rb" 5  ?\d{1,2}(?: +-?\d*\.\d+)? *(?:[\r\n]|\Z)")


def read_event_times(content: Content) -> list[int]:
    """The GPS time of each event with flag 5, such as a photograph, in nanoseconds."""
    with content.mapped() as text:
        if not _EVENT_FLAG.search(text):
            return []
    lines = content.lines()
    epochs = text_epochs(content, read_header(content, lines), lines, LeftOut())
    times_ns = [epoch.time_ns for epoch in epochs if epoch.flag == EXTERNAL_EVENT]
    if -1 in times_ns:
        content.warn(f"event marks that have no time, and are left out: {times_ns.count(-1)}")
    return [time_ns for time_ns in times_ns if time_ns >= 0]


def read_setups(content: Content, first_ns: int) -> list[Setup]:
    """A set-up for the first epoch, which is at `first_ns`, and one for the first epoch after each run of events."""
    lines = content.lines()
    header = read_header(content, lines)
    if not _may_change(content):
        return [Setup(first_ns, header.site)]
    setups: list[Setup] = []
    is_moving, is_occupation, has_news = False, False, True
    for epoch in text_epochs(content, header, lines, LeftOut()):
        if epoch.flag in HEADER_EVENTS:
            _apply(content, header, epoch, is_new_marker=epoch.flag == NEW_OCCUPATION and bool(setups))
            is_joined = any(VERSION_LABEL in line for line in epoch.lines)
            if is_joined or epoch.flag in (STARTS_MOVING, NEW_OCCUPATION):
                is_moving, is_occupation = epoch.flag == STARTS_MOVING, epoch.flag == NEW_OCCUPATION
                has_news = True
            has_news |= any(label in line for line in epoch.lines for label in _LABELS)
        elif has_news and epoch.lines:
            start_ns = max(epoch.time_ns, setups[-1].start_ns + 1) if setups else first_ns
            setups.append(Setup(start_ns, deepcopy(header.site), is_moving=is_moving, is_occupation=is_occupation))
            is_occupation = has_news = False
    return setups


def _apply(content: Content, header: Header, event: TextEpoch, is_new_marker: bool) -> None:
    """A new occupation has the last one's position only if it has its name."""
    site = header.site
    name, marker_m = site.name, site.marker_ecef_m
    if is_new_marker:
        site.name, site.marker_ecef_m = "", None
    for line in event.lines:
        apply_line(content, header, line)
    if is_new_marker and site.name == name:
        site.marker_ecef_m = site.marker_ecef_m or marker_m


def _may_change(content: Content) -> bool:
    """A quick look, which spares most files a pass over their epochs."""
    with content.mapped() as text:
        body = text.find(b"END OF HEADER")
        return any(text.find(label, body) >= 0 for label in _LABELS) or bool(_MOTION_FLAG.search(text, body))
