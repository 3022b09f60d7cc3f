"""Arcs: stretches of a slot's single-difference phase with one ambiguity.

Each arc has whole cycles taken out as integers, so that what is left is a few metres. It also carries its phase
forward, less the position and its group's clock. The next epoch's phase is tested against that.
"""

from math import sqrt

from lanefix_rover import reasons
from lanefix_rover.engine import limits
from lanefix_rover.engine.sky.signals import satellite_of, signal_of, signed_ticks
from lanefix_rover.engine.tracking.fit import Fit
from lanefix_rover.engine.tracking.screening import screen_phase
from lanefix_rover.kernels import layout
from lanefix_rover.kernels.arrays import cells, clear_integers, integers, largest, np, overwrite, scalar, zeros
from lanefix_rover.kernels.chosen import count, fill, mark, select, ticks, to_floats
from lanefix_rover.kernels.layout import SLOTS
from lanefix_rover.records import TICK_M, TICK_MASK

TYPE_CHECKING = False
if TYPE_CHECKING:
    from lanefix_rover.engine.sky.channels import Channels
    from lanefix_rover.engine.tracking.code import Code
    from lanefix_rover.engine.tracking.reading import Reading
    from lanefix_rover.engine.tracking.scratch import Scratch
    from lanefix_rover.kernels.arrays import Array


