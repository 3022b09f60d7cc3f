"""Arcs: stretches of a slot's single-difference phase with one ambiguity.

Each arc has whole cycles taken out as integers, so that what is left is a few metres. It also carries its phase
forward, less the position and its group's clock. The next epoch's phase is tested against that.
"""

from math import sqrt

from lanefix_models.compat import const
from lanefix_rover import reasons
from lanefix_rover.engine import limits
from lanefix_rover.engine.screening import screen_phase
from lanefix_rover.kernels import ticks
from lanefix_rover.kernels.arrays import cells, floats, integers, np, zeros
from lanefix_rover.kernels.layout import FLAGGED, HALF_OPEN, MEASURED, SLOTS
from lanefix_rover.records import TICK_M

TYPE_CHECKING = False
if TYPE_CHECKING:
    from lanefix_rover.engine.channels import Channels
    from lanefix_rover.engine.fit import Fit
    from lanefix_rover.engine.reading import Reading
    from lanefix_rover.kernels.arrays import Array

_MASK = const((1 << 30) - 1)
_HALF = const(1 << 29)
_GAP_S = const(15.0)  # an arc outlives a gap this long, or one missed epoch
_YOUNG_S = const(5.0)
_LOOSE_MOVE_M = const(0.1)  # a move known no better than this came from pseudoranges, not from phases
_LARGEST_REPAIR_M = const(3000.0)  # past this, floats no longer hold the fraction of a cycle


