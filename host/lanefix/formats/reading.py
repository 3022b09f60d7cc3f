"""Observations and ephemerides from any mix of files."""

import datetime as dt
import heapq
import os
from array import array
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from lanefix.errors import InputError
from lanefix.formats.atomic import StrPath
from lanefix.formats.files import Content, Kind, contents_of
from lanefix.formats.observations import ObservationEpoch, Observations, Site
from lanefix.formats.rinex import navigation, observation
from lanefix_models import ephemeris as eph

Paths = StrPath | Iterable[StrPath]


@dataclass
class _Part:
    """One file of a run. It is unpacked again when its turn comes, so a long run holds few files open."""

    name: str
    first_ns: int
    site: Site
    read_epochs: Callable[[], Iterator[ObservationEpoch]]


def read_observations(paths: Paths, date: dt.date | None = None) -> Observations:
    """One receiver's observation files as a single run. They may be in any order, and may overlap.

    `date` gives the week of an RTCM 3 stream that does not tell it. Raises InputError for a file that has no
    observations.
    """
    files = _as_paths(paths)
    parts = sorted((part for path in files for part in _parts(path, date)), key=lambda part: part.first_ns)
    return Observations(files, _common_site(parts), partial(_in_time_order, parts))


def read_ephemerides(paths: Paths, date: dt.date | None = None) -> list["array[int]"]:
    """The distinct ephemerides in any files, by time and then satellite, as `lanefix_models.ephemeris` records.

    A file that has none adds none.
    """
    distinct = {}
    for path in _as_paths(paths, required=False):
        for content in contents_of(path):
            for record in _ephemerides(content, date):
                distinct[record[eph.WEEK], record[eph.TOE_S], *record] = record
    return [distinct[key] for key in sorted(distinct)]


def _as_paths(paths: Paths, required: bool = True) -> tuple[Path, ...]:
    files = (Path(paths),) if isinstance(paths, str | os.PathLike) else tuple(map(Path, paths))
    if required and not files:
        raise InputError("no observation file was given")
    return files


def _ephemerides(content: Content, date: dt.date | None) -> Iterable["array[int]"]:
    if content.kind is Kind.RINEX_NAVIGATION:
        return navigation.read_records(content)
    return ()


def _parts(path: Path, date: dt.date | None) -> list[_Part]:
    """The members of a file that hold observations."""
    parts, refusals = [], []
    for index, content in enumerate(contents_of(path)):
        if content.kind is not Kind.RINEX_OBSERVATION:
            refusals.append(content.error(f"is a {content.kind} file, which has no observations"))
            continue
        first = next(observation.read_epochs(content), None)
        if first is None:
            raise content.error("has no complete epoch of GPS, GLONASS, Galileo, BeiDou or QZSS observations")
        parts.append(_Part(content.name, first.time_ns, observation.read_site(content), partial(_epochs, path, index)))
    if not parts:
        raise refusals[0]
    return parts


def _epochs(path: Path, index: int) -> Iterator[ObservationEpoch]:
    return observation.read_epochs(contents_of(path)[index])


def _common_site(parts: list[_Part]) -> Site:
    """The earliest file's site, with what the later ones add."""
    site = parts[0].site
    for part in parts[1:]:
        if site.marker_ecef_m is None:
            site.marker_ecef_m, site.antenna_delta_enu_m = part.site.marker_ecef_m, part.site.antenna_delta_enu_m
        site.glonass_channels = part.site.glonass_channels | site.glonass_channels
    return site


def _in_time_order(parts: list[_Part]) -> Iterator[ObservationEpoch]:
    """Merge the parts, each opened only when the run reaches it. Of equal times, the earlier file's is kept."""
    heap: list[tuple[int, int, ObservationEpoch | None, Iterator[ObservationEpoch] | None]] = [
        (part.first_ns, index, None, None) for index, part in enumerate(parts)
    ]
    last_ns = -1
    while heap:
        time_ns, index, epoch, epochs = heapq.heappop(heap)
        if epoch is not None and time_ns > last_ns:
            last_ns = time_ns
            yield epoch
        epochs = epochs or parts[index].read_epochs()
        if following := next(epochs, None):
            heapq.heappush(heap, (following.time_ns, index, following, epochs))