class Arcs:
    """The arc in each slot. `serials` tells it from the slot's earlier ones.

    After `follow`, `change` is the fit of the rover's move to the phases, and `unbroken` counts those that it kept.
    """

    def __init__(self, rover: "Reading", base: "Reading", channels: "Channels", scratch: "Scratch") -> None:
        self._rover, self._base, self._channels, self._scratch = rover, base, channels, scratch
        self.change = Fit()
        self.alive, self._used = bytearray(SLOTS), bytearray(SLOTS)
        self.serials, self.keys = integers(SLOTS), integers(SLOTS)
        self._words, self._table = integers(layout.ARC_WORDS), zeros((4, SLOTS))
        self._changes_m, self.measured, self._locked, self.half_open = self._table
        self.phase_m = zeros(SLOTS)  # less whole cycles, the fitted move and the group's clock
        self.age_s, self._gap_s = zeros(SLOTS), zeros(SLOTS)
        self._carried_m, self._carried_m2 = zeros(SLOTS), zeros(SLOTS)
        self._alive = np.frombuffer(self.alive, dtype=np.uint8)
        self._receivers, self._marks = (rover.words, base.words), (self._used, self.alive)
        self.reset()

    def reset(self) -> None:
        """Have no arcs, and no events to tell."""
        self.alive[:] = bytes(SLOTS)
        clear_integers(self._words)
        for values in (self._table, self.phase_m, self.age_s, self._gap_s, self._carried_m, self._carried_m2):
            values[:] = 0.0
        self.cycles = [0] * SLOTS
        self.events: list[tuple[int, int, int]] = []
        self.unbroken = self._serial = 0

    def take_events(self) -> tuple[tuple[int, int, int], ...]:
        """The reason, satellite and signal of each end and repair since the last call."""
        events = tuple(self.events)
        self.events.clear()
        return events

    def end(self, slot: int, reason: int) -> None:
        """End an arc, if there is one. A reason of 0 goes unreported."""
        if self.alive[slot]:
            self.alive[slot] = 0
            if reason:
                self._note(reason, slot)

    def end_all(self) -> None:
        """End every arc, and tell it as a reset of the filter."""
        self.alive[:] = bytes(SLOTS)
        self.events.append((reasons.FILTER_RESET, -1, 0))

    def wait(self, passed_s: float) -> None:
        """Let time pass, and end the arcs that have been silent too long."""
        fill(self.measured, 0.0)
        step_s, gaps_s = scalar(passed_s), self._scratch.vectors[0]
        self._gap_s += step_s
        self.age_s += step_s
        overwrite(gaps_s, self._gap_s)
        gaps_s *= self._alive
        longest_s = max(limits.ARC_GAP_S, limits.ARC_GAP_EPOCHS * passed_s)
        if largest(gaps_s) > longest_s:
            for slot, gap_s in enumerate(cells(gaps_s)):
                if gap_s > longest_s:
                    self.end(slot, reasons.SIGNAL_LOST)

    def shift(self, move_m: "Array") -> None:
        """The position that the arcs are carried from has been corrected by this much."""
        self._carried_m -= np.dot(self._rover.slopes.transpose(), move_m)

    def follow(self, code: "Code", phase_m2: "Array", drift_m_s: "Array") -> None:
        """Take in an epoch's phases, find and mend slips, and begin new arcs.

        `phase_m2` is the variance of each phase, and `drift_m_s` how fast its unmodelled errors change.
        The second array is overwritten.
        """
        fit, measured, flagged = self.change, self.measured, self._difference(code.used)
        variances = drift_m_s
        variances *= self._gap_s
        variances *= variances
        variances += phase_m2
        variances += self._carried_m2
        overwrite(fit.weights, self._locked)
        fit.weights /= variances
        lasting = locked = count(self._locked)
        for slot in flagged:
            lasting += cells(self.age_s)[slot] > limits.YOUNG_ARC_S
        screen_phase(fit, self._rover.slopes, self._changes_m, self._channels.members, code.fit, lasting)
        self.unbroken = count(fit.weights)
        if locked and not self.unbroken and sum(self.alive) > limits.ABSENT_ARCS_RATIO * count(measured):
            fill(measured, 0.0)  # too few to tell which slipped: wait for the absent arcs to return
            return
        overwrite(self.phase_m, self._carried_m)
        self.phase_m *= measured
        self.phase_m += fit.residuals
        has_slipped = self.unbroken < locked
        if has_slipped:
            flagged += _slots_in(self._locked * (fit.weights == 0))
        for slot in flagged:
            self._mend(slot, variances)
        self._carry(phase_m2, has_slipped)

    def _difference(self, used: "Array") -> list[int]:
        """Set each phase's change from what was carried. Returns the slots that are new, or flagged by a receiver."""
        rover, base, words, changes_m = self._rover, self._base, self._words, self._changes_m
        clock, flagged = rover.clock_ticks - base.clock_ticks & TICK_MASK, []
        mark(self._used, used)
        if ticks.difference(words, self._receivers, self._marks, clock):
            flagged = [slot for slot in range(SLOTS) if words[layout.MEASURED + slot] > words[layout.UNBROKEN + slot]]
            new = [slot for slot in flagged if not self.alive[slot]]
            for slot in new:  # a tick is 2^-31 of the time in which a carrier makes `carriers_500hz` cycles
                self._set(slot, phase_lead_ticks(rover, base, slot) * self._channels.carriers_500hz[slot] >> 31)
            if new:
                ticks.difference(words, self._receivers, self._marks, clock)
        to_floats(self._table, words, 4 * SLOTS)
        changes_m *= scalar(TICK_M)
        changes_m -= rover.model_m
        changes_m += base.model_m
        changes_m -= self._carried_m
        changes_m *= self.measured
        return flagged

    def _mend(self, slot: int, variances: "Array") -> None:
        """Repair a slot's slip if its size is certain, and begin a new arc if not."""
        fit, words, phases_m = self.change, self._words, cells(self.phase_m)
        wavelength, jump = cells(self._channels.wavelength_m)[slot], cells(fit.residuals)[slot]
        cycles, sigma = round(jump / wavelength), sqrt(variances[slot] + fit.variances[slot])
        is_certain = sigma < limits.REPAIR_SIGMA_CYCLES * wavelength and abs(jump) < limits.LARGEST_REPAIR_M
        is_whole = abs(jump - cycles * wavelength) < min(
            limits.REPAIR_SIGMAS * sigma, limits.REPAIR_CYCLES * wavelength
        )
        rover_losses, base_losses = self._rover.lock_losses[slot], self._base.lock_losses[slot]
        if self.alive[slot] and is_certain and is_whole:
            self._note(reasons.SLIP_REPAIRED, slot)
        else:
            reason = (
                reasons.SLIP_DETECTED if base_losses == words[layout.BASE_LOSSES + slot] else reasons.BASE_LOCK_LOST
            )
            self.end(slot, reason if rover_losses == words[layout.ROVER_LOSSES + slot] else reasons.LOCK_LOST)
            cycles = round(phases_m[slot] / wavelength)
            self.serials[slot] = self._serial = self._serial + 1
            self.alive[slot], cells(self.age_s)[slot], self.keys[slot] = 1, 0.0, self._channels.keys[slot]
        self._set(slot, self.cycles[slot] + cycles)
        phases_m[slot] -= cycles * wavelength
        words[layout.ROVER_LOSSES + slot], words[layout.BASE_LOSSES + slot] = rover_losses, base_losses

    def _carry(self, phase_m2: "Array", has_slipped: bool) -> None:
        """Keep this epoch's phases for the next. Absent arcs keep their last."""
        measured, nothing = self.measured, self._changes_m
        select(self._carried_m, self.phase_m, measured)
        select(self._carried_m2, phase_m2, measured)
        fill(nothing, 0.0)
        select(self._gap_s, nothing, measured)
        spread_m2 = self.change.spread_m2
        if spread_m2 > limits.LOOSE_MOVE_M**2:  # absent arcs are carried from a position that this one is not tied to
            missing = 1.0 - measured
            self._carried_m2 += missing * spread_m2
            for slot in _slots_in(missing) if has_slipped else ():  # what slipped these may have slipped those
                self.end(slot, reasons.SLIP_DETECTED)

    def _set(self, slot: int, cycles: int) -> None:
        self.cycles[slot] = cycles
        self._words[layout.OFFSET + slot] = ((cycles << 32) // self._channels.carriers_500hz[slot] + 1 >> 1) & TICK_MASK

    def _note(self, reason: int, slot: int) -> None:
        self.events.append((reason, satellite_of(self.keys[slot]), signal_of(self.keys[slot])))


def phase_lead_ticks(rover: "Reading", base: "Reading", slot: int) -> int:
    """A slot's phase less its pseudorange, rover minus base."""
    here = rover.phase_ticks[slot] - rover.code_ticks[slot] & TICK_MASK
    there = base.phase_ticks[slot] - base.code_ticks[slot] & TICK_MASK
    return signed_ticks(here - there)


def _slots_in(marks: "Array") -> list[int]:
    return [slot for slot, is_in in enumerate(cells(marks)) if is_in]
