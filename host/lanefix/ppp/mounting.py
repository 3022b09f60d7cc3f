"""How the antenna stood on its marker at each epoch."""

from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np

from lanefix.errors import InputError
from lanefix.formats.observations import Observations, Setup, setups_of
from lanefix.formats.setups import change, first_few, is_elsewhere
from lanefix.gnss.arrays import Floats, Ints
from lanefix.gnss.epochs import ObservationEpoch
from lanefix.ppp.notes import Notes
from lanefix.ppp.options import Options


def mountings(name: str, setups: Sequence[Setup], options: Options, notes: Notes) -> list[Setup]:
    """The set-ups that differ in their antenna or its offset. Raises InputError if a static run changes its marker."""
    is_marked = not options.kinematic and not all(setup.is_moving for setup in setups)
    used = [setup for setup in setups if not (is_marked and setup.is_moving)]
    kept, told = [used[0]], []
    for before, after in pairwise(used):
        old, new = before.site, after.site
        was_carried = any(setup.is_moving and before.start_ns < setup.start_ns < after.start_ns for setup in setups)
        if not options.kinematic and (is_elsewhere(before, after) or (was_carried and not old.name)):
            raise InputError(f"{name}: {change(before, after)}; solve each part by itself, or use --mode kinematic")
        if (old.antenna_delta_enu_m, old.antenna) != (new.antenna_delta_enu_m, new.antenna):
            kept.append(after)
            told.append(f"{change(before, after)}; that is applied from then on")
        elif not options.kinematic:
            told.append(f"{change(before, after)}; it is taken to be the same marker")
    for text in first_few(told):
        notes.warn(f"{name}: {text}")
    return kept


def standing_epochs(observations: Observations, options: Options, notes: Notes) -> Iterator[ObservationEpoch]:
    """All the epochs, less those of a static run in which the files say that the antenna was being carried."""
    setups = setups_of(observations)
    if options.kinematic or len({setup.is_moving for setup in setups}) == 1:
        yield from observations
        return
    for epoch in observations:
        if setups[mounting_at(setups, np.array([epoch.time_ns]))[0]].is_moving:
            notes.count("left out: epochs in which the antenna was carried", 1)
        else:
            yield epoch


def mounting_at(setups: Sequence[Setup], time_ns: Ints) -> Ints:
    """The index of the set-up at each time tag."""
    return np.searchsorted(np.array([setup.start_ns for setup in setups[1:]], np.int64), time_ns, side="right")


def offsets_enu_m(setups: Sequence[Setup], options: Options) -> Floats:
    """From the marker to the antenna's reference point, by set-up. A height that the user gives is the first one's."""
    offsets_m = np.array([setup.site.antenna_delta_enu_m for setup in setups], np.float64)
    if options.antenna_height_m is not None:
        offsets_m[:, 2] += options.antenna_height_m - offsets_m[0, 2]
    return offsets_m
