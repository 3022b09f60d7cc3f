"""The second antenna's measurements less the first's: their variances, and the fit of the pseudoranges."""

from math import radians, sin, sqrt

from lanefix_models import noise
from lanefix_rover.engine import bounds, heading_limits, limits
from lanefix_rover.engine.estimation.noise import Noise, robust_shares
from lanefix_rover.engine.records import Snapshot
from lanefix_rover.engine.tracking.fit import Fit
from lanefix_rover.engine.tracking.screening import screen_code
from lanefix_rover.engine.tracking.variances import dimming, write_level
from lanefix_rover.kernels.arrays import largest, np, overwrite, zeros
from lanefix_rover.kernels.chosen import count, keep_above, keep_within, mark
from lanefix_rover.kernels.layout import SLOTS

TYPE_CHECKING = False
if TYPE_CHECKING:
    from lanefix_rover.engine.heading.antenna import Antenna
    from lanefix_rover.engine.tracking.arcs import Arcs
    from lanefix_rover.engine.tracking.reading import Reading
    from lanefix_rover.engine.tracking.scratch import Scratch
    from lanefix_rover.kernels.arrays import Array
    from lanefix_rover.options import Options


class Differences:
    """`used` is 1 for the slots in use. `phase_m2` and `change_m2` are as in `Variances`, and are never changed.

    `epoch` has what the first engine's noise model needs to know.
    """

    def __init__(self, first: "Reading", second: "Antenna", scratch: "Scratch") -> None:
        self._first, self._second, self._scratch = first, second, scratch
        self.fit, self.noise, self.epoch = Fit(), Noise(), Snapshot()
        self.used, self._heard = zeros(SLOTS), bytearray(SLOTS)

    def reset(self, options: "Options") -> None:
        """Go by the model alone, and take the masks from these options. Comes before any other call."""
        self._least_sin = max(sin(radians(options.elevation_mask_deg)), bounds.LOWEST_SIN + bounds.DAMPING)
        self._least_dbhz, self._is_stale = options.cn0_mask_dbhz, True
        self.noise.reset()

    def solve(self, is_careful: bool) -> bool:
        """Fit the latest readings; if careful, again with less weight on the worst. False if there is no baseline."""
        first, second, used, fit = self._first, self._second.reading, self.used, self.fit
        overwrite(used, first.present)
        used *= second.present
        keep_above(used, second.sin_el, self._least_sin)
        for reading in (first, second) if self._least_dbhz else ():
            used *= (reading.cn0_dbhz >= self._least_dbhz) + (reading.cn0_dbhz == 0)
        if mark(self._heard, used) or self._is_stale:
            self._assess()
        overwrite(fit.weights, used)
        fit.weights /= self._code_m2
        code_m = self._scratch.vectors[0]
        overwrite(code_m, second.code_m)
        code_m -= first.code_m
        if not screen_code(fit, second.slopes, code_m, first.channels.members):
            return False
        if is_careful and largest(fit.tests) > limits.DOWNWEIGHT_SIGMAS**2:
            fit.weights *= robust_shares(fit.tests)
            fit.solve(second.slopes, code_m, first.channels.members)
        keep_within(used, fit.residuals, bounds.MISDATING_CODE_M)
        return True

    def learn(self, arcs: "Arcs", fixed: "Fit", passed_s: float) -> None:
        """Learn the noise from this epoch's fits, as one of so many seconds. `fixed` may have no weights."""
        epoch, fit, members = self.epoch, self.fit, self._first.channels.members
        epoch.code_fit, epoch.code_weights, epoch.members = fit.table, fit.weights, members
        epoch.since_update_s, epoch.unbroken_arcs, epoch.slip_tests = passed_s, arcs.unbroken, arcs.change.tests
        self.noise.learn_code(epoch)
        self.noise.learn_changes(epoch)
        integers = count(fixed.weights) - count(np.dot(members, fixed.weights))
        self.noise.learn_phase(epoch, fixed.residuals, fixed.weights, integers)
        self._is_stale = True

    def _assess(self) -> None:
        """Either antenna may be the one that is shaded, so the weaker takes the place of the model's rover."""
        first, second, channels, factors = self._first, self._second.reading, self._first.channels, self.noise
        first_dbhz, second_dbhz, _ = self._scratch.vectors
        write_level(first_dbhz, first, channels.codeless)
        write_level(second_dbhz, second, self._second.codeless)
        weak = noise.weakness(np.maximum(first_dbhz, second_dbhz), np.minimum(first_dbhz, second_dbhz))
        dimmed, sin_el = np.maximum(dimming(first_dbhz, first), dimming(second_dbhz, second)), second.sin_el
        east, north, up = self._second.baseline_m.tolist()
        length_m = self.epoch.baseline_m = sqrt(east * east + north * north + up * up)
        modelled_m2 = noise.code_variance_m2(sin_el, weak) * dimmed + channels.glonass * limits.GLONASS_CODE_M2
        self.epoch.modelled_code_m2 = modelled_m2
        self._code_m2: "Array" = modelled_m2 * factors.code_factors
        phase_m2 = noise.phase_variance_m2(sin_el, weak) * factors.phase_factor
        self.change_m2: "Array" = phase_m2 * factors.change_factor
        air_m = noise.obliquity(sin_el) * channels.dispersion * (1e-6 * heading_limits.IONOSPHERE_PPM * length_m)
        air_m += limits.TROPOSPHERE_PER_HEIGHT * abs(up) / sin_el
        self.phase_m2: "Array" = phase_m2 * np.sqrt(dimmed) + air_m * air_m
        self._is_stale = False
