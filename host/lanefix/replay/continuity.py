"""Whether a receiver's antenna moved between two epochs, by its own phases."""

from collections import deque
from collections.abc import Callable, Iterable, Sequence
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from lanefix.formats import ObservationEpoch
from lanefix.formats.coordinates import Vector
from lanefix.gnss import geometry
from lanefix.gnss.arrays import Floats
from lanefix.gnss.carriers import MILLISECOND_M, cycles_in_ms
from lanefix.gnss.orbits import Orbits
from lanefix.gnss.times import SECOND_NS

_LEAST_SATELLITES = 5
_LONGEST_STEP_S = 120.0
_NOISE_M = 0.02
_DRIFT_MPS = 0.003  # from the atmosphere, the satellites' clocks, and a position that is 10 m off as the sky turns


class Step(NamedTuple):
    """From the epoch before to the one at `time_ns`."""

    time_ns: int
    noise_m: float
    change_m: Floats  # of one phase of each satellite, less the change of its range
    line: Floats  # of sight

    def best(self, moves_m: Sequence[Floats]) -> int | None:
        """Which of some moves explains the phases, the earliest of equals. None if they are broken, or none does."""
        if len(self.change_m) < _LEAST_SATELLITES:
            return None
        misfits_m = [
            np.median(np.abs(one - np.median(one))) for one in (self.change_m + self.line @ m for m in moves_m)
        ]
        best = int(np.argmin(misfits_m))
        return best if misfits_m[best] < self.noise_m else None


class Steps:
    """Goes through a receiver's epochs once, so ask in time order.

    Loss-of-lock flags are not heeded, since converters set them all at the start of a file.
    """

    def __init__(self, epochs: Iterable[ObservationEpoch], orbits: Callable[[], Orbits]) -> None:
        self._pairs = pairwise(epochs)
        self._make_orbits = orbits
        self._held: deque[Step] = deque()

    @cached_property
    def _orbits(self) -> Orbits:
        return self._make_orbits()

    def between(self, first_ns: int, last_ns: int, place_m: Vector) -> list[Step]:
        """The steps into the epochs of a stretch of time, for an antenna near this place."""
        while self._held and self._held[0].time_ns < first_ns:
            self._held.popleft()
        while not (self._held and self._held[-1].time_ns >= last_ns) and (pair := next(self._pairs, None)):
            if pair[1].time_ns >= first_ns:
                self._held.append(self._step(*pair, place_m))
        return [step for step in self._held if step.time_ns <= last_ns]

    def _step(self, before: ObservationEpoch, after: ObservationEpoch, place_m: Vector) -> Step:
        step_s = (after.time_ns - before.time_ns) / SECOND_NS
        keys, old, new = np.intersect1d(before.keys, after.keys, return_indices=True)
        index = self._orbits.select(keys >> 5, after.time_ns)
        wavelength_m = MILLISECOND_M / cycles_in_ms(keys, self._orbits.glonass_channels)
        left_m = []
        for epoch, rows in ((before, old), (after, new)):
            states = geometry.states_from_code(self._orbits, index, epoch.time_ns, np.nan_to_num(epoch.code_m[rows]))
            range_m, line = geometry.sagnac_range(states.position_m, place_m)
            known = np.isfinite(epoch.code_m[rows])
            left_m.append(np.where(known, epoch.phase_cycles[rows] * wavelength_m - range_m + states.clock_m, np.nan))
        change_m = left_m[1] - left_m[0]
        usable = np.flatnonzero(np.isfinite(change_m) & (step_s <= _LONGEST_STEP_S))
        chosen = usable[np.unique(keys[usable] >> 5, return_index=True)[1]]
        return Step(after.time_ns, _NOISE_M + _DRIFT_MPS * step_s, change_m[chosen], line[chosen])
