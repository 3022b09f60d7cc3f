"""How active the ionosphere is, from the base's own carriers.

A short visit cannot measure the ionosphere between its two ends, which hides in the ambiguities. But each line of
sight from the base sweeps through the same slopes, so their delays change faster when the slopes are steep.
"""

from collections.abc import Iterable, Iterator
from itertools import pairwise

import numpy as np

from lanefix.formats.carriers import cycles_in_ms
from lanefix.formats.observations import ObservationEpoch
from lanefix.formats.times import SECOND_NS
from lanefix.reference.arrays import Floats, Ints
from lanefix.reference.atmosphere import L1_HZ, ionosphere_mapping
from lanefix.reference.orbits import LIGHT_MPS

USUAL_PPM = 1.0  # at the zenith on L1, where it cannot be measured: between a quiet night and an active day
_QUIET_PPM = 0.3
_PPM_PER_MPS = 1000.0  # these two are a line through the slopes of fixed 20-minute sessions at 12 to 48 km
_STEP_S, _LONGEST_STEP_S = 25.0, 130.0  # over a shorter step the carriers' noise would count
_WILD = 5.0  # times the median rate: a slip
_LEAST_SPREAD_HZ = 100e6


class Activity:
    """Samples the delays on a base's epochs as they pass."""

    def __init__(self) -> None:
        self._samples: list[tuple[float, dict[tuple[int, int, int], float]]] = []

    def watching(self, epochs: Iterable[ObservationEpoch]) -> Iterator[ObservationEpoch]:
        """The same epochs."""
        for epoch in epochs:
            time_s = epoch.time_ns / SECOND_NS
            if not self._samples or time_s - self._samples[-1][0] >= _STEP_S:
                self._samples.append((time_s, _delays_m(epoch)))
            yield epoch

    def slope_ppm(self, start_s: float, end_s: float, satellite: Ints, elevation_rad: Floats) -> float:
        """The standard deviation to expect at the zenith for each unit of baseline, from these satellites."""
        mapping = dict(zip(satellite.tolist(), ionosphere_mapping(elevation_rad).tolist(), strict=True))
        near = [one for one in self._samples if start_s - _LONGEST_STEP_S <= one[0] <= end_s + _LONGEST_STEP_S]
        rates_mps = np.array(
            [
                abs(after[key] - before[key]) / (after_s - before_s) / mapping[key[0]]
                for (before_s, before), (after_s, after) in pairwise(near)
                for key in before.keys() & after.keys()
                if key[0] in mapping and after_s - before_s <= _LONGEST_STEP_S
            ]
        )
        if not len(rates_mps):
            return USUAL_PPM
        rates_mps = np.minimum(rates_mps, _WILD * np.median(rates_mps))
        return _QUIET_PPM + _PPM_PER_MPS * float(np.sqrt(np.mean(rates_mps**2)))


def _delays_m(epoch: ObservationEpoch) -> dict[tuple[int, int, int], float]:
    """The delay on L1, but for a constant, by satellite and its two signals that lie furthest apart."""
    carrier_hz = 1e3 * cycles_in_ms(epoch.keys, {})  # NaN for GLONASS
    rows = np.flatnonzero(np.isfinite(epoch.phase_cycles + carrier_hz))
    rows = rows[np.lexsort((carrier_hz[rows], epoch.satellite[rows]))]
    _, first, count = np.unique(epoch.satellite[rows], return_index=True, return_counts=True)
    low, high = rows[first], rows[first + count - 1]
    apart = carrier_hz[high] - carrier_hz[low] > _LEAST_SPREAD_HZ
    low, high = low[apart], high[apart]
    phase_m, dispersion = epoch.phase_cycles * LIGHT_MPS / carrier_hz, (L1_HZ / carrier_hz) ** 2
    delay_m = (phase_m[high] - phase_m[low]) / (dispersion[low] - dispersion[high])
    keys = zip(epoch.satellite[low].tolist(), epoch.signal[low].tolist(), epoch.signal[high].tolist(), strict=True)
    return dict(zip(keys, delay_m.tolist(), strict=True))
