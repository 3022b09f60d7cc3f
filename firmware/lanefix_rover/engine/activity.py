"""How disturbed the ionosphere is, from how fast it changes above the base.

The base's geometry-free phase owes nothing to the rover's position or integers, so a wrong fix cannot feed it.
"""

from math import sqrt

from lanefix_models.compat import const
from lanefix_models.gpstime import diff_ms
from lanefix_rover.engine import limits
from lanefix_rover.kernels.arrays import floats, median, np
from lanefix_rover.records import TICK_M

TYPE_CHECKING = False
if TYPE_CHECKING:
    from lanefix_rover.engine.channels import Channels
    from lanefix_rover.engine.reading import Reading
    from lanefix_rover.kernels.arrays import Array

_MASK = const((1 << 30) - 1)
_HALF = const(1 << 29)
_SPAN_MS = const(29_500)
_WILDEST_MM = const(200.0)  # in 30 s. Past this the base has restarted without saying so.
_MOST_GROWTH = const(1.6)  # as far as the recorded sets go
_MEMORY = const(20)  # spans


class Activity:
    """`ppm` is the sigma of the vertical delay on L1 between two receivers, over their distance.

    `lasting_s` is its correlation time.
    """

    def __init__(self) -> None:
        self.ppm = self._by_rate_ppm = limits.IONOSPHERE_FIRST_PPM
        self.lasting_s = limits.IONOSPHERE_S
        self._before: dict[int, int] = {}
        self._before_ms = -1
        self._mean_square = 0.0
        self._spans = 0

    def heed(self, vertical_ppm: "Array", used: "Array") -> None:
        """Take in the filter's own estimates. They may only widen the prior, which never favours a wrong fix."""
        count = float(np.sum(used))
        found = sqrt(np.dot(vertical_ppm * vertical_ppm, used) / count) if count > 3 else 0.0
        self.ppm = min(max(self._by_rate_ppm, found), 3.0 * self._by_rate_ppm)

    def watch(self, base: "Reading", tow_ms: int, channels: "Channels", obliquity: "Array") -> None:
        """Take in a base epoch."""
        passed_ms = diff_ms(tow_ms, self._before_ms)
        if self._before_ms >= 0 and 0 <= passed_ms < _SPAN_MS:
            return
        now, rates = {}, []
        scales = (obliquity[1::2] * (channels.dispersion[1::2] - channels.dispersion[0::2])).tolist()
        for channel, scale in enumerate(scales):
            slot = 2 * channel
            if base.flags[slot] and base.flags[slot + 1]:
                name = channels.base_keys[slot] * 32 + (channels.base_keys[slot + 1] & 31)
                now[name] = base.phase_ticks[slot] - base.phase_ticks[slot + 1] & _MASK
                if name in self._before and min(base.locks_ms[slot], base.locks_ms[slot + 1]) >= passed_ms // 2:
                    rates.append((((now[name] - self._before[name] & _MASK) - _HALF & _MASK) - _HALF) / scale)
        self._before, self._before_ms = now, tow_ms
        if len(rates) >= 3 and 0 < passed_ms < 10 * _SPAN_MS:
            mm = abs(floats(rates)) * (3e7 * TICK_M / passed_ms)
            typical_mm = median(mm, mm)
            if typical_mm > _WILDEST_MM:
                return
            mm = np.minimum(mm, 5.0 * typical_mm)  # slips
            self._spans = min(self._spans + 1, _MEMORY)
            self._mean_square += (float(np.mean(mm * mm)) - self._mean_square) / self._spans
            rms_mm = sqrt(self._mean_square)
            growth = min(1.0 + rms_mm / limits.IONOSPHERE_STEEP_MM, _MOST_GROWTH)
            self._by_rate_ppm = max(limits.IONOSPHERE_PPM_PER_MM * rms_mm * growth, limits.IONOSPHERE_LEAST_PPM)
            self.lasting_s = limits.IONOSPHERE_S * growth**3
