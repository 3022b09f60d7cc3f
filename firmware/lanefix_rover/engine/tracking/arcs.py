"""Arcs: stretches of a slot's single-difference phase with one ambiguity.

Each arc has whole cycles taken out as integers, so that what is left is a few metres. It also carries its phase
forward, less the position and the receivers' clocks. The next epoch's phase is tested against that. The groups differ
only by steady delays, so one clock serves for all the changes, and each phase checks every other.
"""

from math import sqrt

from lanefix_rover import reasons
from lanefix_rover.engine import bounds, limits
from lanefix_rover.engine.fixing.acceptance import is_protected
from lanefix_rover.engine.fixing.reliability import Reliability
from lanefix_rover.engine.sky.signals import satellite_of, signal_of, signed_ticks
from lanefix_rover.engine.tracking.fit import Fit
from lanefix_rover.kernels import layout
from lanefix_rover.kernels.arrays import cells, clear_integers, integers, largest, np, overwrite, scalar, zeros
from lanefix_rover.kernels.chosen import count, fill, keep_above, mark, select, ticks, to_floats
from lanefix_rover.kernels.layout import SLOTS
from lanefix_rover.records import TICK_M, TICK_MASK

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from lanefix_rover.engine.sky.channels import Channels
    from lanefix_rover.engine.tracking.reading import Reading
    from lanefix_rover.engine.tracking.scratch import Scratch
    from lanefix_rover.kernels.arrays import Array


