"""Survey points from a rover that stood still on each."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import groupby, pairwise

import numpy as np

from lanefix.errors import InputError
from lanefix.formats import ObservationEpoch, times
from lanefix.formats.coordinates import Vector, displaced, to_metres
from lanefix.reference.differences import Selection
from lanefix.reference.orbits import Orbits
from lanefix.replay import Dataset, Inputs, load
from lanefix.survey.antennas import antennas_of
from lanefix.survey.marks import marked_visits
from lanefix.survey.point import Point, solve_point
from lanefix.survey.settings import LONGEST_S, Settings, Visit
from lanefix.survey.tracks import Cut, Track, Window, cut, first_band
from lanefix_rover import reasons
from lanefix_rover.explanations import explain


def survey(inputs: Inputs | Dataset, visits: Sequence[Visit] = (), settings: Settings | None = None) -> list[Point]:
    """A point for each name among the visits, in the order of their first visits.

    With no visits, they are a recording's marks, or else all the data are one point. Too little data gives a point
    that is not `fixed`, with advice. Raises InputError for files or visits that cannot be used.
    """
    dataset = load(inputs)
    settings = settings or Settings()
    antennas = antennas_of(dataset, settings)
    visits = sorted(visits or marked_visits(dataset) or [Visit()], key=lambda visit: _window(visit, dataset))
    found: dict[str, list[tuple[Visit, Cut]]] = {}
    for visit, piece in cut_visits(dataset, visits, settings):
        visit = replace(visit, name=visit.name or dataset.rover.site.name or "point")
        found.setdefault(visit.name, []).append((visit, piece))
    points = []
    for name, pieces in found.items():
        usable = [(visit, piece.track) for visit, piece in pieces if piece.track]
        if usable:
            tracks = [antennas.reduced(track, visit.antenna_enu_m) for visit, track in usable]
            points.append(solve_point([_as_found(*one) for one in usable], tracks, settings))
        else:
            points.append(Point(name=name, fixed=False, verdict=_why_no_data(pieces[0][1].reason)))
    return points


def cut_visits(dataset: Dataset, visits: Sequence[Visit], settings: Settings) -> Iterator[tuple[Visit, Cut]]:
    """The data of each of some visits in time order. A visit with a long silence in it comes once for each part."""
    windows = [_window(visit, dataset) for visit in visits]
    for (_, end_ns), (start_ns, _) in pairwise(windows):
        if start_ns < end_ns:
            raise InputError(f"the visit from {times.iso(start_ns)} overlaps the one before; shorten it with --seconds")
    if windows[0][1] <= dataset.start_ns:
        raise _outside(dataset, windows[0], f"begin at {times.iso(dataset.start_ns)}")
    orbits = Orbits(dataset.ephemerides)
    selection = Selection(settings.systems, settings.elevation_mask_deg, glonass_channels=dataset.glonass_channels)
    last_ns = 0

    def watched(epochs: Iterable[ObservationEpoch]) -> Iterator[ObservationEpoch]:
        nonlocal last_ns
        for epoch in epochs:
            last_ns = epoch.time_ns
            yield epoch

    # A network may hand the rover from one base to another between points.
    for base_m, group in groupby(range(len(visits)), lambda at: _base_at(dataset, windows[at][0])):
        indices = list(group)
        rover, base = watched(dataset.rover), iter(dataset.base)
        if settings.single_frequency:
            rover, base = map(first_band, rover), map(first_band, base)
        antenna_m = np.array(displaced(base_m, (0, 0, settings.base_height_m)) if settings.base_height_m else base_m)
        pieces = list(
            cut(rover, base, orbits, antenna_m, [windows[at] for at in indices], selection, settings.half_cycle_l2)
        )
        for within, at in enumerate(indices):
            own = [piece for piece in pieces if piece.window == within]
            if not own and windows[at][0] > last_ns:
                raise _outside(dataset, windows[at], f"end at {times.iso(last_ns)}")
            yield from ((visits[at], piece) for piece in own or [Cut(within, None, reasons.OK)])


def _window(visit: Visit, dataset: Dataset) -> Window:
    start_ns = times.from_datetime(visit.start) if visit.start else dataset.start_ns
    return start_ns, start_ns + round((visit.seconds or LONGEST_S) * times.SECOND_NS)


def _outside(dataset: Dataset, window: Window, span: str) -> InputError:
    return InputError(
        f"{dataset.rover_source.name}: has nothing for the visit from {times.iso(window[0])}; its data {span}"
    )


def _base_at(dataset: Dataset, time_ns: int) -> Vector:
    if dataset.options.base_ecef_01mm or not dataset.base_source.sends_position:
        return dataset.base_ecef_m
    station = dataset.base_source.station_at(time_ns // times.MILLISECOND_NS)
    return to_metres(station.ecef_01mm) if station else dataset.base_ecef_m


def _as_found(visit: Visit, track: Track) -> Visit:
    start = times.to_datetime(round(track.time_s[0] * times.SECOND_NS))
    return replace(visit, start=start, seconds=round(float(np.ptp(track.time_s)), 3) or None)


def _why_no_data(reason: int) -> str:
    if not reason:
        return "The rover has no epoch in that time: lengthen the visit, or check its start, which is in GPS time."
    _, cause, remedy = explain(reason)
    return f"{cause} {remedy}"
