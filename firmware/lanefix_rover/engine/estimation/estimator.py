"""One update, from a snapshot to an estimate: predict, filter, resolve, check, and now and then commit.

The update is a generator. Each `yield` ends a step of some milliseconds, and names the stage of the next. No step reads
anything but the snapshot, so the result is the same however the steps fall between the epochs.
"""

from math import exp

from lanefix_models import noise
from lanefix_rover import reasons
from lanefix_rover.engine import bounds, limits
from lanefix_rover.engine.estimation.equations import Equations
from lanefix_rover.engine.estimation.filter import Filter
from lanefix_rover.engine.estimation.ionosphere import Ionosphere
from lanefix_rover.engine.estimation.noise import Noise, robust_shares
from lanefix_rover.engine.fixing import acceptance, state
from lanefix_rover.engine.fixing.exclusions import Exclusions
from lanefix_rover.engine.fixing.fixer import Fixer
from lanefix_rover.engine.fixing.reliability import Reliability
from lanefix_rover.engine.fixing.resolver import Resolver
from lanefix_rover.engine.records import BreakdownError, Estimate
from lanefix_rover.engine.sky.signals import by_band, by_satellite
from lanefix_rover.kernels.arrays import np, overwrite, scalar, total, zeros
from lanefix_rover.kernels.chosen import count, mark
from lanefix_rover.kernels.layout import AMBIGUITIES, CHANNELS, SLOTS, STATES

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Iterator

    from lanefix_rover.engine.fixing.glonass import Glonass
    from lanefix_rover.engine.records import Snapshot
    from lanefix_rover.engine.tracking.fit import Fit
    from lanefix_rover.kernels.arrays import Array


