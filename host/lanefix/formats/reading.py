"""Observations and ephemerides from any mix of files."""

import datetime as dt
from array import array
from collections.abc import Iterable, Iterator
from functools import partial

from lanefix.errors import InputError
from lanefix.formats import runs
from lanefix.formats.atomic import StrPath, paths_of
from lanefix.formats.files import Content, Kind, contents_of
from lanefix.formats.observations import ObservationEpoch, Observations, Site
from lanefix.formats.rinex import navigation, observation
from lanefix.formats.streams import causes, measurements
from lanefix.formats.streams.scan import recording_of, scan
from lanefix_models import ephemeris as eph

Paths = StrPath | Iterable[StrPath]
STREAM_KINDS = (Kind.STREAM, Kind.RECORDING)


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
    site = runs.common_site(parts)
    return Observations(files, site, partial(runs.merge, parts, site))


def read_ephemerides(paths: Paths, date: dt.date | None = None) -> list["array[int]"]:
    """The distinct ephemerides in any files, by time and then satellite, as `lanefix_models.ephemeris` records.

    A file that has none adds none. `date` gives the era of a stream whose weeks are all modulo 1024.
    """
    distinct = {}
    for path in paths_of(paths):
        for content in contents_of(path):
            records, dated = ephemerides_of(content, date)
            if records and not dated:
                raise content.error(causes.UNDATED)
            distinct.update({(record[eph.WEEK], record[eph.TOE_S], *record): record for record in records})
    return [distinct[key] for key in sorted(distinct)]


def ephemerides_of(content: Content, date: dt.date | None) -> tuple[list["array[int]"], bool]:
    """The ephemerides of one content, and whether their era is known."""
    if content.kind not in STREAM_KINDS:
        return list(navigation.read_records(content)) if content.kind is Kind.RINEX_NAVIGATION else [], True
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
    if content.kind is Kind.RINEX_OBSERVATION:
        site = observation.read_site(content)
    elif content.kind in STREAM_KINDS:
        site = scan(content, date, corrections).site
    else:
        return None
    read_epochs = partial(_epochs, path, index, date, corrections)
    first = next(read_epochs(site), None)
    return runs.Part(content.name, first.time_ns, site, read_epochs) if first else None


def why_no_observations(content: Content, date: dt.date | None, corrections: bool = False) -> str:
    """The cause, for a content that gives no part."""
    if content.kind in STREAM_KINDS:
        return causes.why_no_epochs(content, scan(content, date, corrections))
    if content.kind is Kind.RINEX_OBSERVATION:
        return "has no complete epoch of GPS, GLONASS, Galileo, BeiDou or QZSS observations"
    if content.kind is Kind.OTHER_PRODUCT:
        return f"is a GNSS product ({content.product}), which has no observations"
    return f"is a {content.kind} file, which has no observations"


def _epochs(
    path: StrPath, index: int, date: dt.date | None, corrections: bool, site: Site
) -> Iterator[ObservationEpoch]:
    content = contents_of(path)[index]
    if content.kind is Kind.RINEX_OBSERVATION:
        return runs.forward(content, observation.read_epochs(content))
    scanned = scan(content, date, corrections)
    return runs.forward(content, measurements.read_epochs(content, scanned, site.glonass_channels))
