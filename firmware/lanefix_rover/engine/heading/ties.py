"""The arcs whose ambiguities are known, and the baseline that they give in each epoch.

Nothing is carried: every epoch's phases must fit their ambiguities, and must be enough to show a slip. A phase that
cannot be a whole number of cycles is tied too, at the value that the fixed baseline gives it. It then helps to check
the others, but it is no evidence for their integers.
"""

from math import sqrt

from lanefix_rover import reasons
from lanefix_rover.engine import bounds, limits
from lanefix_rover.engine.fixing.acceptance import is_protected, variance_factor
from lanefix_rover.engine.fixing.reliability import Reliability
from lanefix_rover.engine.sky.signals import by_satellite
from lanefix_rover.engine.tracking.fit import Fit
from lanefix_rover.kernels.arrays import cells, floats, integers, largest, np, overwrite, zeros
from lanefix_rover.kernels.chosen import count, fill, mark
from lanefix_rover.kernels.layout import SLOTS

TYPE_CHECKING = False
if TYPE_CHECKING:
    from lanefix_rover.engine.tracking.arcs import Arcs
    from lanefix_rover.engine.tracking.reading import Reading
    from lanefix_rover.engine.tracking.scratch import Scratch
    from lanefix_rover.kernels.arrays import Array

_WHOLE = 1.0  # the share of its weight that a phase has with an integer
_MEASURED = 0.25  # and with an ambiguity that has the noise of the epoch in which it was measured


def fixable(arcs: "Arcs", reading: "Reading") -> "Array":
    """1 for the phases that should be whole cycles. GLONASS's are not: two receivers may differ on each channel."""
    return arcs.measured * (1.0 - arcs.half_open) * (1.0 - reading.channels.glonass)


