"""Delays in the receivers that keep some differences from being whole cycles. They are learned where there is a fix.

Each GLONASS satellite has a frequency of its own, so a delay between a receiver's code and its phase turns each by
another angle. Makes differ in that delay by up to hundreds of metres. And two systems on one carrier differ by a steady
fraction of a cycle. Once that is known, they share one pivot, which gives a thin sky another integer.
"""

import math
from itertools import combinations

import numpy as np

from lanefix.gnss.arrays import Flags, Floats, Ints
from lanefix.ppk.resolving import LEAST_INTEGERS
from lanefix.ppk.review import Review
from lanefix.ppk.slips import Arcs
from lanefix.ppk.smoothing import Smoother

DELAY_SIGMA_M = 100.0  # while it is not known

_DELAYS_M = np.arange(-340.0, 340.0)  # a longer one turns every channel of either band by whole cycles more
_LEAST_SATELLITES = 5  # fewer would agree with some delay by chance
_LEAST_COHERENCE = 0.85  # what errors of 0.09 cycle leave
_STEADY_COHERENCE, _LEAST_SHARED = 0.9, 20  # 0.07 cycle, over at least so many epochs
_TRIALS = 14  # delays that really differ: one for each channel
_MOST_CHANCE = 0.02  # that phases which no delay explains would agree so well with one of them
_LEAST_EPOCHS, _MOST_EPOCHS = 3, 200


def learn_glonass(smoother: Smoother, arcs: Arcs, is_whole: Flags, found: Review, is_tied: Flags) -> None:
    """Take the delay from each band's phases where it can be learned, and mark their arcs in `is_whole`."""
    table, arc, row = smoother.model.table, arcs.arc, smoother.equations.row
    epoch, wavelength_m = table.epoch[row], table.rows.wavelength_m
    is_known = np.bincount(epoch, is_tied & found.is_telling, len(table)) >= LEAST_INTEGERS
    telling = smoother.equations.is_phase & is_known[epoch] & table.is_sharp()[row]
    for group in np.unique(table.group[(arc >= 0) & ~is_whole[arc]]).tolist():
        at = telling & (table.group[row] == group)
        if (
            delay_m := _delay_m(epoch[at], table.rows.satellite[row[at]], found.bias_m[at], wavelength_m[row[at]])
        ) is not None:
            members = (table.group == group) & (arc >= 0)
            arcs.phase_m[members] -= _channel_bias_m(delay_m, wavelength_m[members])
            is_whole[arc[members]] = True


def join_groups(smoother: Smoother, arcs: Arcs, found: Review, is_tied: Flags) -> None:
    """Make one group of those on one carrier whose fraction is steady, and take that from the phases."""
    table, row = smoother.model.table, smoother.equations.row
    telling, group = is_tied & found.is_telling & ~table.is_glonass[row], table.phase_group[row]
    members = {one: np.flatnonzero(telling & (group == one)) for one in np.unique(group[telling]).tolist()}
    for one, other in combinations(sorted(members, key=lambda one: -len(members[one])), 2):
        first, second = members[one], members[other]
        wavelength_m, joining = table.rows.wavelength_m[row[first[0]]], table.phase_group == other
        if wavelength_m == table.rows.wavelength_m[row[second[0]]] and joining.any() and one in table.phase_group:
            epochs, cycles = table.epoch[row], found.bias_m / wavelength_m
            if (fraction := _fraction((epochs[first], epochs[second]), (cycles[first], cycles[second]))) is not None:
                arcs.phase_m[joining] -= fraction * wavelength_m
                table.phase_group[joining] = one


def _delay_m(epoch: Ints, satellite: Ints, ambiguity_m: Floats, wavelength_m: Floats) -> float | None:
    """From one band's float ambiguities at epochs whose position is known. None if no delay makes them whole."""
    _, first, column = np.unique(satellite, return_index=True, return_inverse=True)
    wavelengths_m = wavelength_m[first]
    epochs, at = np.unique(epoch, return_inverse=True)
    turns = np.zeros((len(epochs), len(wavelengths_m)), dtype=np.complex128)
    turns[at, column] = np.exp(2j * np.pi * ambiguity_m / wavelength_m)
    turns = turns[np.count_nonzero(turns, axis=1) >= _LEAST_SATELLITES]
    if len(turns) < _LEAST_EPOCHS:
        return None
    turns = turns[:: -(-len(turns) // _MOST_EPOCHS)]
    coherence = np.abs(turns @ np.exp(-2j * np.pi * _DELAYS_M / wavelengths_m[:, None])).sum(axis=0)
    best = int(coherence.argmax())
    mean, phases = min(coherence[best] / np.count_nonzero(turns), 1 - 1e-9), np.count_nonzero(turns) / len(turns)
    radius = math.sqrt(-phases * math.log(mean) / 2) / math.pi  # of their errors together, in cycles
    chance = _TRIALS * math.sqrt(phases) * (math.sqrt(math.pi) * radius) ** (phases - 1) / math.gamma((phases + 1) / 2)
    return float(_DELAYS_M[best]) if mean >= _LEAST_COHERENCE and chance < _MOST_CHANCE else None


def _channel_bias_m(delay_m: float, wavelength_m: Floats) -> Floats:
    """What a delay adds to each phase of one band, but for whole cycles and an angle that all share."""
    cycles = delay_m / wavelength_m - delay_m / wavelength_m.mean()
    return np.asarray((cycles - np.rint(cycles)) * wavelength_m)


def _fraction(epochs: tuple[Ints, Ints], cycles: tuple[Floats, Floats]) -> float | None:
    """By how much the second group's ambiguities exceed the first's. None unless that is seen, and steady."""
    _, first, second = np.intersect1d(*epochs, return_indices=True)
    if len(first) < _LEAST_SHARED:
        return None
    mean = np.exp(2j * np.pi * (cycles[1][second] - cycles[0][first])).mean()
    return float(np.angle(mean)) / (2 * np.pi) if abs(mean) >= _STEADY_COHERENCE else None
