"""Visits as the rover's and the base's own files divide them."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import accumulate, pairwise

from lanefix.formats.observations import HEADER, Setup, setups_of
from lanefix.gnss import times
from lanefix.replay import Dataset
from lanefix.replay.base_position import opening
from lanefix.survey.marks import marked_visits
from lanefix.survey.settings import LONGEST_S, Visit
from lanefix.survey.tracks import Window


def filed_visits(dataset: Dataset) -> list[Visit]:
    """A recording's marks, or a visit for each time that RINEX files say the rover stood on a marker."""
    if marks := marked_visits(dataset):
        return marks
    setups = _setups(dataset)
    setups = [setups[0], *(after for before, after in pairwise(setups) if _is_another_occupation(before, after))]
    ends_ns = [*(setup.start_ns for setup in setups[1:]), None]
    stands = [(setup.start_ns, end_ns) for setup, end_ns in zip(setups, ends_ns, strict=True) if not setup.is_moving]
    return [_between(Visit(), *stand) for stand in stands] if len(stands) > 1 else [Visit()]


def applies_heights(dataset: Dataset) -> bool:
    """Whether points are the files' markers: in a stop-and-go survey, and wherever the antenna's height changes.

    With one height and one occupation, a point is the antenna's reference point, as every other RTK result is.
    """
    still = [setup for setup in _setups(dataset) if not setup.is_moving]
    return len({one.site.antenna_delta_enu_m for one in still}) > 1 or any(one.is_occupation for one in still[1:])


def window_of(visit: Visit, dataset: Dataset) -> Window:
    """A visit's time in nanoseconds."""
    start_ns = times.from_datetime(visit.start) if visit.start else dataset.start_ns
    return start_ns, start_ns + round((visit.seconds or LONGEST_S) * times.SECOND_NS)


def rover_setup(dataset: Dataset, time_ns: int) -> Setup:
    """The rover's set-up at a time."""
    setups = _setups(dataset)
    return setups[opening(setups, time_ns)]


def steady_parts(visit: Visit, dataset: Dataset) -> Iterator[Visit]:
    """A visit, cut wherever either end's set-up changes, and without the stretches in which the rover was carried.

    An antenna height that the visit has is that of its first part. On the same marker, later parts differ from it as
    the files say.
    """
    start_ns, end_ns = window_of(visit, dataset)
    changes_ns = {after.start_ns for before, after in pairwise(_setups(dataset)) if _matters(before, after)}
    changes_ns |= {place.first_tag_ns for place in dataset.base_position.places[1:]}
    rounded_ns = {times.nearest_ms(time_ns) * times.MILLISECOND_NS for time_ns in changes_ns}
    edges_ns = [start_ns, *sorted(time_ns for time_ns in rounded_ns if start_ns < time_ns < end_ns), end_ns]
    parts = [(begin_ns, stop_ns, rover_setup(dataset, begin_ns)) for begin_ns, stop_ns in pairwise(edges_ns)]
    parts = [part for part in parts if not part[2].is_moving] or parts
    first, is_applied = parts[0][2].site, applies_heights(dataset)
    for begin_ns, stop_ns, setup in parts:
        east_m, north_m, up_m = visit.antenna_enu_m
        if is_applied:
            east_m, north_m, stated_m = setup.site.antenna_delta_enu_m
            is_given = bool(up_m) and setup.site.name == first.name
            up_m = round(up_m + stated_m - first.antenna_delta_enu_m[2], 6) if is_given else stated_m
        name = visit.name or setup.site.name or "point"
        part = replace(visit, name=name, antenna_height_m=up_m, antenna_east_m=east_m, antenna_north_m=north_m)
        yield _between(part, begin_ns, stop_ns) if len(edges_ns) > 2 else part


def _setups(dataset: Dataset) -> list[Setup]:
    """The rover's, with a name for each occupation. A stream's own position messages say nothing of markers."""
    first, *later = setups_of(dataset.rover)
    setups = [first, *(setup for setup in later if setup.origin == HEADER)]
    if not any(setup.is_occupation for setup in setups[1:]):
        return setups
    counts = accumulate(setup.is_occupation or (setup is first and not setup.is_moving) for setup in setups)
    return [
        replace(setup, site=replace(setup.site, name=setup.site.name or f"point {count:d}"))
        for setup, count in zip(setups, counts, strict=True)
    ]


def _is_another_occupation(before: Setup, after: Setup) -> bool:
    return after.is_occupation or (before.is_moving, before.site.name) != (after.is_moving, after.site.name)


def _matters(before: Setup, after: Setup) -> bool:
    """A header's position does not: converters write a new estimate into each file."""
    mountings = [(setup.site.antenna_delta_enu_m, setup.site.antenna) for setup in (before, after)]
    return _is_another_occupation(before, after) or mountings[0] != mountings[1]


def _between(visit: Visit, start_ns: int, end_ns: int | None) -> Visit:
    seconds = None if end_ns is None else max(times.nearest_ms(end_ns) - times.nearest_ms(start_ns), 1) / 1000
    return replace(visit, start=times.to_datetime(start_ns), seconds=seconds)