class Arcs:
    """The arc in each slot. `ended` and `begun` list slots until the filter takes note."""

    def __init__(self, channels: "Channels") -> None:
        self._channels = channels
        self.alive = bytearray(SLOTS)
        self.cycles = [0] * SLOTS
        self.keys = [0] * SLOTS
        self.ended: list[int] = []
        self.begun: list[int] = []
        self.events: list[tuple[int, int, int]] = []
        self.phase_m = zeros(SLOTS)  # less whole cycles, the fitted move and the group's clock
        self.measured = zeros(SLOTS)
        self.half_open = zeros(SLOTS)
        self.age_s = zeros(SLOTS)
        self._offsets = integers(SLOTS)  # `cycles` in ticks
        self._words = integers(2 * SLOTS)
        self._carried_m = zeros(SLOTS)
        self._carried_m2 = zeros(SLOTS)
        self._gap_s = zeros(SLOTS)

    def end(self, slot: int, reason: int) -> None:
        """End an arc, if there is one. A reason of 0 goes unreported."""
        if self.alive[slot]:
            self.alive[slot] = 0
            if slot in self.begun:
                self.begun.remove(slot)
            self.ended.append(slot)
            if reason:
                self._note(reason, slot)

    def wait(self, passed_s: float) -> None:
        """Let time pass, and end the arcs that have been silent too long."""
        self.measured = zeros(SLOTS)
        self._gap_s += passed_s
        self.age_s += passed_s
        longest_s = max(_GAP_S, 2.1 * passed_s)
        if np.max(self._gap_s * np.frombuffer(self.alive, dtype=np.uint8)) > longest_s:
            for slot, gap_s in enumerate(self._gap_s.tolist()):
                if gap_s > longest_s:
                    self.end(slot, reasons.SIGNAL_LOST)

    def follow(
        self, rover: "Reading", base: "Reading", used: "Array", m2: "Array", drift_m_s: "Array", code: "Fit"
    ) -> "Fit":
        """Take in an epoch's phases, find and mend slips, and begin new arcs. Returns the fit of the move.

        `m2` is the variance of each phase, and `drift_m_s` how fast its unmodelled errors change.
        """
        members = self._channels.members
        phase_m, steady, others = self._difference(rover, base, used)
        phase_m -= self._carried_m
        phase_m *= self.measured
        variances = drift_m_s * self._gap_s
        variances *= variances
        variances += m2
        variances += self._carried_m2
        # Weak signals that the receiver flags in every epoch are no sign of a mass slip.
        lasting = np.maximum(steady, self.measured * (self.age_s > _YOUNG_S)) if others else steady
        fit = screen_phase(rover.slopes, phase_m, steady / variances, members, code, np.sum(lasting))
        if not np.max(fit.weights) and np.max(steady) and sum(self.alive) > 1.5 * np.sum(self.measured):
            self.measured = zeros(SLOTS)  # too few to tell which slipped: wait for the absent arcs to return
            return fit
        self.phase_m = fit.residuals + self._carried_m * self.measured
        if np.sum(fit.weights > 0) < np.sum(steady):
            others += [slot for slot, lost in enumerate((steady * (fit.weights == 0)).tolist()) if lost]
        if others:
            self._mend(others, fit, variances, rover, base)
        missing = 1.0 - self.measured
        for carried, latest in ((self._carried_m, self.phase_m), (self._carried_m2, m2)):
            carried *= missing
            carried += latest * self.measured
        self._gap_s *= missing
        spread_m2 = fit.spread_m2
        if spread_m2 > _LOOSE_MOVE_M**2:  # absent arcs are carried from a position that this one is not tied to
            self._carried_m2 += missing * spread_m2
            if np.sum(fit.weights > 0) < np.sum(steady):  # what slipped these may have slipped those, now unseen
                for slot, is_missing in enumerate(missing.tolist()):
                    if is_missing:
                        self.end(slot, reasons.SLIP_DETECTED)
        return fit

    def shift(self, slopes: "Array", move_m: "Array") -> None:
        """The position has been corrected by this much since `follow`."""
        self._carried_m -= np.dot(slopes.transpose(), move_m)

    def _difference(self, rover: "Reading", base: "Reading", used: "Array") -> "tuple[Array, Array, list[int]]":
        """The phases in metres, 1 for each arc that goes on unflagged, and the slots that are new or flagged."""
        clock = rover.clock_ticks - base.clock_ticks & _MASK
        words, others = self._words, []
        arguments = (rover.words, base.words), (bytes(used > 0), self.alive, self._offsets), clock
        if ticks.difference(words, *arguments):
            others = [slot for slot, state in enumerate(words[SLOTS:]) if state & FLAGGED]
            new = [slot for slot in others if not self.alive[slot]]
            for slot in new:
                lead = rover.phase_ticks[slot] - rover.code_ticks[slot] & _MASK
                lead = (
                    (lead - (base.phase_ticks[slot] - base.code_ticks[slot] & _MASK) & _MASK) - _HALF & _MASK
                ) - _HALF
                self._set(slot, lead * self._channels.carriers_500hz[slot] >> 31)
            if new:
                ticks.difference(words, *arguments)
        phase_m, state = floats(words).reshape((2, SLOTS))
        steady = self.measured = floats(state > 0)
        if others:
            steady = self.measured * (state < FLAGGED)
            state -= (self.measured - steady) * FLAGGED
        self.half_open = self.half_open * (state == 0) + (state == MEASURED + HALF_OPEN)
        phase_m *= TICK_M
        phase_m -= rover.model_m
        phase_m += base.model_m
        return phase_m, steady, others

    def _mend(self, slots: list[int], fit: "Fit", variances: "Array", rover: "Reading", base: "Reading") -> None:
        """Repair each slot's slip where its size is certain, and begin a new arc where not."""
        wavelengths = cells(self._channels.wavelength_m)
        jumps, spreads, phases_m = cells(fit.residuals), cells(variances + fit.variances), cells(self.phase_m)
        ages_s = cells(self.age_s)
        for slot in slots:
            wavelength, jump = wavelengths[slot], jumps[slot]
            cycles, sigma = round(jump / wavelength), sqrt(spreads[slot])
            flagged = rover.broken[slot] or base.broken[slot]
            certain = sigma < limits.REPAIR_SIGMA_CYCLES * wavelength and abs(jump) < _LARGEST_REPAIR_M
            if self.alive[slot] and certain and abs(jump - cycles * wavelength) < min(3 * sigma, 0.2 * wavelength):
                self._note(reasons.SLIP_REPAIRED, slot)
            else:
                lost = reasons.LOCK_LOST if rover.broken[slot] else reasons.BASE_LOCK_LOST
                self.end(slot, lost if flagged else reasons.SLIP_DETECTED)
                cycles = round(phases_m[slot] / wavelength)
                self.alive[slot], ages_s[slot], self.keys[slot] = 1, 0.0, self._channels.keys[slot]
                self.begun.append(slot)
            self._set(slot, self.cycles[slot] + cycles)
            phases_m[slot] -= cycles * wavelength
            rover.broken[slot] = base.broken[slot] = 0

    def _set(self, slot: int, cycles: int) -> None:
        self.cycles[slot] = cycles
        self._offsets[slot] = ((cycles << 32) // self._channels.carriers_500hz[slot] + 1 >> 1) & _MASK

    def _note(self, reason: int, slot: int) -> None:
        self.events.append((reason, self.keys[slot] >> 5, (self.keys[slot] & 31) + 1))
