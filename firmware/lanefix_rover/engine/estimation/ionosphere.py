"""How disturbed the ionosphere is, from how fast it changes above the base.

The base's geometry-free phase owes nothing to the rover's position or integers, so a wrong fix cannot feed it.
"""

from math import sqrt

from lanefix_models.compat import const
from lanefix_models.gpstime import diff_ms
from lanefix_rover.engine import limits
from lanefix_rover.engine.sky.signals import by_band, signal_of, signed_ticks, slots_of
from lanefix_rover.kernels.arrays import floats, np
from lanefix_rover.kernels.chosen import count, median
from lanefix_rover.records import TICK_M

TYPE_CHECKING = False
if TYPE_CHECKING:
    from lanefix_rover.engine.records import Snapshot
    from lanefix_rover.kernels.arrays import Array

_RATE_UNIT = const(3e7)  # from metres a millisecond to millimetres in 30 s
_NAMES_A_KEY = const(64)  # room for the second signal's number beside the first one's key


class Ionosphere:
    """`ppm` is the sigma of the vertical delay on L1 between two receivers, over their distance.

    `lasting_s` is its correlation time.
    """

    def __init__(self) -> None:
        self.ppm = self._by_rate_ppm = limits.IONOSPHERE_FIRST_PPM
        self.lasting_s = limits.IONOSPHERE_S
        self._before: dict[int, int] = {}  # the geometry-free phase of each pair of signals, in ticks
        self._before_ms = -1
        self._mean_square = 0.0
        self._spans = 0

    def widen(self, vertical_ppm: "Array", used: "Array") -> None:
        """Take in the filter's own estimates. They may only widen the prior, which never favours a wrong fix."""
        estimates, found = float(count(used)), 0.0
        if estimates >= limits.IONOSPHERE_ESTIMATES:
            found = sqrt(np.dot(vertical_ppm * vertical_ppm, used) / estimates)
        self.ppm = min(max(self._by_rate_ppm, found), limits.IONOSPHERE_WIDENING * self._by_rate_ppm)

    def watch(self, epoch: "Snapshot", obliquity: "Array") -> None:
        """Take in the base's phases."""
        passed_ms = diff_ms(epoch.base_tow_ms, self._before_ms)
        if self._before_ms >= 0 and 0 <= passed_ms < limits.RATE_SPAN_MS:
            return
        now, changes, phases, locks_ms = {}, [], epoch.base_phase_ticks, epoch.base_locks_ms
        lower, higher = by_band(epoch.dispersion)
        for channel, scale in enumerate((by_band(obliquity)[1] * (higher - lower)).tolist()):
            first, second = slots_of(channel)
            if epoch.base_flags[first] and epoch.base_flags[second]:
                name = _NAMES_A_KEY * epoch.base_keys[first] + signal_of(epoch.base_keys[second])
                now[name] = signed_ticks(phases[first] - phases[second])
                if name in self._before and min(locks_ms[first], locks_ms[second]) >= passed_ms // 2:
                    changes.append(signed_ticks(now[name] - self._before[name]) / scale)
        self._before, self._before_ms = now, epoch.base_tow_ms
        if len(changes) >= limits.RATE_SATELLITES and 0 < passed_ms < limits.RATE_LONGEST_SPANS * limits.RATE_SPAN_MS:
            self._learn(abs(floats(changes)) * (_RATE_UNIT * TICK_M / passed_ms))

    def _learn(self, rates_mm: "Array") -> None:
        typical_mm = median(rates_mm, rates_mm)
        if typical_mm > limits.RATE_WILDEST_MM:
            return
        rates_mm = np.minimum(rates_mm, limits.RATE_OVER_MEDIAN * typical_mm)
        self._spans = min(self._spans + 1, limits.RATE_MEMORY_SPANS)
        self._mean_square += (float(np.mean(rates_mm * rates_mm)) - self._mean_square) / self._spans
        rms_mm = sqrt(self._mean_square)
        growth = min(1.0 + rms_mm / limits.IONOSPHERE_STEEP_MM, limits.IONOSPHERE_MOST_GROWTH)
        self._by_rate_ppm = max(limits.IONOSPHERE_PPM_PER_MM * rms_mm * growth, limits.IONOSPHERE_LEAST_PPM)
        self.lasting_s = limits.IONOSPHERE_S * growth**3