class Arcs:
    """The arc in each slot. `serials` tells it from the slot's earlier ones.

    After `follow`, `change` is the fit of the rover's move to the phases, and `unbroken` counts those that it kept.
    `has_slipped` tells whether it found a slip that no receiver had flagged. `fault_m` is how far, across and up, an
    undetected fault may have spoiled the move; it is worked out only when the phases that were kept are other ones.
    """

    def __init__(
        self,
        rover: "Reading",
        base: "Reading",
        channels: "Channels",
        scratch: "Scratch",
        bridge: "Callable[[Array, bool], None]",
    ) -> None:
        """`bridge` fits a move again if the phases cannot give it. It takes their changes, and if those are sound."""
        self._bridge = bridge
        self._rover, self._base, self._channels, self._scratch = rover, base, channels, scratch
        self.change = Fit()
        self.alive, self._used, self._kept = bytearray(SLOTS), bytearray(SLOTS), bytearray(SLOTS)
        self.serials, self.keys = integers(SLOTS), integers(SLOTS)
        self._words, self._table = integers(layout.ARC_WORDS), zeros((4, SLOTS))
        self._changes_m, self.measured, self._locked, self.half_open = self._table
        self.phase_m = zeros(SLOTS)  # less whole cycles, the fitted move and the clocks
        self.age_s, self._gap_s = zeros(SLOTS), zeros(SLOTS)
        self._carried_m, self._carried_m2 = zeros(SLOTS), zeros(SLOTS)
        self.living = np.frombuffer(self.alive, dtype=np.uint8)  # the same, as an array
        self._one_clock = zeros((1, SLOTS)) + 1.0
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
        self.has_slipped, self.fault_m = False, (0.0, 0.0)
        self._step_s = 0.0  # an arc with no longer a gap was there in the last epoch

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

    def end_all(self, reason: int) -> None:
        """End every arc, and tell it as one event."""
        self.alive[:] = bytes(SLOTS)
        self.events.append((reason, -1, 0))

    def wait(self, passed_s: float) -> None:
        """Let time pass, and end the arcs that have been silent too long."""
        fill(self.measured, 0.0)
        step_s, gaps_s = scalar(passed_s), self._scratch.vectors[0]
        self._gap_s += step_s
        self._step_s = passed_s + 1e-3 * limits.TAG_SLACK_MS
        self.age_s += step_s
        overwrite(gaps_s, self._gap_s)
        gaps_s *= self.living
        longest_s = max(limits.ARC_GAP_S, 2 * self._step_s)
        if largest(gaps_s) > longest_s:
            for slot, gap_s in enumerate(cells(gaps_s)):
                if gap_s > longest_s:
                    self.end(slot, reasons.SIGNAL_LOST)

    def shift(self, move_m: "Array") -> None:
        """The position that the arcs are carried from has been corrected by this much."""
        self._carried_m -= np.dot(self._rover.slopes.transpose(), move_m)

    def age(self, by_m2: "Array") -> None:
        """The base's part in each phase has changed by an error of this variance."""
        self._carried_m2 += by_m2

    def follow(self, used: "Array", code: Fit, phase_m2: "Array", drift_m_s: "Array") -> None:
        """Take in an epoch's phases, find and mend slips, and begin new arcs.

        `used` is 1 for the slots in use, and `code` is the fit of their pseudoranges. `phase_m2` is the variance of
        each phase, and `drift_m_s` how fast its unmodelled errors change. That array is overwritten.
        """
        fit, flagged = self.change, self._difference(used)
        variances = drift_m_s
        variances *= self._gap_s
        variances *= variances
        variances += self._carried_m2
        renewed = self._renewed(phase_m2, variances)
        variances += phase_m2
        overwrite(fit.weights, self._locked)
        fit.weights /= variances
        is_sound = self._screen(code, flagged)
        if not is_sound:
            self.end_all(reasons.SLIP_UNATTRIBUTED)
        if not is_sound or fit.spread_m2 > limits.PROTECTION_ACROSS_M**2:
            variances, renewed = variances.copy(), renewed.copy()  # they are in the shared scratch
            self._bridge(self._changes_m, is_sound)
        self.unbroken = count(fit.weights)
        overwrite(self.phase_m, self._carried_m)
        self.phase_m *= self.measured
        self.phase_m += fit.residuals
        if self.unbroken < count(self._locked):
            flagged += _slots_in(self._locked * (fit.weights == 0))
        for slot in flagged:
            self._mend(slot, variances)
            if not cells(self.age_s)[slot]:
                renewed[slot] = 1.0
        self._carry(phase_m2, renewed)

    def leads_m(self, chosen: "Array") -> "Array":
        """For these slots, the phase less its whole cycles and the pseudorange, rover minus base."""
        leads_m, words = zeros(SLOTS), self._words
        entries = cells(leads_m)
        for slot in _slots_in(chosen):
            lead = phase_lead_ticks(self._rover, self._base, slot) - words[layout.OFFSET + slot]
            entries[slot] = signed_ticks(lead) * TICK_M
        return leads_m

    def _renewed(self, phase_m2: "Array", carried_m2: "Array") -> "Array":
        """1 for the phases that take the place of what is carried. A slip could hide in one that is much weaker."""
        renewed, loss_m2 = self._scratch.vectors[0], self._scratch.vectors[2]
        overwrite(loss_m2, carried_m2)
        loss_m2 += scalar((0.5 * bounds.L1_WAVELENGTH_M / limits.TEST_SIGMAS) ** 2)
        loss_m2 -= phase_m2
        overwrite(renewed, self.measured)
        keep_above(renewed, loss_m2, 0.0)
        return renewed

    def _screen(self, code: "Fit", flagged: list[int]) -> bool:
        """Fit the move to the phases that have not slipped. False if it cannot be told which those are."""
        fit, slopes, members, twins = self.change, self._rover.slopes, self._one_clock, self._channels.twins
        fit.solve(slopes, self._changes_m, members, code)
        self.has_slipped, self.fault_m = fit.is_failing(), (0.0, 0.0)
        if self.has_slipped:
            from lanefix_rover.engine.tracking.slips import attribute, fits_by_groups

            weights = fit.weights.copy()
            if not attribute(fit, slopes, self._changes_m, members, code, self._channels):
                members = self._channels.members  # nothing has slipped if a receiver's delay has jumped for a group
                if not fits_by_groups(fit, weights, slopes, self._changes_m, code, self._channels):
                    return False
        if not mark(self._kept, fit.weights):
            return True
        rest, gaps_s, ages_s = Reliability(fit, slopes, members, twins), cells(self._gap_s), cells(self.age_s)
        self.fault_m, kept = rest.phase_fault_m(), count(fit.weights)
        # What broke some arcs just now may have broken another unflagged. If it broke most, and some unflagged, it may
        # have broken many. Young arcs tell nothing, since some receivers flag weak signals always.
        broken = [slot for slot in flagged if self.alive[slot] and ages_s[slot] > limits.BRIEF_S]
        if self.has_slipped and len([slot for slot in broken if gaps_s[slot] <= self._step_s]) > kept > 0:
            return len(broken) * rest.chance() < limits.MISBLAME_RATE
        return not (broken and kept) or is_protected(*self.fault_m)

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
        left = abs(jump - cycles * wavelength)
        is_certain = limits.TEST_SIGMAS * sigma < 0.5 * wavelength and abs(jump) < bounds.ANCHOR_M
        is_whole = left < min(limits.TEST_SIGMAS * sigma, limits.NEAR_CYCLES * wavelength)
        rover_losses, base_losses = self._rover.lock_losses[slot], self._base.lock_losses[slot]
        if self.alive[slot] and is_certain and is_whole:
            if cycles or not cells(self._locked)[slot]:  # else only the satellite's other band has slipped
                self._note(reasons.SLIP_REPAIRED, slot)
        else:
            reason = (
                reasons.SLIP_DETECTED if base_losses == words[layout.BASE_LOSSES + slot] else reasons.BASE_LOCK_LOST
            )
            if self.alive[slot] and cells(self._locked)[slot]:  # it may be drifting still, so it is not fixed at once
                cells(self.half_open)[slot] = 1.0
            self.end(slot, reason if rover_losses == words[layout.ROVER_LOSSES + slot] else reasons.LOCK_LOST)
            cycles = round(phases_m[slot] / wavelength)
            self.serials[slot] = self._serial = self._serial + 1
            self.alive[slot], cells(self.age_s)[slot], self.keys[slot] = 1, 0.0, self._channels.keys[slot]
        self._set(slot, self.cycles[slot] + cycles)
        phases_m[slot] -= cycles * wavelength
        words[layout.ROVER_LOSSES + slot], words[layout.BASE_LOSSES + slot] = rover_losses, base_losses

    def _carry(self, phase_m2: "Array", renewed: "Array") -> None:
        """Keep these of the epoch's phases for the next. The other arcs keep what they have."""
        nothing = self._changes_m
        fill(nothing, 0.0)
        if self.change.spread_m2 > limits.UP_M**2:  # they are carried from a position that this one is not tied to
            self._carried_m2 += scalar(self.change.spread_m2)
        select(self._carried_m, self.phase_m, renewed)
        select(self._carried_m2, phase_m2, renewed)
        select(self._gap_s, nothing, renewed)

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
