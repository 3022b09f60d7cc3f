"""Stations that are files."""

import datetime as dt
import heapq
import itertools
import statistics
from array import array
from collections.abc import Generator, Iterator, Sequence

from lanefix import notices
from lanefix.errors import InputError
from lanefix.formats import ObservationEpoch, Observations, read_ephemerides, read_observations
from lanefix.formats.atomic import StrPath
from lanefix.formats.observations import setups_of
from lanefix.formats.setups import change, changes, is_elsewhere
from lanefix.gnss import times
from lanefix.network.solver import Network, round_time_ns
from lanefix.network.stations import Station
from lanefix_models import ephemeris as field


def read_navigation(nav: Sequence[StrPath], date: dt.date | None) -> tuple[list["array[int]"], dt.date | None]:
    """The files' ephemerides, and `date` or else theirs."""
    records = []
    for path in nav:
        if not (found := read_ephemerides(path, date)):
            raise InputError(f"{path}: has no ephemerides, so it cannot serve as --nav")
        records += found
    if records and not date:
        middle_ns = statistics.median_low(
            one[field.WEEK] * times.WEEK_NS + one[field.TOE_S] * times.SECOND_NS for one in records
        )
        date = times.to_datetime(middle_ns).date()
    return records, date


def solve_files(
    network: Network, nav: Sequence[StrPath] = (), date: dt.date | None = None
) -> Generator[int, None, None]:
    """Check the stations' files now. Iterating then updates the network with each epoch, and gives its time."""
    records, date = read_navigation(nav, date)
    runs = [read_observations(station.sources, date) for station in network.stations]
    records += read_ephemerides([path for run in runs for path in run.paths], date)
    if not records:
        raise InputError(f"{network.stations[0].name}: has no ephemerides; name a navigation file with --nav")
    network.learn(records)
    for station, run in zip(network.stations, runs, strict=True):
        _check_steady(station, run)
        network.glonass_channels.update(run.site.glonass_channels)
        if not any(network.has_orbits(epoch) for epoch in run):
            start = times.iso(next(iter(run)).time_ns)
            raise InputError(f"{station.name}: no ephemeris fits its observations, which begin at {start}; check --nav")
    return _solve(network, runs)


def _check_steady(station: Station, run: Observations) -> None:
    """A station has one position. A new one in a header alone is mostly a converter's own estimate for that file."""
    setups = setups_of(run)
    for before, after in itertools.pairwise(setups):
        is_raised = before.site.antenna_delta_enu_m != after.site.antenna_delta_enu_m
        if is_raised or after.is_moving or is_elsewhere(before, after):
            raise InputError(f"{station.name}: {change(before, after)}; a station must stay put, so cut its data there")
    for text in changes(setups):
        notices.warn(f"{station.name}: {text}; the position that you gave stays")


def _solve(network: Network, runs: list[Observations]) -> Generator[int, None, None]:
    def timed(index: int) -> Iterator[tuple[int, int, ObservationEpoch]]:
        return ((round_time_ns(epoch.time_ns), index, epoch) for epoch in runs[index])

    merged = heapq.merge(*map(timed, range(len(runs))), key=lambda item: item[0])
    for time_ns, group in itertools.groupby(merged, key=lambda item: item[0]):
        network.update(time_ns, {index: epoch for _, index, epoch in group})
        yield time_ns
