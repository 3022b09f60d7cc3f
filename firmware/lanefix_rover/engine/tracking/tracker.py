"""The tracker's stages, which `epoch` calls in order. The parts that do the work are put together here."""

from math import radians, sin

from lanefix_models.gpstime import WEEK_MS, diff_ms
from lanefix_rover import reasons
from lanefix_rover.engine import bounds, limits
from lanefix_rover.engine.sky.channels import Channels
from lanefix_rover.engine.sky.orbits import Orbits
from lanefix_rover.engine.sky.signals import channel_of
from lanefix_rover.engine.station import Site
from lanefix_rover.engine.tracking.arcs import Arcs
from lanefix_rover.engine.tracking.base import Base
from lanefix_rover.engine.tracking.carrying import Carry
from lanefix_rover.engine.tracking.code import Code
from lanefix_rover.engine.tracking.locator import Locator
from lanefix_rover.engine.tracking.pairing import Frame
from lanefix_rover.engine.tracking.reading import Reading
from lanefix_rover.engine.tracking.report import Report
from lanefix_rover.engine.tracking.scratch import Scratch
from lanefix_rover.engine.tracking.single import Single
from lanefix_rover.engine.tracking.variances import Variances
from lanefix_rover.engine.tracking.watch import Watch
from lanefix_rover.kernels.arrays import cells, overwrite, scalar
from lanefix_rover.kernels.chosen import count, keep_within
from lanefix_rover.kernels.layout import SLOTS
from lanefix_rover.solution import DIFFERENTIAL, FIXED, FLOAT, SINGLE

TYPE_CHECKING = False
if TYPE_CHECKING:
    from lanefix_rover.engine.records import Estimate, Snapshot
    from lanefix_rover.engine.sky.ephemerides import Ephemerides
    from lanefix_rover.engine.tracking.fit import Fit
    from lanefix_rover.kernels.arrays import Array
    from lanefix_rover.options import Options
    from lanefix_rover.records import Epoch
    from lanefix_rover.solution import Solution


