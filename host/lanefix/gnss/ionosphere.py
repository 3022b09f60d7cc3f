"""The ionosphere's delay as two carriers show it, and how fast it changes above a station.

Each line of sight sweeps through the slopes that also make two places differ. So the rate at one station tells how
large the difference across a baseline is, before any integer is known.
"""

from dataclasses import dataclass

import numpy as np

from lanefix.gnss.arrays import Floats, Ints
from lanefix.gnss.atmosphere import L1_HZ
from lanefix.gnss.carriers import cycles_in_ms
from lanefix.gnss.epochs import ObservationEpoch
from lanefix.gnss.orbits import LIGHT_MPS
from lanefix.gnss.times import SECOND_NS

LEAST_STEP_S = 25.0  # between two samples; over less, the carriers' noise swamps the change

_WILD = 5.0  # times the median rate: a slip
_LEAST_SPREAD_HZ = 100e6


@dataclass(frozen=True, slots=True)
class Delays:
    """One sample of a station's slant delays. Each is off by a constant for as long as its name lasts."""

    time_ns: int
    names: Ints
    delay_m: Floats

    @classmethod
    def of(cls, epoch: ObservationEpoch) -> "Delays":
        """On L1, from each satellite's two signals that lie furthest apart. A name is its satellite << 12 and more."""
        carrier_hz = 1e3 * cycles_in_ms(epoch.keys, {})  # NaN for GLONASS
        rows = np.flatnonzero(np.isfinite(epoch.phase_cycles + carrier_hz))
        rows = rows[np.lexsort((carrier_hz[rows], epoch.satellite[rows]))]
        _, first, count = np.unique(epoch.satellite[rows], return_index=True, return_counts=True)
        pairs = np.column_stack([rows[first + count - 1], rows[first]])
        pairs = pairs[carrier_hz[pairs[:, 0]] - carrier_hz[pairs[:, 1]] > _LEAST_SPREAD_HZ]
        wavelength_m = LIGHT_MPS / carrier_hz[pairs]
        names = epoch.satellite[pairs[:, 0]] << 12 | epoch.signal[pairs[:, 0]] << 6 | epoch.signal[pairs[:, 1]]
        return cls(epoch.time_ns, names, split(epoch.phase_cycles[pairs] * wavelength_m, wavelength_m)[:, 1])

    def seconds_since(self, earlier: "Delays") -> float:
        """The time between the two."""
        return (self.time_ns - earlier.time_ns) / SECOND_NS

    def rates_mps(self, earlier: "Delays", mapping: Floats) -> Floats:
        """How fast the delays that both have grew, straight up. `mapping` is for this one's rows, and NaN skips one."""
        _, now, then = np.intersect1d(self.names, earlier.names, return_indices=True)
        rates = (self.delay_m[now] - earlier.delay_m[then]) / self.seconds_since(earlier) / mapping[now]
        return np.asarray(rates[np.isfinite(rates)])


def typical_rate(rates: Floats) -> float:
    """Their RMS, with the few that are slips cut down."""
    return float(np.sqrt(np.minimum(rates**2, _WILD**2 * np.median(np.abs(rates)) ** 2).mean()))


def dispersion(wavelength_m: Floats) -> Floats:
    """The ionosphere's delay at these wavelengths over that on L1."""
    return (wavelength_m * (L1_HZ / LIGHT_MPS)) ** 2


def split(phase_m: Floats, wavelength_m: Floats) -> Floats:
    """Phases on two bands as columns of the geometry and the L1 ionosphere's delay."""
    first, second = dispersion(wavelength_m).T
    ionosphere_m = (phase_m[:, 0] - phase_m[:, 1]) / (second - first)
    return np.column_stack([phase_m[:, 0] + first * ionosphere_m, ionosphere_m])
