"""One station's epoch on two bands, less everything that its known position lets the models compute."""

import itertools
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from lanefix.gnss.arrays import Flags, Floats, Ints
from lanefix.gnss.atmosphere import ionosphere_mapping
from lanefix.gnss.epochs import ObservationEpoch
from lanefix.gnss.geometry import states_from_code
from lanefix.gnss.ionosphere import Delays, split
from lanefix.gnss.orbits import LIGHT_MPS, Orbits, is_geostationary
from lanefix.gnss.pairing import BANDS
from lanefix.gnss.place import Place
from lanefix.gnss.times import SECOND_NS
from lanefix_models import signals

_MASK_SINE = np.sin(np.radians(7.0))
_WILD_CODE_M = 150.0  # beyond what any ionosphere does to one pseudorange against the others
_ACTIVITY_SPAN_S = 30.0  # long enough for the ionosphere's change to stand above the phase noise
_ACTIVITY_MEMORY = 10  # spans

# The first band and the candidates for the second. GLONASS has no integer ambiguities between makes of receiver.
_BANDS = {
    signals.GPS: (1, (2, 5)),
    signals.GALILEO: (1, (7, 5, 8, 6)),
    signals.BEIDOU: (2, (6, 7, 5)),
    signals.QZSS: (1, (2, 5)),
}


@dataclass(frozen=True, slots=True)
class Sighting:
    """A row for each satellite that has code and phase on both bands, sorted. Columns are the two bands."""

    satellite: Ints
    arc: Ints  # changes whenever either phase may have slipped
    code_m: Floats
    phase_m: Floats
    wavelength_m: Floats
    sine: Floats  # of the elevation
    wet_mapping: Floats
    line: Floats
    range_m: Floats  # with the model troposphere
    satellite_m: Floats
    satellite_mps: Floats
    code_scatter_m: float  # of the pseudoranges about the model, wild ones included; large for wrong coordinates
    has_two_bands: bool  # whether any satellite had, ephemeris or not


