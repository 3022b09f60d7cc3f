"""Observations and ephemerides from any mix of files."""

import datetime as dt
from array import array
from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import partial

from lanefix.errors import InputError
from lanefix.formats import runs
from lanefix.formats.atomic import StrPath, paths_of
from lanefix.formats.files import Content, Kind, contents_of
from lanefix.formats.observations import LeftOut, Observations, Site
from lanefix.formats.rinex import events, navigation, observation
from lanefix.formats.setups import distinct
from lanefix.formats.streams import causes, measurements
from lanefix.formats.streams.scan import recording_of, scan
from lanefix.gnss.epochs import ObservationEpoch
from lanefix_models import ephemeris as eph

Paths = StrPath | Iterable[StrPath]
STREAM_KINDS = (Kind.STREAM, Kind.RECORDING)
IN_CORRECTIONS = "in its corrections, "  # begins a warning about a recording's second stream


def read_observations(paths: Paths, date: dt.date | None = None, *, corrections: bool = False) -> Observations:
    """One receiver's observation files as a single run. They may be in any order, and may overlap.

    `date` gives the week of an RTCM 3 stream that does not tell it. From a board's recording come the receiver's
    observations, or with `corrections` the base's. Raises InputError for a file that has no observations.
    """
    files = paths_of(paths)
    if not files:
        raise InputError("no observation file was given")
    parts = []
    for path in files:
        contents = contents_of(path)
        found = [part_of(path, index, date, corrections) for index in range(len(contents))]
        if not any(found):
            raise contents[0].error(why_no_observations(contents[0], date, corrections))
        for content, part in zip(contents, found, strict=True):
            if part and content.kind in STREAM_KINDS and not scan(content, date, corrections).dated:
                raise content.error(causes.UNDATED)
        parts += [part for part in found if part]
    setups = runs.common_setups(parts)
    site = setups[0].site
    return Observations(files, site, partial(runs.merge, parts, site), setups, [part.left_out for part in parts])


def read_ephemerides(paths: Paths, date: dt.date | None = None) -> list["array[int]"]:
    """The distinct ephemerides in any files, by time and then satellite, as `lanefix_models.ephemeris` records.

    A file that has none adds none. `date` gives the era of a stream whose weeks are all modulo 1024.
    """
    found = {}
    for path in paths_of(paths):
        for content in contents_of(path):
            records, dated = ephemerides_of(content, date)
            if records and not dated:
                raise content.error(causes.UNDATED)
            found.update({(record[eph.WEEK], record[eph.TOE_S], *record): record for record in records})
    return [found[key] for key in sorted(found)]


def read_events(paths: Paths, date: dt.date | None = None) -> list[int]:
    """The GPS time in nanoseconds of each event mark in any files, in order: RINEX's flag 5, and UBX's TIM-TM2."""
    found = set[int]()
    for content in (content for path in paths_of(paths) for content in contents_of(path)):
        if content.kind is Kind.RINEX_OBSERVATION:
            found.update(events.read_event_times(content))
        elif content.kind in STREAM_KINDS:
            marks = scan(content, date).time_marks
            found.update(marks.times_ns)
            for warning in marks.warnings():
                content.warn(warning)
    return sorted(found)


def ephemerides_of(
    content: Content, date: dt.date | None, left_out: LeftOut | None = None
) -> tuple[list["array[int]"], bool]:
    """The ephemerides of one content, and whether their era is known."""
    if content.kind not in STREAM_KINDS:
        return list(navigation.read_records(content, left_out)) if content.kind is Kind.RINEX_NAVIGATION else [], True
    scans = [scan(content, date)]
    carried = []
    if content.kind is Kind.RECORDING:
        scans.append(scan(content, date, corrections=True))
        carried = recording_of(content).carried_ephemerides()
    records = [record for each in scans for record in each.ephemerides]
    return carried + records, all(each.dated for each in scans if each.ephemerides)


def part_of(path: StrPath, index: int, date: dt.date | None, corrections: bool = False) -> runs.Part | None:
    """One member of a file, if it holds observations."""
    content = contents_of(path)[index]
    if content.kind is not Kind.RINEX_OBSERVATION and content.kind not in STREAM_KINDS:
        return None
    for warning in content.warnings:
        content.warn(warning)  # for a report, if an earlier run has unpacked the file
    scanned, left_out = scan(content, date, corrections) if content.kind in STREAM_KINDS else None, LeftOut()
    read_epochs = partial(_epochs, path, index, date, corrections, left_out)
    first = next(read_epochs(scanned.site if scanned else Site()), None)
    if first is None:
        return None
    if scanned:
        left_out.note(scanned.left_out())
        for warning in scanned.warnings():
            content.warn(IN_CORRECTIONS * (corrections and content.kind is Kind.RECORDING) + warning)
    opening, *later = scanned.setups if scanned else events.read_setups(content, first.time_ns)
    setups = distinct([replace(opening, start_ns=first.time_ns), *later])
    return runs.Part(content.name, first.time_ns, setups, read_epochs, left_out)


def why_no_observations(content: Content, date: dt.date | None, corrections: bool = False) -> str:
    """The cause, for a content that gives no part."""
    if content.kind in STREAM_KINDS:
        return causes.why_no_epochs(content, scan(content, date, corrections))
    if content.kind is Kind.RINEX_OBSERVATION:
        cause = "".join(f": {warning}" for warning in content.warnings[-1:])
        return "has no complete epoch of GPS, GLONASS, Galileo, BeiDou or QZSS observations" + cause
    if content.kind is Kind.OTHER_PRODUCT:
        return f"is a GNSS product ({content.product}), which has no observations"
    return f"is a {content.kind} file, which has no observations"


def _epochs(
    path: StrPath, index: int, date: dt.date | None, corrections: bool, left_out: LeftOut, site: Site
) -> Iterator[ObservationEpoch]:
    content = contents_of(path)[index]
    if content.kind is Kind.RINEX_OBSERVATION:
        return runs.forward(content, observation.read_epochs(content, left_out), left_out)
    scanned = scan(content, date, corrections)
    return runs.forward(content, measurements.read_epochs(content, scanned, site.glonass_channels, left_out), left_out)
