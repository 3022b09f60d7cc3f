"""A Kalman filter on the single differences between two stations of known position.

The filter itself assumes almost nothing about the baseline's error or the size of the ionosphere. What is known of
them is added afresh whenever integers are sought, so it is never counted twice and can be tested.
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import block_diag, cho_factor, cho_solve

from lanefix.gnss.arrays import Flags, Floats, Ints
from lanefix.gnss.atmosphere import ionosphere_mapping
from lanefix.gnss.ionosphere import dispersion
from lanefix.gnss.place import Place
from lanefix.network.sightings import Sighting, about_median

# The state: the error of the baseline (east, north, up), the zenith delay, and then a block for each satellite.
OFFSET, ZENITH, SHARED = slice(0, 3), 3, 4
FIRST, SECOND, IONOSPHERE, GEOMETRY, CODE_BIAS = range(5)  # the two ambiguities are in cycles, the rest in metres
BLOCK = 5

# Sigmas of single differences. Those of a satellite hold at the zenith, and double by 20 degrees.
_PHASE_M, _CODE_M = 0.002, 0.35
_CODE_MEMORY_S = 30.0  # faster epochs repeat the same multipath, so they get less weight
_CODE_BIAS_M = 0.15  # between makes of receiver
_GEOMETRY_M, _GEOMETRY_PER_M, _GEOMETRY_MEMORY_S = 0.004, 0.03e-6, 600.0  # multipath, antennas; orbits, weather
_ZENITH_M, _ZENITH_PER_M, _ZENITH_MEMORY_S = 0.005, 0.2e-6, 7200.0
_IONOSPHERE_WALK_M, _IONOSPHERE_WALK_SHARE = 0.002, 0.02  # in one second; the share is of the delay's own sigma
_UNKNOWN_OFFSET_M, _UNKNOWN_CYCLES, _UNKNOWN_IONOSPHERE_M, _UNKNOWN_CLOCK_M = 30.0, 300.0, 10.0, 30.0
_OUTLIER_SIGMAS = 5.0
_WORST_SITE, _SITE_MEMORY = 4.0, 30  # how many times those phase sigmas a site may show, over so many epochs


@dataclass(frozen=True, slots=True)
class Differences:
    """The second station less the first, for the satellites in the filter and in its order."""

    satellite: Ints
    phase_m: Floats  # less each arc's first whole cycles
    wavelength_m: Floats
    sine: Floats
    ionosphere_mapping: Floats
    unbroken: Flags  # the arc goes on from the epoch before


class BaselineFilter:
    """`state` and `covariance` are laid out as the constants above say."""

    def __init__(self, first: Place, second: Place) -> None:
        self.length_m = float(np.linalg.norm(second.ecef_m - first.ecef_m))
        self._axes = second.axes
        self._zenith_m = _ZENITH_M + _ZENITH_PER_M * self.length_m
        self.state = np.zeros(SHARED)
        self.covariance = np.diag([_UNKNOWN_OFFSET_M**2] * 3 + [self._zenith_m**2])
        self._arcs: list[tuple[int, int]] = []
        self._cycles = np.zeros((0, 2))
        self._site = 1.0  # what the phase's sigmas are multiplied by
        self._site_epochs = 1
        self._repeats = 1.0  # epochs that share the pseudoranges' multipath
        self._code_epochs = 0
        self._code_square = 0.0  # the mean of the pseudoranges' squared innovations, in sigmas of one epoch

    @property
    def code_excess(self) -> float:
        """How many times noisier the pseudoranges have been than the filter takes them to be, and at least 1."""
        return float(np.sqrt(max(self._code_square, 1.0)))

    def update(self, first: Sighting, second: Sighting, step_s: float, ionosphere_m: float) -> Differences:
        """Take one epoch. `ionosphere_m` is the sigma of the vertical delay's difference."""
        satellite, a, b = np.intersect1d(first.satellite, second.satellite, return_indices=True)
        code_m, phase_m = second.code_m[b] - first.code_m[a], second.phase_m[b] - first.phase_m[a]
        wavelength_m, sine = second.wavelength_m[b], (first.sine[a] + second.sine[b]) / 2
        weakness, slant = 0.5 + 0.5 / sine, ionosphere_mapping(np.arcsin(sine))
        geometry_m = weakness * np.hypot(self._site * _GEOMETRY_M, _GEOMETRY_PER_M * self.length_m)

        unbroken = self._follow_arcs(list(zip(first.arc[a].tolist(), second.arc[b].tolist(), strict=True)), geometry_m)
        self._predict(step_s, geometry_m, slant * (_IONOSPHERE_WALK_M + _IONOSPHERE_WALK_SHARE * ionosphere_m))
        if len(satellite):
            design = _design(wavelength_m, second.line[b] @ self._axes.T, second.wet_mapping[b])
            self._repeats = max(1.0, _CODE_MEMORY_S / step_s)
            code_sigma_m = _CODE_M * np.sqrt(self._repeats)
            variance = np.outer(weakness, np.repeat([self._site * _PHASE_M, code_sigma_m], 2)).ravel() ** 2
            while (
                slipped := self._correct(satellite >> 6, phase_m, code_m, wavelength_m, unbroken, design, variance)
            ) >= 0:
                unbroken[slipped] = False
                self._forget(SHARED + BLOCK * slipped + np.array([FIRST, SECOND]))
        return Differences(satellite, phase_m - self._cycles * wavelength_m, wavelength_m, sine, slant, unbroken)

    def _follow_arcs(self, arcs: list[tuple[int, int]], geometry_m: Floats) -> Flags:
        """Give the state a block for each arc: its old one, or a fresh one."""
        place = {arc: at for at, arc in enumerate(self._arcs)}
        before = np.array([place.get(arc, -1) for arc in arcs], dtype=np.int64)
        if arcs != self._arcs:
            fresh = np.tile([_UNKNOWN_CYCLES, _UNKNOWN_CYCLES, _UNKNOWN_IONOSPHERE_M, 0, _CODE_BIAS_M], (len(arcs), 1))
            fresh[:, GEOMETRY] = geometry_m
            block = np.where(before >= 0, before, len(self._arcs) + np.arange(len(arcs)))
            index = np.concatenate([np.arange(SHARED), (SHARED + BLOCK * block[:, None] + np.arange(BLOCK)).ravel()])
            self.state = np.concatenate([self.state, np.zeros(fresh.size)])[index]
            self.covariance = block_diag(self.covariance, np.diag(fresh.ravel() ** 2))[np.ix_(index, index)]
            self._cycles = np.concatenate([self._cycles, np.zeros((len(arcs), 2))])[block]
            self._arcs = arcs
        return before >= 0

    def _predict(self, step_s: float, geometry_m: Floats, ionosphere_walk_m: Floats) -> None:
        decay, noise = np.ones(len(self.state)), np.zeros(len(self.state))
        for where, sigma_m, memory_s in (
            (slice(ZENITH, SHARED), self._zenith_m, _ZENITH_MEMORY_S),
            (slice(SHARED + GEOMETRY, None, BLOCK), geometry_m, _GEOMETRY_MEMORY_S),
        ):
            decay[where] = np.exp(-step_s / memory_s)
            noise[where] = sigma_m**2 * (1 - decay[where] ** 2)
        noise[SHARED + IONOSPHERE :: BLOCK] = ionosphere_walk_m**2 * step_s
        self.state *= decay
        self.covariance = self.covariance * np.outer(decay, decay) + np.diag(noise)

    def _forget(self, index: Ints) -> None:
        self.state[index] = self.covariance[index] = self.covariance[:, index] = 0.0
        self.covariance[index, index] = _UNKNOWN_CYCLES**2

    def _correct(
        self,
        system: Ints,
        phase_m: Floats,
        code_m: Floats,
        wavelength_m: Floats,
        unbroken: Flags,
        design: Floats,
        variance: Floats,
    ) -> int:
        """Update the state and return -1, or leave it and return the satellite whose phase has slipped."""
        predicted_m = (design @ self.state).reshape(-1, 4)
        self._start_arcs(system, (phase_m - predicted_m[:, :2]) / wavelength_m, unbroken)
        measured_m = np.hstack([phase_m - self._cycles * wavelength_m, code_m])
        innovation = about_median(measured_m - predicted_m, system).ravel()
        clock = (4 * system[:, None] + np.arange(4)).ravel()  # each system, band and observable has its own
        cross = design @ self.covariance
        spread = cross @ design.T + np.diag(variance) + _UNKNOWN_CLOCK_M**2 * (clock[:, None] == clock)
        while True:
            weight = cho_solve(cho_factor(spread, check_finite=False), np.eye(len(spread)), check_finite=False)
            test = np.abs(weight @ innovation) / np.sqrt(weight.diagonal())
            test.reshape(-1, 4)[~unbroken, :2] = 0
            worst = int(test.argmax())
            if test[worst] < _OUTLIER_SIGMAS:
                break
            if worst % 4 < 2:
                return worst // 4
            spread[worst, worst] += 1e12
        self._learn_site(test.reshape(-1, 4)[unbroken, :2])
        self._learn_code(test.reshape(-1, 4)[unbroken, 2:])
        gain = (weight @ cross).T
        self.state += gain @ innovation
        # Joseph's form, since the variances span twelve orders of magnitude.
        keep = np.eye(len(self.state)) - gain @ design
        covariance = keep @ self.covariance @ keep.T + gain @ (spread - cross @ design.T) @ gain.T
        self.covariance = (covariance + covariance.T) / 2
        return -1

    def _learn_site(self, tests: Floats) -> None:
        """Widen the phase's sigmas where its normalised innovations show more multipath than an open site has."""
        if tests.size:
            self._site_epochs = min(self._site_epochs + 1, _SITE_MEMORY)
            growth = np.sqrt(1 + (np.mean(tests**2) - 1) / self._site_epochs)
            self._site = float(np.clip(self._site * growth, 1.0, _WORST_SITE))

    def _learn_code(self, tests: Floats) -> None:
        if tests.size:
            self._code_epochs = min(self._code_epochs + 1, _SITE_MEMORY)
            self._code_square += (self._repeats * float(np.mean(tests**2)) - self._code_square) / self._code_epochs

    def _start_arcs(self, system: Ints, cycles: Floats, unbroken: Flags) -> None:
        """Take whole cycles from each new phase, so that it begins beside the others of its system."""
        for one in set(system[~unbroken].tolist()):
            old, new = (system == one) & unbroken, (system == one) & ~unbroken
            clock = np.median((cycles - self._cycles)[old], axis=0) if old.any() else 0.0
            self._cycles[new] = np.round(cycles[new] - clock)


def _design(wavelength_m: Floats, line_enu: Floats, wet_mapping: Floats) -> Floats:
    """Four rows for each satellite: its two phases, then its two codes."""
    count, each = len(line_enu), np.arange(len(line_enu))
    own = np.zeros((count, 4, count, BLOCK))
    own[each, 0, each, FIRST], own[each, 1, each, SECOND] = wavelength_m.T
    own[each, :, each, IONOSPHERE] = np.hstack([-dispersion(wavelength_m), dispersion(wavelength_m)])
    own[each, :, each, GEOMETRY] = 1.0
    own[each, 2:, each, CODE_BIAS] = 1.0
    shared = np.repeat(np.column_stack([-line_enu, wet_mapping]), 4, axis=0)
    return np.hstack([shared, own.reshape(4 * count, -1)])
