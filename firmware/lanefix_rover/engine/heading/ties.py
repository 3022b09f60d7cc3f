"""The arcs whose whole cycles are known, and the baseline that they give in each epoch.

Nothing is carried: every epoch's phases must fit their integers, and must be enough to show a slip.
"""

from math import sqrt

from lanefix_rover import reasons
from lanefix_rover.engine import bounds, limits
from lanefix_rover.engine.fixing.acceptance import is_protected, variance_factor
from lanefix_rover.engine.fixing.reliability import Reliability
from lanefix_rover.engine.sky.signals import by_satellite
from lanefix_rover.engine.tracking.fit import Fit
from lanefix_rover.kernels.arrays import cells, integers, largest, np, overwrite, zeros
from lanefix_rover.kernels.chosen import count, fill, mark
from lanefix_rover.kernels.layout import SLOTS

TYPE_CHECKING = False
if TYPE_CHECKING:
    from lanefix_rover.engine.tracking.arcs import Arcs
    from lanefix_rover.engine.tracking.reading import Reading
    from lanefix_rover.kernels.arrays import Array


def fixable(arcs: "Arcs", reading: "Reading", phase_m2: "Array") -> "Array":
    """1 for the phases that should be whole cycles, and are precise enough to show it.

    GLONASS's never are: two receivers may differ on each of its channels.
    """
    channels = reading.channels
    is_sharp = phase_m2 < (channels.wavelength_m * (limits.NEAR_CYCLES / limits.DOWNWEIGHT_SIGMAS * 2)) ** 2
    return arcs.measured * (1.0 - arcs.half_open) * (1.0 - channels.glonass) * is_sharp


class Ties:
    """While it `has_fix`, `fit` leads from the carried baseline to the fixed one, under the variance factor `factor`.

    `fault_m` is how far, across and up, an undetected fault of one satellite could have moved that.
    """

    def __init__(self, arcs: "Arcs", reading: "Reading") -> None:
        self._arcs, self._reading = arcs, reading
        self.fit, self._whole_m, self._tied = Fit(), zeros(SLOTS), zeros(SLOTS)
        self._serials, self._kept = integers(SLOTS), bytearray(SLOTS)
        self.release()

    def release(self) -> None:
        """Know no integer."""
        fill(self._tied, 0.0)
        fill(self.fit.weights, 0.0)
        self.has_fix = self.is_ample = False
        self.fault_m, self.factor, self._period = (0.0, 0.0), 1.0, -1

    def adopt(self, found: list[tuple[int, int, float]]) -> None:
        """Take a search's integers: each one's slot, its arc's serial number, and its cycles in metres."""
        for slot, serial, whole_m in found:
            self._tie(slot, serial, whole_m)
        self.has_fix = bool(found)

    def follow(self, phase_m2: "Array", tow_ms: int) -> int:
        """Fit the baseline to an epoch's phases, and tie the new arcs. Returns 0, or why the integers were given up."""
        arcs, fit, tied = self._arcs, self.fit, self._tied
        if arcs.serials != self._serials:
            for slot in range(SLOTS):
                if arcs.serials[slot] != self._serials[slot]:
                    self._serials[slot], cells(tied)[slot] = arcs.serials[slot], 0.0
        wanted = fixable(arcs, self._reading, phase_m2)
        overwrite(fit.weights, wanted * tied / phase_m2)
        refusal = self._screen(arcs.phase_m - self._whole_m, tow_ms // bounds.REFRESH_MS)
        if not refusal and count(wanted) > count(fit.weights):
            refusal = self._widen(wanted, phase_m2)
        if refusal:
            self.release()
        return refusal

    def _screen(self, left_m: "Array", period: int) -> int:
        """A phase that misses its integer loses it, while the rest could hardly agree by chance."""
        fit, slopes, channels = self.fit, self._reading.slopes, self._reading.channels
        for doubts in range(bounds.MOST_PASSES):
            if count(by_satellite(fit.weights, channels.twins)) <= bounds.LEAST_SATELLITES:
                return reasons.TOO_FEW_PHASES
            fit.solve(slopes, left_m, channels.members)
            if largest(fit.tests) < limits.TEST_SIGMAS**2:
                self.factor = variance_factor(*fit.misfit(), limits.LEAST_VARIANCE_FACTOR)
                if mark(self._kept, fit.weights) or period != self._period or doubts:
                    rest, self._period = Reliability(fit, slopes, channels.members, channels.twins), period
                    self.fault_m, chance = rest.phase_fault_m(), rest.chance()
                    self.is_ample = chance < limits.AMPLE_RATE
                    if doubts and chance * 2**doubts > limits.MISBLAME_RATE:
                        break
                if self.factor > limits.CHI_SQUARE / 2:
                    break
                return 0 if is_protected(*self.fault_m) else reasons.TOO_FEW_PHASES
            worst = int(np.argmax(fit.tests))
            fit.weights[worst] = self._tied[worst] = 0.0
        return reasons.RESIDUALS_TOO_LARGE

    def _widen(self, wanted: "Array", phase_m2: "Array") -> int:
        """Tie the phases that lie near an integer. They count from the next epoch. If many do not, the fix is wrong."""
        fit, arcs, channels = self.fit, self._arcs, self._reading.channels
        tied_groups, strays, held = np.dot(channels.members, fit.weights).tolist(), 0, count(fit.weights)
        loose = wanted * (fit.weights == 0)
        for _, slot in sorted(
            [(cells(phase_m2)[slot], slot) for slot, is_loose in enumerate(cells(loose)) if is_loose]
        ):
            group, wavelength_m = channels.groups[slot], cells(channels.wavelength_m)[slot]
            sigma_m = sqrt(cells(phase_m2)[slot] + cells(fit.variances)[slot] * self.factor)
            if not tied_groups[group]:  # the group's clock takes whatever its first has
                tied_groups[group] = -1.0
                self._untie_group(group)
                self._tie(slot, arcs.serials[slot], 0.0)
            elif tied_groups[group] > 0 and limits.TEST_SIGMAS * sigma_m < 0.5 * wavelength_m:
                left_m = cells(fit.residuals)[slot]
                whole_m = wavelength_m * round(left_m / wavelength_m)
                if abs(left_m - whole_m) < min(limits.DOWNWEIGHT_SIGMAS * sigma_m, limits.NEAR_CYCLES * wavelength_m):
                    self._tie(slot, arcs.serials[slot], cells(self._whole_m)[slot] + whole_m)
                    held += 1
                else:
                    strays += 1
        share = limits.LEAST_SHARE if self.is_ample else (1 + limits.LEAST_SHARE) / 2
        return reasons.RESIDUALS_TOO_LARGE if held < share * (held + strays) else 0

    def _untie_group(self, group: int) -> None:
        """Those that are absent were counted from another first."""
        for slot, own in enumerate(self._reading.channels.groups):
            if own == group:
                cells(self._tied)[slot] = 0.0

    def _tie(self, slot: int, serial: int, whole_m: float) -> None:
        self._serials[slot], cells(self._whole_m)[slot], cells(self._tied)[slot] = serial, whole_m, 1.0