class Ties:
    """While it `has_fix`, `fit` leads from the carried baseline to the fixed one, under the variance factor `factor`.

    `fault_m` is how far, across and up, an undetected fault of one satellite could have moved that.
    """

    def __init__(self, arcs: "Arcs", reading: "Reading", scratch: "Scratch") -> None:
        self._arcs, self._reading, self._left_m = arcs, reading, scratch.vectors[0]
        self.fit, self._ambiguity_m, self._shares = Fit(), zeros(SLOTS), zeros(SLOTS)
        self._serials, self._kept = integers(SLOTS), bytearray(SLOTS)
        self.release()

    def release(self) -> None:
        """Know no ambiguity."""
        fill(self._shares, 0.0)
        fill(self.fit.weights, 0.0)
        self.has_fix = self.is_ample = False
        self.fault_m, self.factor, self._period = (0.0, 0.0), 1.0, -1

    def adopt(self, found: list[tuple[int, int, float]]) -> None:
        """Take a search's integers: each one's slot, its arc's serial number, and its cycles in metres."""
        for slot, serial, whole_m in found:
            self._serials[slot] = serial
            self._tie(slot, whole_m, _WHOLE)
        self.has_fix = bool(found)

    def follow(self, phase_m2: "Array", period: int, is_thorough: bool) -> int:
        """Fit the baseline to an epoch's phases, and tie the new arcs. Returns 0, or why the integers were given up.

        If thorough, it also looks again at the phases that have no integer although they should. `fault_m` is
        worked out afresh in each `period`.
        """
        arcs, fit, shares = self._arcs, self.fit, self._shares
        if arcs.serials != self._serials:
            for slot in range(SLOTS):
                if arcs.serials[slot] != self._serials[slot]:
                    self._serials[slot], cells(shares)[slot] = arcs.serials[slot], 0.0
        shares *= arcs.measured  # meanwhile its group may begin to count from another zero
        overwrite(fit.weights, shares)
        fit.weights /= phase_m2
        overwrite(self._left_m, arcs.phase_m)
        self._left_m -= self._ambiguity_m
        refusal = self._screen(period)
        if not refusal and (is_thorough or count(shares) < count(arcs.measured)):
            refusal = self._widen(phase_m2)
        if refusal:
            self.release()
        return refusal

    def _screen(self, period: int) -> int:
        """A phase that misses its ambiguity loses it, as long as the rest could hardly agree by chance."""
        fit, slopes, channels = self.fit, self._reading.slopes, self._reading.channels
        for doubts in range(bounds.MOST_PASSES):
            is_new = mark(self._kept, fit.weights) or period != self._period
            if (
                is_new
                and count(by_satellite(floats(self._shares == _WHOLE), channels.twins)) <= bounds.LEAST_SATELLITES
            ):
                return reasons.TOO_FEW_PHASES
            fit.solve(slopes, self._left_m, channels.members)
            if largest(fit.tests) < limits.TEST_SIGMAS**2:
                self.factor = variance_factor(*fit.misfit(), limits.LEAST_VARIANCE_FACTOR)
                if is_new:
                    rest, self._period = Reliability(fit, slopes, channels.members, channels.twins), period
                    self.fault_m, self.is_ample = rest.phase_fault_m(), rest.chance() < limits.AMPLE_RATE
                is_unsure = (doubts or self._arcs.has_slipped) and not self.is_ample  # of which phase is to blame
                if is_unsure or self.factor > limits.CHI_SQUARE / 2:
                    break
                return 0 if is_protected(*self.fault_m) else reasons.TOO_FEW_PHASES
            worst = int(np.argmax(fit.tests))
            fit.weights[worst] = self._shares[worst] = 0.0
        return reasons.RESIDUALS_TOO_LARGE

    def _widen(self, phase_m2: "Array") -> int:
        """Tie the other phases, from the next epoch on. If many that should be whole are not, the fix is wrong."""
        fit, arcs, channels, shares = self.fit, self._arcs, self._reading.channels, self._shares
        whole = floats(shares == _WHOLE)
        if count(whole) == count(arcs.measured):
            return 0
        wanted = fixable(arcs, self._reading)
        loose = arcs.measured * (shares == 0) + wanted * (shares == _MEASURED)
        if not count(loose):
            return 0
        variances_m2, strays, agreeing = cells(phase_m2), 0, count(whole)
        fresh = None if self.is_ample else wanted * (shares == 0)
        zeros_m = {channels.groups[slot]: cells(self._ambiguity_m)[slot] for slot in _slots_in(whole)}
        for _, slot in sorted([(variances_m2[slot], slot) for slot in _slots_in(loose)]):
            group, wavelength_m = channels.groups[slot], cells(channels.wavelength_m)[slot]
            measured_m = cells(self._ambiguity_m)[slot] + cells(fit.residuals)[slot]
            if not cells(shares)[slot]:
                self._tie(slot, measured_m, _MEASURED)
            # A group with no weight has no clock, and so no variance that means anything.
            sigma_m = sqrt(variances_m2[slot] + min(cells(fit.variances)[slot], fit.spread_m2) * self.factor)
            if not cells(wanted)[slot] or limits.DOWNWEIGHT_SIGMAS * sigma_m > 2 * limits.NEAR_CYCLES * wavelength_m:
                continue
            if group not in zeros_m:
                zeros_m[group], agreeing = measured_m, agreeing - 1
            whole_m = zeros_m[group] + wavelength_m * round((measured_m - zeros_m[group]) / wavelength_m)
            if abs(measured_m - whole_m) < min(limits.DOWNWEIGHT_SIGMAS * sigma_m, limits.NEAR_CYCLES * wavelength_m):
                self._tie(slot, whole_m, _WHOLE)
                agreeing += 1
            elif abs(measured_m - whole_m) > max(limits.DOWNWEIGHT_SIGMAS * sigma_m, limits.NEAR_CYCLES * wavelength_m):
                strays += 1
        # A measured ambiguity has any error that the baseline had. Several would hide it, and seem to check it.
        if fresh is not None and count(fresh * (shares == _MEASURED)) > max(count(fresh * (shares == _WHOLE)), 1):
            return reasons.CONVERGING
        share = limits.LEAST_SHARE if self.is_ample else (1 + limits.LEAST_SHARE) / 2
        return reasons.RESIDUALS_TOO_LARGE if agreeing < share * (agreeing + strays) else 0

    def _tie(self, slot: int, ambiguity_m: float, share: float) -> None:
        cells(self._ambiguity_m)[slot], cells(self._shares)[slot] = ambiguity_m, share


def _slots_in(marks: "Array") -> list[int]:
    return [slot for slot, is_in in enumerate(cells(marks)) if is_in]