def about_median(values: Floats, group: Ints) -> Floats:
    """Each value less the median of its group."""
    centred = values.copy()
    for one in set(group.tolist()):
        members = group == one
        ordered = np.sort(values[members], axis=0)
        centred[members] -= ordered[len(ordered) // 2]
    return centred


def _complete(epoch: ObservationEpoch) -> Flags:
    return np.asarray(np.isfinite(epoch.code_m + epoch.phase_cycles) & ~epoch.half_cycle)


class BandPlan:
    """The two bands of each system on which the whole network is solved: those that most stations track."""

    def __init__(self) -> None:
        self.bands: dict[int, tuple[int, int]] = {}

    def update(self, epochs: Iterable[ObservationEpoch]) -> None:
        """Take account of each station's latest epoch. A choice stands until more stations have another."""
        stations: Counter[tuple[int, int]] = Counter()
        phases: Counter[tuple[int, int]] = Counter()
        for epoch in epochs:
            rows = _complete(epoch)
            seen = set(
                zip(
                    epoch.satellite[rows].tolist(),
                    BANDS[epoch.satellite >> 6, epoch.signal][rows].tolist(),
                    strict=True,
                )
            )
            counts = Counter((satellite >> 6, band) for satellite, band in seen)
            phases.update(counts)
            stations.update(counts.keys())
        for system, (first, seconds) in _BANDS.items():
            best = max(seconds, key=lambda band: (stations[system, band], phases[system, band]))
            if stations[system, best] > stations[system, self.bands.get(system, (0, 0))[1]]:
                self.bands[system] = (first, best)


class Tracker:
    """Follows one station's signals, and measures how restless the ionosphere is above it."""

    def __init__(self, place: Place) -> None:
        self.place = place
        self.ionosphere_mps: float | None = None  # RMS rate of the vertical delay on L1
        self._signals: dict[tuple[int, int], int] = {}  # by system and band
        self._arcs: dict[tuple[int, ...], int] = {}  # by satellite and its two signals
        self._numbers = itertools.count(1)
        self._earlier: Delays | None = None
        self._spans = 0

    def sight(self, epoch: ObservationEpoch, plan: BandPlan, orbits: Orbits, ephemeris: Ints) -> Sighting:
        """`ephemeris` is the record to use, by satellite, so that all stations use the same one."""
        rows = self._pair_rows(epoch, plan)
        satellite = epoch.satellite[rows[:, 0]]
        keys = list(zip(satellite.tolist(), *epoch.signal[rows].T.tolist(), strict=True))
        self._arcs = {
            key: (not slip and self._arcs.get(key)) or next(self._numbers)
            for key, slip in zip(keys, np.asarray(epoch.slip[rows].any(axis=1)).tolist(), strict=True)
        }
        arc = np.array([self._arcs[key] for key in keys], dtype=np.int64)
        carriers = [[signals.carrier_500hz(one >> 6, band) for band in plan.bands[one >> 6]] for one, *_ in keys]
        wavelength_m = LIGHT_MPS / 500 / np.array(carriers).reshape(-1, 2)

        index = ephemeris[satellite]
        states = states_from_code(orbits, index, epoch.time_ns, epoch.code_m[rows[:, 0]])
        range_m, line, _, _, wet_mapping = self.place.view(states.position_m, epoch.time_ns)
        computed_m = (range_m - states.clock_m)[:, None]
        code_m, phase_m = epoch.code_m[rows] - computed_m, epoch.phase_cycles[rows] * wavelength_m - computed_m
        sine = line @ self.place.axes[2]

        known = np.flatnonzero(orbits.healthy[index] & np.isfinite(range_m))
        misfit_m = np.abs(about_median(code_m[known], satellite[known] >> 6))
        scatter_m = float(np.median(misfit_m[:, 0])) if len(known) else 0.0
        used = known[(misfit_m.max(axis=1) < _WILD_CODE_M) & (sine[known] > _MASK_SINE)]
        sighting = Sighting(
            satellite=satellite[used],
            arc=arc[used],
            code_m=code_m[used],
            phase_m=phase_m[used],
            wavelength_m=wavelength_m[used],
            sine=sine[used],
            wet_mapping=wet_mapping[used],
            line=line[used],
            range_m=range_m[used],
            satellite_m=states.position_m[used],
            satellite_mps=states.velocity_mps[used],
            code_scatter_m=scatter_m,
            has_two_bands=bool(keys),
        )
        self._watch_ionosphere(sighting, epoch.time_ns)
        return sighting

    def _pair_rows(self, epoch: ObservationEpoch, plan: BandPlan) -> Ints:
        """The epoch's rows for each satellite's two bands. A band has one signal for all, so biases are common."""
        usable = np.flatnonzero(_complete(epoch) & ~is_geostationary(epoch.satellite))
        satellites, signal_ids = epoch.satellite[usable].tolist(), epoch.signal[usable].tolist()
        counts = Counter((one >> 6, signal) for one, signal in zip(satellites, signal_ids, strict=True))
        for (system, signal), count in sorted(counts.items(), key=lambda item: (-item[1], item[0])):
            key = (system, int(BANDS[system, signal]))
            if count > 2 * counts[system, self._signals.get(key, 0)]:
                self._signals[key] = signal
        row_of = dict(zip(zip(satellites, signal_ids, strict=True), usable.tolist(), strict=True))
        pairs = [
            [row_of.get((one, self._signals.get((one >> 6, band), 0)), -1) for band in plan.bands[one >> 6]]
            for one in sorted(set(satellites))
            if one >> 6 in plan.bands
        ]
        return np.array([pair for pair in pairs if -1 not in pair], dtype=np.int64).reshape(-1, 2)

    def _watch_ionosphere(self, sighting: Sighting, time_ns: int) -> None:
        if self._earlier and time_ns - self._earlier.time_ns < (_ACTIVITY_SPAN_S - 0.5) * SECOND_NS:
            return
        now = Delays(time_ns, sighting.arc, split(sighting.phase_m, sighting.wavelength_m)[:, 1])
        if self._earlier and len(rates := now.rates_mps(self._earlier, ionosphere_mapping(np.arcsin(sighting.sine)))):
            rate_mps = 1.48 * float(np.median(np.abs(rates)))  # an RMS that a slip does not spoil
            self._spans = min(self._spans + 1, _ACTIVITY_MEMORY)
            self.ionosphere_mps = ((self.ionosphere_mps or 0.0) * (self._spans - 1) + rate_mps) / self._spans
        self._earlier = now
