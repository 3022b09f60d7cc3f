"""How steep the ionosphere is, in hindsight, from the rates on a base's own carriers."""

from collections.abc import Iterable, Iterator
from itertools import pairwise

import numpy as np

from lanefix.gnss.arrays import Floats, Ints
from lanefix.gnss.atmosphere import ionosphere_mapping
from lanefix.gnss.carriers import SATELLITES
from lanefix.gnss.epochs import ObservationEpoch
from lanefix.gnss.ionosphere import LEAST_STEP_S, Delays, typical_rate
from lanefix.gnss.times import SECOND_NS

USUAL_PPM = 1.0  # at the zenith on L1, where it cannot be measured: between a quiet night and an active day
_QUIET_PPM = 0.3
_PPM_PER_MPS = 1000.0  # these two are a line through the slopes of fixed 20-minute sessions at 12 to 48 km
_LONGEST_STEP_S = 130.0


class Activity:
    """Samples the delays on a base's epochs as they pass."""

    def __init__(self) -> None:
        self._samples: list[Delays] = []

    def watching(self, epochs: Iterable[ObservationEpoch]) -> Iterator[ObservationEpoch]:
        """The same epochs."""
        for epoch in epochs:
            if not self._samples or epoch.time_ns - self._samples[-1].time_ns >= LEAST_STEP_S * SECOND_NS:
                self._samples.append(Delays.of(epoch))
            yield epoch

    def slope_ppm(self, start_s: float, end_s: float, satellite: Ints, elevation_rad: Floats) -> float:
        """The standard deviation to expect at the zenith for each unit of baseline, from these satellites."""
        rate_mps = self.rate_mps(start_s, end_s, satellite, elevation_rad)
        return USUAL_PPM if rate_mps is None else _QUIET_PPM + _PPM_PER_MPS * rate_mps

    def rate_mps(self, start_s: float, end_s: float, satellite: Ints, elevation_rad: Floats) -> float | None:
        """The RMS rate of their delays, straight up on L1. None if it was not seen."""
        mapping = np.full(SATELLITES, np.nan)
        mapping[satellite] = ionosphere_mapping(elevation_rad)
        first_s, last_s = start_s - _LONGEST_STEP_S, end_s + _LONGEST_STEP_S
        near = [one for one in self._samples if first_s <= one.time_ns / SECOND_NS <= last_s]
        steps = [(before, after) for before, after in pairwise(near) if after.seconds_since(before) <= _LONGEST_STEP_S]
        rates_mps = np.concatenate([[], *(now.rates_mps(then, mapping[now.names >> 12]) for then, now in steps)])
        return typical_rate(rates_mps) if len(rates_mps) else None
