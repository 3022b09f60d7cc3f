"""Survey points from a rover that stood still on each."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import groupby, pairwise

import numpy as np

from lanefix import notices
from lanefix.errors import InputError
from lanefix.formats import ObservationEpoch
from lanefix.formats.coordinates import displaced
from lanefix.gnss import times
from lanefix.gnss.differences import Selection
from lanefix.replay import Dataset, Inputs, load
from lanefix.replay.base_position import BasePosition
from lanefix.survey.antennas import antennas_of, reduced
from lanefix.survey.occupations import applies_heights, filed_visits, rover_setup, steady_parts, window_of
from lanefix.survey.point import Point, solve_point
from lanefix.survey.settings import Settings, Visit
from lanefix.survey.tracks import Cut, Track, Window, cut, first_band
from lanefix_rover import reasons
from lanefix_rover.explanations import explain


def survey(inputs: Inputs | Dataset, visits: Sequence[Visit] = (), settings: Settings | None = None) -> list[Point]:
    """A point for each name among the visits, in the order of their first visits.

    With no visits, they are a recording's marks or a RINEX file's occupations, or else all the data are one point.
    Too little data gives a point that is not `fixed`, with advice. Raises InputError for unusable files or visits.
    """
    dataset = load(inputs)
    settings = settings or Settings()
    antennas = antennas_of(dataset, settings)
    visits = sorted(visits or filed_visits(dataset), key=lambda visit: window_of(visit, dataset))
    antennas(window_of(visits[0], dataset)[0])  # which refuses a missing calibration before the work is done
    found: dict[str, list[tuple[Visit, Cut]]] = {}
    for visit, piece in cut_visits(dataset, visits, settings):
        found.setdefault(visit.name, []).append((visit, piece))
    _warn_of_unused_height(dataset, [visit for pieces in found.values() for visit, _ in pieces])
    points = []
    for name, pieces in found.items():
        usable = [(_as_found(visit, piece.track), piece.track) for visit, piece in pieces if piece.track]
        starts_ns = [window_of(visit, dataset)[0] for visit, _ in usable or pieces]
        tracks = [
            reduced(track, antennas(start_ns), visit.antenna_enu_m)
            for start_ns, (visit, track) in zip(starts_ns, usable, strict=False)
        ]
        if tracks:
            point = solve_point([visit for visit, _ in usable], tracks, settings)
        else:
            point = Point(name=name, fixed=False, verdict=_why_no_data(pieces[0][1].reason))
        points.append(_against_base(point, dataset.base_position, starts_ns))
    return points


def cut_visits(dataset: Dataset, visits: Sequence[Visit], settings: Settings) -> Iterator[tuple[Visit, Cut]]:
    """The data of each of some visits in time order.

    A visit with a long silence in it, or a change of either end's set-up, comes once for each part.
    """
    windows = [window_of(visit, dataset) for visit in visits]
    for (_, end_ns), (start_ns, _) in pairwise(windows):
        if start_ns < end_ns:
            raise InputError(f"the visit from {times.iso(start_ns)} overlaps the one before; shorten it with --seconds")
    if windows[0][1] <= dataset.start_ns:
        raise _outside(dataset, windows[0], f"begin at {times.iso(dataset.start_ns)}")
    parts = [(at > 0, part) for visit in visits for at, part in enumerate(steady_parts(visit, dataset))]
    windows, position = [window_of(part, dataset) for _, part in parts], dataset.base_position
    orbits = dataset.orbits
    selection = Selection(settings.systems, settings.elevation_mask_deg, glonass_channels=dataset.glonass_channels)
    last_ns = 0

    def watched(epochs: Iterable[ObservationEpoch]) -> Iterator[ObservationEpoch]:
        nonlocal last_ns
        for epoch in epochs:
            last_ns = epoch.time_ns
            yield epoch

    # A network may hand the rover from one base to another between points.
    for place, group in groupby(range(len(parts)), lambda at: position.at(windows[at][0])):
        indices, base_m = list(group), place.ecef_m
        rover, base = watched(dataset.rover), position.made_at(place, dataset.base)
        if settings.single_frequency:
            rover, base = map(first_band, rover), map(first_band, base)
        antenna_m = np.array(displaced(base_m, (0, 0, settings.base_height_m)) if settings.base_height_m else base_m)
        pieces = list(
            cut(rover, base, orbits, antenna_m, [windows[at] for at in indices], selection, settings.half_cycle_l2)
        )
        for within, at in enumerate(indices):
            own = [piece for piece in pieces if piece.window == within]
            is_later_part, visit = parts[at]
            if not own and is_later_part:
                continue
            if not own and windows[at][0] > last_ns:
                raise _outside(dataset, windows[at], f"end at {times.iso(last_ns)}")
            yield from ((visit, piece) for piece in own or [Cut(within, None, reasons.OK)])


def _outside(dataset: Dataset, window: Window, span: str) -> InputError:
    return InputError(
        f"{dataset.rover_source.name}: has nothing for the visit from {times.iso(window[0])}; its data {span}"
    )


def _against_base(point: Point, base: BasePosition, starts_ns: Sequence[int]) -> Point:
    """With the base's position. A fix says nothing of an error in that, so the verdict must."""
    caveat = base.caveat_at(base.at(starts_ns[-1])) if point.ecef_m else ""
    verdict = f"{'Good, relative to the base.' if point.fixed else point.verdict} {caveat}" if caveat else point.verdict
    return replace(point, verdict=verdict, base_ecef_m=base.at(starts_ns[0]).ecef_m, base_source=base.origin)


def _warn_of_unused_height(dataset: Dataset, visits: Sequence[Visit]) -> None:
    height_m = rover_setup(dataset, window_of(visits[0], dataset)[0]).site.antenna_delta_enu_m[2]
    if height_m and not all(visit.antenna_height_m for visit in visits) and not applies_heights(dataset):
        notices.warn(
            f"{dataset.rover_source.name}: its antenna height of {height_m:.3f} m is not applied, so a point is the "
            "antenna's reference point; for the marker, give --antenna-height"
        )


def _as_found(visit: Visit, track: Track) -> Visit:
    start = times.to_datetime(round(track.time_s[0] * times.SECOND_NS))
    return replace(visit, start=start, seconds=round(float(np.ptp(track.time_s)), 3) or None)


def _why_no_data(reason: int) -> str:
    if not reason:
        return "The rover has no epoch in that time: lengthen the visit, or check its start, which is in GPS time."
    _, cause, remedy = explain(reason)
    return f"{cause} {remedy}"