class Tracker:
    """Reads the ephemerides and the estimate, and writes the snapshot and the solutions."""

    def __init__(self, ephemerides: "Ephemerides", estimate: "Estimate", spare_fit: "Fit") -> None:
        self._estimate, self.spare_fit = estimate, spare_fit
        scratch = self.scratch = Scratch()
        channels = self.channels = Channels(ephemerides)
        orbits = self.orbits = Orbits(channels, ephemerides)
        single = Single(channels, orbits)
        rover = self.rover = Reading(Site(orbits), channels, scratch)
        there = Reading(Site(orbits), channels, scratch)
        base = self.base = Base(there, channels, single, spare_fit, Watch(there, spare_fit, scratch))
        self._locator = Locator(rover, channels)
        self._variances = Variances(channels, estimate, scratch)
        self.code = Code(rover, base, channels, single, self._variances, scratch)
        self.arcs = Arcs(rover, base.reading, channels, scratch, self._bridge)
        self.carry = Carry(self.arcs, estimate, scratch)
        self._report = Report(rover, self.code.fit, channels, spare_fit, scratch)

    def reset(self, options: "Options") -> None:
        """Be as new. Comes before any other call."""
        self.channels.reset(options.systems)
        self.base.reset(options)
        self.code.reset(options)
        self.rover.site.reset(options.rover_antenna_01mm)
        for part in (self.orbits, self.rover, self._report):
            part.reset()
        self.forget_phases()
        self.forget_position()
        self.frame: "Frame | None" = None
        self.base_frame: "Frame | None" = None
        self._reason = 0  # why the epoch is not paired
        self._passed_s = 0.0
        self._mask_sin = sin(radians(options.elevation_mask_deg - limits.MASK_SLACK_DEG))

    def forget_phases(self) -> None:
        """Drop the arcs and the estimate that they carry."""
        self.arcs.reset()
        self.carry.reset()
        self._variances.reset()
        self._was_bridged = False  # since the last snapshot
        self._fading = 0.0  # the share that the last relative position still has in a standalone one

    def forget_position(self) -> None:
        """Find the next position from nothing."""
        self._locator.forget()
        self.has_position = self.is_paired = self._expects_base = False

    def pair(self, epoch: "Epoch", passed_s: float) -> None:
        """Begin an epoch, and choose the base's epoch for it."""
        self.frame, self._passed_s = Frame(epoch, self.frame), passed_s
        self.arcs.wait(passed_s)
        self.carry.wait(passed_s)
        self.base_frame, self._reason = self.base.choose(epoch.tow_ms)

    def model(self, week: int, renewals: int) -> None:
        """Bring channels and orbits up to date, model both receivers, and fit the pseudoranges.

        Sets `has_position`, and `is_paired` if the position is relative to the base.
        """
        frame, channels = self.frame, self.channels
        assert frame
        if self.base_frame and not channels.has_enough_in_common(frame, self.base_frame):
            self.base_frame, self._reason = None, reasons.NO_COMMON_SIGNALS
        channels.assign(frame, self.base_frame, week, self.arcs.alive, self.code.baseline_m)
        for slot in channels.changed:
            self.arcs.end(slot, reasons.SIGNAL_CHANGED)
        self._follow_orbits(frame.tow_ms, renewals)
        if self.base_frame:
            self._reason = self.base.read(self.base_frame)
        self.code.expect(not self._reason)
        self.has_position = self._locator.locate(frame, self._passed_s, self.code)
        self.is_paired = self._expects_base = self.has_position and self.code.is_paired

    def fade(self) -> None:
        """In an epoch with no base, go on carrying the last relative position for a while after the base fell silent.

        The changes of the rover's own phases do that. The base's last epoch cancels in them.
        """
        carry = self.carry
        self._fading -= self._passed_s / limits.FADE_S
        if self._fading > 0 and self.has_position and self._reason == reasons.CORRECTIONS_TOO_OLD:
            self.code.keep_to(self.arcs.living)
            age_s, self._step_m = carry.age_s + self._passed_s, None
            carry.screen(self.code, self._variances.change_m2, self.rover.sin_el, carry.base_tow_ms, age_s)
            carry.forward()
        else:
            self._fading = 0.0

    def is_ready_for(self, tow_ms: int) -> bool:
        """Whether `look_ahead` would find nothing to do."""
        base = self.base
        is_read = not self._expects_base or base.has_read(base.epochs.nearest(tow_ms))
        return is_read and self.orbits.is_ready(tow_ms)

    def look_ahead(self, tow_ms: int) -> None:
        """Do a piece of the modelling for an epoch that is still to come: an orbit, or the base's epoch."""
        if not self.orbits.is_ready(tow_ms):
            self._follow_orbits(tow_ms, 1)
            return
        frame, _ = self.base.choose(tow_ms)
        if frame and self.frame and self.channels.has_enough_in_common(self.frame, frame):
            self.base.read(frame)
        else:
            self._expects_base = False

    def screen(self, step_m: "Array") -> None:
        """Test the phases against the last epoch's, mend the slips, and fit the rover's move to the rest.

        The step is that of an estimate which has just been taken, or None.
        """
        frame, base, self._step_m = self.frame, self.base_frame, step_m
        assert frame and base
        age_s = abs(diff_ms(frame.tow_ms, base.tow_ms)) * 1e-3
        self.carry.screen(self.code, self._variances.change_m2, self.rover.sin_el, base.tow_ms, age_s)
        self._fading = 1.0

    def write_snapshot(self, out: "Snapshot") -> None:
        """Give this epoch to the estimator."""
        channels, code, arcs, carry, base = self.channels, self.code, self.arcs, self.carry, self.base.reading
        assert self.frame
        out.tow_ms, out.base_tow_ms, out.age_s = self.frame.tow_ms, carry.base_tow_ms, carry.age_s
        out.baseline_m, out.rise_m, out.interval_s = code.baseline_m, code.rise_m, self._passed_s
        out.since_update_s, out.since_commit_s = carry.since_update_s, carry.since_commit_s
        out.has_new_base, out.unbroken_arcs = carry.base_tow_ms != carry.updated_base_tow_ms, arcs.unbroken
        out.covariance, out.is_shaken = carry.covariance, (reasons.SLIP_UNATTRIBUTED, -1, 0) in arcs.events
        out.was_bridged, self._was_bridged = self._was_bridged, False
        out.keys, out.base_keys, out.seatings = channels.keys, channels.base_keys, channels.seatings
        out.groups, out.members, out.slots = channels.groups, channels.members, channels.slots
        out.wavelength_m, out.dispersion, out.glonass = channels.wavelength_m, channels.dispersion, channels.glonass
        out.twins, out.stated_delays_m = channels.twins, self.base.glonass_delays_m
        out.leads_m = arcs.leads_m(channels.glonass) if count(channels.glonass) else None
        out.slopes, out.sin_el = self.rover.slopes, self.rover.sin_el
        out.code_fit, out.code_weights = code.fit.table, code.fit.weights
        out.code_move_m, out.modelled_code_m2 = code.fit.move_m - arcs.change.move_m, self._variances.modelled_code_m2
        out.arcs = arcs.serials[:]
        for slot in range(SLOTS):
            out.arcs[slot] *= arcs.alive[slot]
        out.measured, out.half_open, out.arc_age_s = arcs.measured, arcs.half_open, arcs.age_s
        out.phase_m, out.phase_m2, out.slip_tests = arcs.phase_m, self._variances.phase_m2, arcs.change.tests
        out.base_flags, out.base_phase_ticks, out.base_locks_ms = base.flags, base.phase_ticks, base.locks_ms
        out.base_sin_el, out.base_code_m, out.ephemerides = base.sin_el, base.code_m, self.orbits.records
        carry.begin_update()

    def report(self, solution: "Solution", earlier_step_m: "Array", step_m: "Array") -> None:
        """Fill in the solution. The steps are those of estimates that were taken before and after `screen`, or None."""
        if not self.has_position:
            solution.reason = self._why_no_position()
            return
        code, report = self.code, self._report
        move_m = motion_m = code.fit.move_m
        covariance, aside_m = self.carry.covariance, None
        if self.is_paired:
            move_m = motion_m = self.arcs.change.move_m
            if earlier_step_m is not None:
                motion_m = motion_m - earlier_step_m
            if step_m is not None:
                move_m = move_m + step_m
            self._grade(solution)
        else:
            is_far = code.baseline_m > bounds.FARTHEST_BASE_M
            solution.quality = SINGLE
            solution.reason = self._reason or (reasons.BASE_TOO_FAR if is_far else reasons.NO_COMMON_SIGNALS)
            share = self._fading
            covariance = covariance * share**2 + code.covariance() * (1.0 - share) ** 2 if share else code.covariance()
            if share:
                move_m = motion_m = self.arcs.change.move_m
                aside_m = (code.fit.move_m - move_m) * (1.0 - share)
        doppler_mps = report.doppler_velocity()
        self._place(solution, self._locator.settle(move_m, motion_m, doppler_mps, self._passed_s), aside_m)
        if doppler_mps is not None:
            solution.velocity_sigma_mps = report.doppler_m2_s2**0.5
        elif solution.velocity_enu_mps:
            motion_m2 = 2.0 * code.fit.spread_m2 if motion_m is code.fit.move_m else self.arcs.change.spread_m2
            solution.velocity_sigma_mps = self._locator.mean_velocity_m2_s2(motion_m2, self._passed_s) ** 0.5
        report.add_sky(solution)
        report.add_accuracy(solution, covariance, self.carry.fault_m)
        self._mask_low_satellites()

    def _bridge(self, changes_m: "Array", is_sound: bool) -> None:
        if self.carry.since_update_s >= bounds.HUGE and is_sound:  # there is no position to carry yet
            return
        from lanefix_rover.engine.tracking.bridging import add_doppler, begin, fit_move

        report, prior, passed_s = self._report, self.spare_fit, self._passed_s
        velocity_mps = report.doppler_velocity() if self._fading > 0 else None  # else the last position was not carried
        expected = None if velocity_mps is None else self._locator.expected_move_m(velocity_mps, passed_s)
        begin(prior, self.code.fit)
        if expected:
            move_m = expected[0] if self._step_m is None else expected[0] + self._step_m
            add_doppler(prior, move_m, expected[1], report.doppler_m2_s2, passed_s)
        self._was_bridged = True
        fit_move(self.arcs.change, prior, self.rover.slopes, changes_m, is_sound)

    def _follow_orbits(self, tow_ms: int, renewals: int) -> None:
        self.orbits.follow(tow_ms, renewals)
        self.rover.site.follow_orbits()
        self.base.site.follow_orbits()

    def _why_no_position(self) -> int:
        assert self.frame
        known = len(set(self.channels.satellites) - {-1})
        lacks_orbits = known < bounds.LEAST_SATELLITES <= len(self.frame.satellites)
        return reasons.NO_EPHEMERIS if lacks_orbits else reasons.TOO_FEW_SATELLITES

    def _grade(self, solution: "Solution") -> None:
        estimate, frame, base = self._estimate, self.frame, self.base_frame
        assert frame and base
        solution.reason = self.carry.reason
        has_phases = estimate.ambiguities and self.carry.age_s < limits.STALE_S
        solution.quality = (FLOAT if has_phases else DIFFERENTIAL) if solution.reason else FIXED
        solution.age_ms, solution.station_id = diff_ms(frame.tow_ms, base.tow_ms), base.station_id
        solution.ambiguities, solution.fixed_ambiguities = estimate.ambiguities, estimate.fixed_ambiguities
        solution.success_rate = estimate.success_rate

    def _place(self, solution: "Solution", velocity_mps: "Array", aside_m: "Array") -> None:
        """Set the time, to the millisecond and less the receiver's clock error, and the position at that time."""
        assert self.frame
        site, late_ms = self.rover.site, self.frame.tow_ns * 1e-6 - self.rover.clock_s * 1e3
        weeks, solution.tow_ms = divmod(solution.tow_ms + round(late_ms), WEEK_MS)
        solution.week += weeks if solution.week >= 0 else 0
        offset_m = site.offset_m
        if velocity_mps is not None:
            offset_m = velocity_mps * scalar((round(late_ms) - late_ms) * 1e-3)
            offset_m += site.offset_m
            east, north, up = velocity_mps.tolist()
            solution.velocity_enu_mps = (east, north, up)
        solution.ecef_01mm = site.ecef_01mm(offset_m if aside_m is None else offset_m + aside_m)

    def _mask_low_satellites(self) -> None:
        rover, low = self.rover, self.scratch.vectors[0]
        overwrite(low, rover.present)
        keep_within(low, rover.sin_el, self._mask_sin)
        if count(low) and self.frame:
            for slot, is_low in enumerate(cells(low)):
                if is_low:
                    to_go, is_rising = self._mask_sin - rover.sight[2, slot], rover.site.climbs[slot] > 0
                    self.channels.mask(channel_of(slot), to_go, is_rising, self.frame.tow_ms)
