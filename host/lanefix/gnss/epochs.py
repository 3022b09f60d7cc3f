"""What a receiver measured at one time."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray


@dataclass(slots=True)
class ObservationEpoch:
    """One receiver's observations at one time tag: a row for each signal, sorted by satellite and signal.

    Satellites and signals are numbered as in `lanefix_models.signals`. A missing value is NaN.
    """

    time_ns: int  # the receiver's tag, in nanoseconds of GPS time since 1980-01-06
    satellite: NDArray[np.int64]
    signal: NDArray[np.int64]
    code_m: NDArray[np.float64]
    phase_cycles: NDArray[np.float64]  # grows with the range, as in RINEX
    doppler_hz: NDArray[np.float64]  # positive while the satellite approaches, as in RINEX
    cn0_dbhz: NDArray[np.float64]
    slip: NDArray[np.bool_]  # lock was lost since this signal's last phase
    half_cycle: NDArray[np.bool_]  # the phase may be half a cycle off

    @property
    def keys(self) -> NDArray[np.int64]:
        """Each row's satellite and signal in one number, as in the firmware's records."""
        return self.satellite * 32 + self.signal - 1

    def columns(self) -> tuple[NDArray[Any], ...]:
        """The arrays, in the order in which the constructor takes them."""
        measurements = (self.code_m, self.phase_cycles, self.doppler_hz, self.cn0_dbhz)
        return self.satellite, self.signal, *measurements, self.slip, self.half_cycle

    def take(self, rows: NDArray[np.bool_]) -> "ObservationEpoch":
        """Some of the rows."""
        return ObservationEpoch(self.time_ns, *(column[rows] for column in self.columns()))
