"""Average an occupation's differences over a few slots of time, so that its length hardly changes the cost.

Errors last longer than an epoch, so little is lost. Each value is first differenced, epoch by epoch, against a
pivot satellite of its group. That removes the receivers' clocks exactly, whichever epochs a signal misses.
"""

from collections.abc import Sequence
from dataclasses import dataclass, fields

import numpy as np

from lanefix.gnss.arrays import Flags, Floats, Ints
from lanefix.gnss.differences import Differences
from lanefix.gnss.double_differences import pivots_of
from lanefix.gnss.grouping import firsts, numbered
from lanefix.gnss.weights import code_variance_m2, phase_variance_m2
from lanefix.survey.tracks import Track

# Six slots show a short visit's noise and drift apart. A long one gets a slot more for each quarter of an hour.
_LEAST_SLOTS, _MOST_SLOTS, _SLOT_S = 6, 24, 900.0
_LEAST_COVER = 0.5  # the share of a slot's epochs that a signal needs; the slot's correlations then hold for it
_WILD_CODE_M = 300.0  # from the epoch's median: past any multipath, and a thousandth of a clock's millisecond step


@dataclass(frozen=True, slots=True)
class NormalPoints:
    """A row for each slot and series. A series is one signal's code, or one arc of its phase, in one visit."""

    visit: Ints
    slot: Ints
    series: Ints
    clock: Ints  # the same for the rows that share a pivot: only differences within it mean anything
    is_phase: Flags
    satellite: Ints
    band: Ints
    group: Ints
    arc: Ints
    wavelength_m: Floats  # of the ambiguity's unit
    dispersion: Floats
    epochs: Ints
    value_m: Floats  # less the pivot's, as are the next two
    gradient: Floats
    wet_mapping: Floats
    elevation_rad: Floats
    variance_m2: Floats  # of a single epoch, before any variance component scales it

    def __len__(self) -> int:
        return len(self.slot)

    def take(self, rows: Ints | Flags) -> "NormalPoints":
        """Some of the rows."""
        return NormalPoints(*[getattr(self, column.name)[rows] for column in fields(self)])


def normal_points(tracks: Sequence[Track]) -> tuple[NormalPoints, list[Floats]]:
    """The normal points of an occupation, and the times of each slot's epochs."""
    parts: list[NormalPoints] = []
    slot_times_s: list[Floats] = []
    for visit, track in enumerate(tracks):
        wanted = min(_LEAST_SLOTS + int(np.ptp(track.time_s) / _SLOT_S), _MOST_SLOTS)
        for epochs in np.array_split(np.arange(len(track.time_s)), min(wanted, len(track.time_s))):
            rows = slice(*np.searchsorted(track.epoch, [epochs[0], epochs[-1] + 1]).tolist())
            epoch = track.epoch[rows]
            single = _single_points(track.rows.take(rows), epoch, track.age_s[epoch], visit, len(slot_times_s))
            parts.append(_averaged(*single, len(epochs)))
            slot_times_s.append(track.time_s[epochs])
    points = NormalPoints(*[np.concatenate([getattr(part, c.name) for part in parts]) for c in fields(NormalPoints)])
    points.clock[:] = numbered(points.slot, points.clock)
    points = points.take(np.bincount(points.clock)[points.clock] > 1)
    points.clock[:] = numbered(points.clock)
    points.series[:] = numbered(points.visit, points.satellite, points.group, points.arc)
    return points, slot_times_s


def _single_points(rows: Differences, epoch: Ints, age_s: Floats, visit: int, slot: int) -> tuple[NormalPoints, Ints]:
    """Each usable code and phase as a point of one epoch, and that epoch."""
    coded = np.flatnonzero(np.isfinite(rows.code_m))
    order = coded[np.lexsort((rows.code_m[coded], epoch[coded]))]
    middle = (np.searchsorted(epoch[order], epoch[order]) + np.searchsorted(epoch[order], epoch[order], "right")) // 2
    coded = order[np.abs(rows.code_m[order] - rows.code_m[order[middle]]) < _WILD_CODE_M]
    index = np.concatenate([coded, np.flatnonzero((rows.arc > 0) & np.isfinite(rows.phase_m))])
    is_phase = np.arange(len(index)) >= len(coded)
    both, ones = rows.take(index), np.ones(len(index), dtype=np.int64)
    arc = both.arc * is_phase
    points = NormalPoints(
        visit=visit * ones,
        slot=slot * ones,
        series=numbered(both.satellite, both.group, arc),
        clock=numbered(both.group, is_phase),
        is_phase=is_phase,
        satellite=both.satellite,
        band=both.band,
        group=both.group,
        arc=arc,
        wavelength_m=both.wavelength_m,
        dispersion=both.dispersion,
        epochs=ones,
        value_m=np.where(is_phase, both.phase_m, both.code_m),
        gradient=both.gradient,
        wet_mapping=both.wet_mapping,
        elevation_rad=both.elevation_rad,
        variance_m2=np.where(is_phase, phase_variance_m2(both, age_s[index]), code_variance_m2(both)),
    )
    return points, epoch[index]


def _averaged(points: NormalPoints, epoch: Ints, epochs: int) -> NormalPoints:
    """One slot's points, less their pivots', averaged over each series."""
    if not len(points):
        return points
    series, first = points.series, firsts(points.series)
    pivots = pivots_of(points.clock[first], np.bincount(series), -np.bincount(series, points.variance_m2))
    moment = numbered(points.clock, epoch)
    pivot_row = np.full(moment.max() + 1, -1)
    of_pivots = np.flatnonzero(np.isin(series, pivots))
    pivot_row[moment[of_pivots]] = of_pivots
    rows = np.flatnonzero(pivot_row[moment] >= 0)
    count = np.bincount(series[rows], minlength=len(first))

    def mean(column: Floats, less_pivot: bool = True) -> Floats:
        values = column[rows] - column[pivot_row[moment[rows]]] if less_pivot else column[rows]
        return np.asarray(np.bincount(series[rows], values, len(first)) / np.maximum(count, 1))

    result = points.take(first)
    result.epochs[:], result.value_m[:], result.wet_mapping[:] = count, mean(points.value_m), mean(points.wet_mapping)
    result.gradient[:] = np.column_stack([mean(axis) for axis in points.gradient.T])
    result.elevation_rad[:], result.variance_m2[:] = mean(points.elevation_rad, False), mean(points.variance_m2, False)
    return result.take(count >= _LEAST_COVER * epochs)
