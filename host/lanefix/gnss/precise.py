"""Orbits and clocks from a precise product, in the place of broadcast ones."""

from collections.abc import Iterable, Mapping, Sequence

import numpy as np
from numpy.typing import ArrayLike

from lanefix.gnss.arrays import Floats, Ints
from lanefix.gnss.carriers import SATELLITES
from lanefix.gnss.interpolation import clock_at, clock_relativity_m, orbit_at
from lanefix.gnss.orbits import EARTH_RATE_RADPS, Orbits, SatelliteStates
from lanefix.gnss.samples import Samples
from lanefix.gnss.times import SECOND_NS


class SampledOrbits(Orbits):
    """The samples serve wherever they reach, and the ephemeris records elsewhere.

    They are of each satellite's centre of mass, up to 3 m from its antenna. Nearly all of that lies along the line of
    sight, and what does not leaves 0.04 mm for each kilometre of baseline.
    """

    def __init__(
        self, records: Iterable[Sequence[int]], positions_m: Mapping[int, Samples], clocks_s: Mapping[int, Samples]
    ) -> None:
        super().__init__(records)
        self._positions_m, self._clocks_s = positions_m, clocks_s
        self._first = len(self.records)  # a sampled satellite's index is this and its number
        self.healthy = np.insert(self.healthy, self._first, np.ones(SATELLITES, bool))
        self.group_delay_m = np.insert(self.group_delay_m, self._first, np.zeros(SATELLITES))

    def select(self, satellite: ArrayLike, time_ns: ArrayLike) -> Ints:
        """A satellite that its ephemeris calls unhealthy stays so."""
        index = super().select(satellite, time_ns)
        sampled = self._first + np.broadcast_to(np.asarray(satellite, np.int64), index.shape)
        reached = np.isfinite(self.states(sampled, time_ns).clock_m)
        return np.where(reached & ((index < 0) | self.healthy[index]), sampled, index)

    def states(self, index: ArrayLike, time_ns: ArrayLike, offset_s: ArrayLike = 0.0) -> SatelliteStates:
        """As for broadcast orbits, but a sampled clock's drift is left at zero."""
        rows, times_ns, offsets_s = np.broadcast_arrays(np.asarray(index), np.asarray(time_ns), np.asarray(offset_s))
        found = super().states(np.where(rows < self._first, rows, -1), times_ns, offsets_s)
        for satellite in (
            set((np.unique(rows) - self._first).tolist()) & self._positions_m.keys() & self._clocks_s.keys()
        ):
            at = rows == self._first + satellite
            state = self._sampled(satellite, times_ns[at], offsets_s[at])
            found.position_m[at], found.velocity_mps[at], found.clock_m[at], found.drift_mps[at] = *state, 0.0
        return found

    def _sampled(self, satellite: int, time_ns: Ints, offset_s: Floats) -> tuple[Floats, Floats, Floats]:
        whole_s = (time_ns + SECOND_NS // 2) // SECOND_NS  # a float would hold the time only to 0.2 µs
        time_s, offset_s = whole_s.astype(np.float64), offset_s + (time_ns - whole_s * SECOND_NS) / SECOND_NS
        position_m, inertial_mps = orbit_at(self._positions_m[satellite], time_s, offset_s)
        clock_m = clock_at(self._clocks_s[satellite], time_s, offset_s) + clock_relativity_m(position_m, inertial_mps)
        return position_m, inertial_mps - np.cross([0.0, 0.0, EARTH_RATE_RADPS], position_m), clock_m
