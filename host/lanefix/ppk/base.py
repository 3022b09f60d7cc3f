"""Differences against a base that is interpolated to the rover's time."""

from bisect import bisect_left
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import islice, zip_longest
from operator import itemgetter
from typing import NamedTuple

import numpy as np

from lanefix.gnss.differences import BLOCK_EPOCHS, DifferencedEpoch, Differences, RoverBlock, Selection
from lanefix.gnss.grouping import firsts
from lanefix.gnss.orbits import Orbits
from lanefix.gnss.pairing import TrackedEpoch, track_arcs
from lanefix.gnss.receivers import Stretch
from lanefix.gnss.times import TAG_SLACK_NS
from lanefix_rover.engine.limits import CLOCK_M_S
from lanefix_rover.reasons import SPARE_SIGNAL

_WANDER_M2_S = 1e-6  # of a satellite's clock and the air, as a random walk between two of the base's epochs
_LEAST_SLIP_M = 0.09  # half a cycle. A step this large may be a slip that the base did not flag, and is not spread out.
_LEAST_PHASES = 4  # that show what the base's own clock did


class _Held(NamedTuple):
    time_ns: int
    systems: set[int]
    tracked: TrackedEpoch


def interpolated_differences(stretch: Stretch, orbits: Orbits, selection: Selection) -> Iterator[DifferencedEpoch]:
    """Each rover epoch against the base's on both sides of it, or against the one at its own time."""
    partnered = _with_partners(track_arcs(stretch.rover), track_arcs(stretch.base), round(selection.max_age_s * 1e9))
    while block := list(islice(partnered, BLOCK_EPOCHS)):
        rover = RoverBlock([ours for ours, _ in block], orbits, stretch.base_m, selection, None)
        ranks = list(zip_longest(*(partners for _, partners in block))) or [(None,) * len(block)]
        for parts in zip(*(rover.against(list(rank)) for rank in ranks), strict=True):
            yield _merged(sorted((part for part in parts if not part.reason), key=_age_s) or list(parts[:1]))


def _with_partners(
    rover: Iterable[TrackedEpoch], base: Iterator[TrackedEpoch], reach_ns: int
) -> Iterator[tuple[TrackedEpoch, list[TrackedEpoch]]]:
    held: list[_Held] = []
    for ours in rover:
        time_ns = ours.epoch.time_ns
        while (not held or held[-1].time_ns <= time_ns + reach_ns) and (theirs := next(base, None)):
            held.append(_Held(theirs.epoch.time_ns, _systems(theirs), theirs))
            del held[: max(bisect_left(held, time_ns - reach_ns, key=itemgetter(0)) - 1, 0)]
        yield ours, [one.tracked for one in _partners(time_ns, _systems(ours), held)]


def _partners(time_ns: int, systems: set[int], held: list[_Held]) -> list[_Held]:
    """A lossy link drops whole systems from some epochs, so each system has its own nearest epoch on each side."""

    def distance_ns(one: _Held) -> int:
        return abs(one.time_ns - time_ns)

    at = bisect_left(held, time_ns - TAG_SLACK_NS, key=itemgetter(0))
    now = [one for one in held[at : at + 2] if distance_ns(one) <= TAG_SLACK_NS]
    partners = sorted(now, key=distance_ns)[:1]
    lacking = systems - (partners[0].systems if partners else set())
    for side in (reversed(held[:at]), held[at + len(now) :]) if lacking else ():
        wanted = set(lacking)
        for one in side:
            if wanted & one.systems:
                partners.append(one)
                wanted -= one.systems
    found = systems & set().union(*(one.systems for one in partners))
    if not any(found <= one.systems for one in partners):  # it takes one with them all to compare the base's clock
        partners += sorted((one for one in held if found <= one.systems), key=distance_ns)[:1]
    return partners


def _systems(tracked: TrackedEpoch) -> set[int]:
    return set((tracked.epoch.satellite >> 6).tolist())


def _age_s(epoch: DifferencedEpoch) -> float:
    return abs(epoch.age_s or 0.0)


def _merged(parts: list[DifferencedEpoch]) -> DifferencedEpoch:
    """The nearest comes first. All hold the same rover epoch, so they differ by what the models missed at the base."""
    nearest, parts = parts[0], _on_one_clock(parts)
    if len(parts) == 1:
        return replace(nearest, ageing_m2=np.full(len(nearest.rows), (CLOCK_M_S * _age_s(nearest)) ** 2))
    rows = Differences.joined([part.rows for part in parts])
    age_s = np.repeat([part.age_s or 0.0 for part in parts], [len(part.rows) for part in parts])
    near = firsts(rows.satellite * 16 + rows.band, (rows.arc == 0).astype(np.int64), np.abs(age_s))
    facing = (rows.arc[near, None] == rows.arc) & (rows.arc > 0) & (age_s[near, None] * age_s < 0)
    far = np.where(facing, np.abs(age_s), np.inf).argmin(axis=1)
    near_s, far_s, step_m = np.abs(age_s[near]), np.abs(age_s[far]), rows.phase_m[far] - rows.phase_m[near]
    share = facing.any(axis=1) * near_s / np.maximum(near_s + far_s, 1e-9)
    held, rows = (share > 0) & (np.abs(step_m) < _LEAST_SLIP_M), rows.take(near)
    rows.phase_m[held] += (share * step_m)[held]
    ageing_m2 = np.where(held, _WANDER_M2_S * share * far_s, (CLOCK_M_S * near_s) ** 2 + (share * _LEAST_SLIP_M) ** 2)
    why = np.where(nearest.rover_reasons == 0, SPARE_SIGNAL, nearest.rover_reasons)
    why[rows.rover_row] = 0
    return replace(nearest, rows=rows, rover_reasons=why, ageing_m2=ageing_m2)


def _on_one_clock(parts: list[DifferencedEpoch]) -> list[DifferencedEpoch]:
    """Less what the base's clock did since the first. One that shares too few phases with the others is left out."""
    done, waiting = parts[:1], parts[1:]
    for known in done:
        for part in list(waiting):
            arcs, ours, theirs = np.intersect1d(known.rows.arc, part.rows.arc, return_indices=True)
            steps_m = (part.rows.phase_m[theirs] - known.rows.phase_m[ours])[arcs > 0]
            if len(steps_m) >= _LEAST_PHASES:
                waiting = [other for other in waiting if other is not part]
                done.append(replace(part, rows=part.rows.less(float(np.median(steps_m)))))
    return done
