"""How disturbed the ionosphere is, from how fast it changes above the base.

The base's geometry-free phase owes nothing to the rover's position or integers, so a wrong fix cannot feed it.
"""

from math import sqrt

from lanefix_models.compat import const
from lanefix_models.gpstime import diff_ms
from lanefix_rover.engine import bounds, limits
from lanefix_rover.engine.sky.signals import by_band, signal_of, signed_ticks, slots_of
from lanefix_rover.kernels.arrays import floats, np
from lanefix_rover.kernels.chosen import count, median
from lanefix_rover.records import TICK_M

TYPE_CHECKING = False
if TYPE_CHECKING:
    from lanefix_rover.engine.estimation.shell import Shell
    from lanefix_rover.engine.records import Snapshot
    from lanefix_rover.kernels.arrays import Array

_NAMES_A_KEY = const(64)  # room for the second signal's number beside the first one's key
_DRIFT_GAIN = const(8.0)  # a change has twice the variance of a value, and slant and second band double its sigma


class Ionosphere:
    """`ppm` is the sigma of the vertical delay on L1 between two receivers, over their distance.

    `lasting_s` is its correlation time, and `rate_m_s` how fast that delay changes above the base.
    """

    def __init__(self) -> None:
        self._set_rate(limits.IONOSPHERE_FIRST_M_S)
        self.ppm = self._by_rate_ppm
        self._before: dict[int, int] = {}  # the geometry-free phase of each pair of signals, in ticks
        self._before_ms = -1
        self._watched_s = 0.0
        self._shell: "Shell | None" = None

    def even_delays_m(self, epoch: "Snapshot") -> "Array":
        """What it would add to each single difference if it had no gradients."""
        if not self._shell:
            from lanefix_rover.engine.estimation.shell import Shell

            self._shell = Shell()
        return self._shell.delays_m(epoch)

    def widen(self, vertical_ppm: "Array", used: "Array") -> None:
        """Take in the filter's own estimates. They may only widen the prior, which never favours a wrong fix."""
        estimates, found = float(count(used)), 0.0
        if estimates >= bounds.LEAST_SATELLITES:
            found = sqrt(np.dot(vertical_ppm * vertical_ppm, used) / estimates)
        self.ppm = min(max(self._by_rate_ppm, found), limits.IONOSPHERE_WIDENING * self._by_rate_ppm)

    def drift_m2(self, baseline_m: float, passed_s: float) -> float:
        """The variance that its change in this time adds to a position which the phases carry, on each axis."""
        return _DRIFT_GAIN * (1e-6 * self.ppm * baseline_m) ** 2 * min(passed_s / self.lasting_s, 1.0)

    def watch(self, epoch: "Snapshot", obliquity: "Array") -> None:
        """Take in the base's phases."""
        passed_ms = diff_ms(epoch.base_tow_ms, self._before_ms)
        if (
            self._before_ms >= 0 and 0 <= passed_ms < 1000 * limits.CORRELATION_S - limits.TAG_SLACK_MS
        ):  # or noise shows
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
        if len(changes) > 2 and 0 < passed_ms < 1000 * limits.IONOSPHERE_S:
            self._learn(abs(floats(changes)) * (1000 * TICK_M / passed_ms))

    def _learn(self, rates_m_s: "Array") -> None:
        typical = median(rates_m_s, rates_m_s)
        if typical > limits.IONOSPHERE_WILDEST_M_S:
            return
        rates_m_s = np.minimum(rates_m_s, limits.TEST_SIGMAS * typical)  # one satellite may have slipped
        self._watched_s = min(self._watched_s + limits.CORRELATION_S, limits.IONOSPHERE_S)
        share = limits.CORRELATION_S / self._watched_s
        self._set_rate(sqrt(self.rate_m_s**2 * (1.0 - share) + float(np.mean(rates_m_s * rates_m_s)) * share))

    def _set_rate(self, rate_m_s: float) -> None:
        growth = min(1.0 + rate_m_s / limits.IONOSPHERE_STEEP_M_S, limits.IONOSPHERE_MOST_GROWTH)
        self.rate_m_s: float = rate_m_s
        self._by_rate_ppm: float = max(limits.IONOSPHERE_PPM_PER_M_S * rate_m_s * growth, limits.IONOSPHERE_LEAST_PPM)
        self.lasting_s: float = limits.IONOSPHERE_S * growth**3