class Estimator:
    """Reads the snapshot, and writes `estimate`. `on_estimate`, if set, is called after each update."""

    def __init__(self, snapshot: "Snapshot", spare_fit: "Fit") -> None:
        self.snapshot, self.estimate, self._fit = snapshot, Estimate(), spare_fit
        self.filter, self.noise, self._equations = Filter(), Noise(), Equations(snapshot)
        self.resolver, self.exclusions = Resolver(), Exclusions()
        self.fixer = Fixer(snapshot, self.filter, self.resolver)
        self._whole, self._period = bytearray(SLOTS), -1  # the phases with whole cycles when the sky was assessed
        self.on_estimate: "Callable[[], None] | None" = None

    def reset(self) -> None:
        """Forget everything, and give up any update. Comes before any other call."""
        for part in (self.filter, self.noise, self.resolver, self.exclusions, self.fixer):
            part.reset()
        self.ionosphere = Ionosphere()
        self._glonass: "Glonass | None" = None
        self._offsets: "Array" = None  # of the ambiguities from whole numbers
        self._fault_m, self._age_s, self._ageing_covariance = (0.0, 0.0), 0.0, zeros((3, 3))
        self._ageing_m_s = zeros(SLOTS) + limits.CLOCK_M_S + limits.IONOSPHERE_FIRST_M_S
        self.is_updating = False
        self.has_stepped = False  # the update has begun to change the filter and the resolver
        self._steps: "Iterator[str]" = iter(())
        self._has_broken_down = self._has_committed = self._is_ample = False
        self._reason, self._ambiguities, self._outlier_slot = reasons.CONVERGING, 0, -1
        self._residuals_m, self._vertical_ppm = zeros(SLOTS), zeros(CHANNELS)
        self._publish()

    def begin(self) -> None:
        """Start an update from the snapshot. It does no work yet."""
        self.is_updating, self._steps = True, self._update()

    def step(self) -> str:
        """Do one step. Returns the stage of the next, or nothing when only `finish` is left."""
        self.has_stepped = True
        try:
            for stage in self._steps:
                return stage
        except ArithmeticError:  # the steps are all arithmetic, and a singular matrix divides by zero
            self._has_broken_down = True
        return ""

    def finish(self, tell: "Callable[[str], None] | None" = None) -> None:
        """Do the steps that are left, if there is an update, and write the estimate."""
        if not self.is_updating:
            return
        stage = "filter"
        while stage:
            if tell:
                tell(stage)
            stage = self.step()
        self.is_updating = self.has_stepped = False
        self._steps = iter(())  # on a board, a spent generator keeps its variables
        self._publish()
        if self.on_estimate:
            self.on_estimate()

    def _update(self) -> "Iterator[str]":
        epoch, filter_, equations = self.snapshot, self.filter, self._equations
        has_ionosphere = epoch.baseline_m > limits.IONOSPHERE_FROM_M
        self.noise.learn_code(epoch)
        self.noise.learn_changes(epoch)
        yield "filter"
        filter_.recall()
        filter_.renew(epoch)
        yield "filter"
        ionosphere_m = self._expect_ionosphere(has_ionosphere)
        if has_ionosphere and epoch.twins:
            yield "filter"
            filter_.tie(epoch.twins)
        filter_.store()
        yield "filter"
        equations.form(filter_.state, ionosphere_m, self._ageing_m_s)
        if has_ionosphere:
            yield "filter"
            equations.take_out_ionosphere(self.ionosphere.even_delays_m(epoch))
        is_obstructed = count(epoch.measured) > epoch.unbroken_arcs + bounds.LEAST_SATELLITES
        is_noisy = self.noise.code_factor * limits.LEAST_VARIANCE_FACTOR > 1.0
        if self.fixer.fix.is_anchored and (is_obstructed or is_noisy):
            yield "filter"
            from lanefix_rover.engine.estimation.reflections import direct_shares

            equations.code_weights *= direct_shares(epoch)
        yield "filter"
        filter_.absorb(equations.weighted(equations.code_weights, equations.phase_weights, self.resolver.lend()), epoch)
        yield "resolve"
        yield from self._resolve(equations)
        yield "filter"
        shares = self._check(equations)
        self.noise.learn_phase(epoch, self._residuals_m, equations.phase_weights, self._ambiguities)
        self._has_committed = epoch.has_new_base and epoch.since_commit_s >= limits.COMMIT_S
        if self._has_committed:
            if self._glonass and epoch.leads_m is not None and self.fixer.fix.is_proved() and not self._reason:
                yield "resolve"
                cycles = self._cycles() + self._residuals_m / epoch.wavelength_m
                self._glonass.learn(epoch, cycles, equations.phase_m2)
            yield "filter"
            yield from self._commit(equations, shares, has_ionosphere)

    def _expect_ionosphere(self, is_estimated: bool) -> "Array":
        """Bring its prior and the ageing of the base up to date. Returns how far each range moves for one ppm."""
        epoch, obliquity = self.snapshot, noise.obliquity(self.snapshot.sin_el)
        self.ionosphere.watch(epoch, obliquity)
        slant = obliquity * epoch.dispersion
        squares = slant * scalar(self.ionosphere.rate_m_s)
        squares *= squares
        squares += scalar(limits.CLOCK_M_S**2)
        self._ageing_m_s = np.sqrt(squares)
        if not is_estimated:
            return zeros(SLOTS)
        first, second = by_band(epoch.measured)
        self.ionosphere.widen(self._vertical_ppm, first * second)
        self.filter.expect(self.ionosphere.ppm)
        return slant * (1e-6 * epoch.baseline_m)

    def _assess(self) -> None:
        """Work out what faults and ageing could do under this sky. An ample one changes too slowly to matter."""
        epoch, fit = self.snapshot, self._fit
        period, self._age_s = epoch.tow_ms // bounds.REFRESH_MS, epoch.age_s
        if not mark(self._whole, epoch.measured - epoch.half_open) and self._is_ample and period == self._period:
            return
        self._period = period
        overwrite(fit.weights, epoch.measured / (epoch.phase_m2 * (2.0 * self.noise.change_factor)))  # as for slips
        fit.solve(epoch.slopes, epoch.measured, epoch.members)
        reliability = Reliability(fit, epoch.slopes, epoch.members, epoch.twins)
        self._move_covariance = fit.covariance.copy()
        self._fault_m = reliability.phase_fault_m()
        self._ageing_covariance = reliability.spread(self._ageing_m_s)
        if count(epoch.half_open * epoch.measured):  # those cannot tell wrong integers from right
            fit.weights *= 1.0 - epoch.half_open
            fit.solve(epoch.slopes, epoch.measured, epoch.members)
            reliability = Reliability(fit, epoch.slopes, epoch.members, epoch.twins)
        self._is_ample = reliability.chance() < limits.AMPLE_RATE

    def _resolve(self, equations: Equations) -> "Iterator[str]":
        """Try to fix. Leaves the filter's step at the fixed solution if the integers pass, else at the float one."""
        epoch, resolver, fixer = self.snapshot, self.resolver, self.fixer
        if not abs(total(self.filter.step)) < bounds.HUGE:
            raise BreakdownError
        self._assess()
        yield "resolve"
        glonass = self._assess_glonass()
        unknown, self._offsets = (glonass.unknown, glonass.offsets) if glonass else (epoch.glonass, None)
        bias_information = self.exclusions.assess(epoch, equations.phase_m2, self._residuals_m, unknown)
        if resolver.restart_if_worn():
            fixer.fix.lose_evidence()
        yield "resolve"
        resolver.rebase(self.filter, bias_information, self._offsets, epoch.slots)
        is_ample = self._is_ample and not (glonass and glonass.is_on_trust)
        drift_m2 = self.ionosphere.drift_m2(epoch.baseline_m, epoch.since_update_s)
        yield from fixer.resolve(is_ample, self._move_covariance, drift_m2, self.noise.code_factor)
        satellites = count(by_satellite(epoch.measured, epoch.twins))
        self._ambiguities = count(epoch.measured) - count(np.dot(epoch.members, epoch.measured))
        self._reason = acceptance.position_refusal(fixer.refusal, satellites, self._ambiguities)
        self._vertical_ppm = self.filter.state[:CHANNELS] + self.filter.step[:CHANNELS] * (not self._reason)
        fixer.fix.take_verdict(fixer.passed_as, self._reason, self._is_ample)
        if glonass:
            glonass.judge(self._reason)

    def _assess_glonass(self) -> "Glonass | None":
        if self.snapshot.leads_m is None:
            return None
        if not self._glonass:
            from lanefix_rover.engine.fixing.glonass import Glonass

            self._glonass = Glonass()
        self._glonass.assess(self.snapshot, self._cycles())
        return self._glonass

    def _cycles(self) -> "Array":
        return (self.filter.state + self.filter.step)[AMBIGUITIES:STATES]

    def _check(self, equations: Equations) -> "Array":
        """Act on arcs that have drifted or that spoil the fix. Returns the share of its weight that each one keeps."""
        epoch, filter_, exclusions, weights = self.snapshot, self.filter, self.exclusions, equations.phase_weights
        residuals = self._residuals_m = equations.phase_residuals_m(filter_.step) * (weights > 0)
        tests = residuals * residuals * weights * (abs(residuals) > epoch.wavelength_m * limits.NEAR_CYCLES)
        worst, fix = int(np.argmax(tests)), self.fixer.fix
        self._outlier_slot = worst if tests[worst] > limits.TEST_SIGMAS**2 else -1
        if self._outlier_slot >= 0 and not self._is_ample:  # the worst residual need not be the culprit's
            fix.start_again()
            self._reason = reasons.RESIDUALS_TOO_LARGE
        if fix.remedy == state.READMIT:
            exclusions.readmit(epoch, self._cycles() if self._offsets is None else self._cycles() - self._offsets)
        elif fix.remedy != state.NOTHING:
            from lanefix_rover.engine.fixing.culprits import exclude_subset, exclude_worst

            if fix.remedy == state.EXCLUDE_THE_WORST:
                exclude_worst(exclusions, equations, filter_, self.resolver)
            elif self._is_ample:
                exclude_subset(exclusions, epoch, fix.trials)
        if fix.remedy == state.START_AGAIN:
            self.fixer.widen(bounds.BLIND_SLIP_M**2)
        return robust_shares(tests)

    def _commit(self, equations: Equations, shares: "Array", has_ionosphere: bool) -> "Iterator[str]":
        """Add the epoch to the filter's memory, at weights that allow for errors that last."""
        epoch, filter_ = self.snapshot, self.filter
        is_first = epoch.since_commit_s >= bounds.HUGE
        passed_s = max(epoch.interval_s, limits.COMMIT_S) if is_first else epoch.since_commit_s
        alike = exp(-passed_s / limits.CORRELATION_S)
        share = (1.0 - alike) / (1.0 + alike)
        code_shares = share / (epoch.arc_age_s * epoch.measured * (1.0 / limits.CODE_BIAS_S) + 1.0)
        phase_weights = equations.phase_weights * shares * share
        filter_.recall()
        yield "filter"
        filter_.absorb(equations.weighted(equations.code_weights * code_shares, phase_weights, None), epoch)
        yield "filter"
        filter_.commit(phase_weights, has_ionosphere)
        yield "filter"
        filter_.age(min(passed_s, limits.IONOSPHERE_S), self.ionosphere if has_ionosphere else None)
        filter_.store()

    def _publish(self) -> None:
        out, verdict, fixer = self.estimate, self.resolver.verdict, self.fixer
        out.number += 1
        out.has_broken_down, out.reason = self._has_broken_down, self._reason
        out.may_coast, out.was_committed = (
            fixer.fix.is_anchored and fixer.is_near and self._is_ample,
            self._has_committed,
        )
        out.fault_m, out.age_s = self._fault_m, self._age_s
        out.ageing_covariance, out.ageing_m_s = self._ageing_covariance, self._ageing_m_s
        out.step_m, out.covariance, out.ambiguities = fixer.step_m, fixer.covariance, self._ambiguities
        out.fixed_ambiguities, out.success_rate = verdict.count, verdict.success_rate
        out.outlier_slot, out.outlier_arc = self._outlier_slot, self.filter.arcs[self._outlier_slot]
        out.ends_every_arc = fixer.fix.remedy == state.START_AGAIN
        out.code_factors, out.phase_factor = self.noise.code_factors, self.noise.phase_factor
        out.change_factor = self.noise.change_factor
        out.ionosphere_ppm = self.ionosphere.ppm
        out.residuals_m, out.unknown_bias = self._residuals_m, self.exclusions.unknown_bias
