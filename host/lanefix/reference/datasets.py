"""The reference engine on a replay's inputs."""

from bisect import bisect_left, bisect_right
from collections.abc import Callable, Iterator

from lanefix.formats.coordinates import Vector, to_metres
from lanefix.formats.times import MILLISECOND_NS, nearest_ms
from lanefix.reference.engine import solve
from lanefix.reference.method import Method
from lanefix.reference.results import ReferenceEpoch
from lanefix.replay.dataset import Dataset
from lanefix.replay.sources import StreamSource


def solve_dataset(dataset: Dataset, method: Method | None = None) -> Iterator[ReferenceEpoch]:
    """One result for each rover epoch. A stream that changes its base station is followed."""
    d = dataset
    return solve(d.rover, d.base, d.ephemerides, _base_track(d), d.options, method, d.glonass_channels)


def _base_track(dataset: Dataset) -> Callable[[int], Vector]:
    """The base's position at a time in nanoseconds."""
    source, changes = dataset.base_source, dict[int, Vector]()
    if isinstance(source, StreamSource) and not dataset.options.base_ecef_01mm:
        for part in source.parts:
            for offset, _ in part.stations:
                for time_ms in part.times_ms[bisect_left(part.ends, offset) :][:1]:
                    if time_ms * MILLISECOND_NS > dataset.start_ns and (station := source.station_at(time_ms)):
                        changes[time_ms] = to_metres(station.ecef_01mm)
    times_ms = sorted(changes)
    places = [dataset.base_ecef_m, *(changes[time_ms] for time_ms in times_ms)]
    return lambda time_ns: places[bisect_right(times_ms, nearest_ms(time_ns))]
