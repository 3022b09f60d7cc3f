"""One update, from a snapshot to an estimate: predict, filter, resolve, check, and now and then commit.

The update is a generator. Each `yield` ends a step of some milliseconds, and names the stage of the next. No step reads
anything but the snapshot, so the result is the same however the steps fall between the epochs.
"""

from math import exp, sqrt

from lanefix_models import noise
from lanefix_rover import reasons
from lanefix_rover.engine import limits
from lanefix_rover.engine.estimation.equations import Equations
from lanefix_rover.engine.estimation.filter import Filter
from lanefix_rover.engine.estimation.noise import Noise, robust_shares
from lanefix_rover.engine.fixing import acceptance, state
from lanefix_rover.engine.fixing.exclusions import Exclusions
from lanefix_rover.engine.fixing.resolver import Resolver
from lanefix_rover.engine.records import BreakdownError, Estimate
from lanefix_rover.engine.sky.signals import by_band
from lanefix_rover.kernels.arrays import diagonal_of, np, total, zeros
from lanefix_rover.kernels.chosen import count
from lanefix_rover.kernels.layout import AMBIGUITIES, CHANNELS, POSITION, SLOTS, STATES

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Iterator

    from lanefix_rover.engine.estimation.ionosphere import Ionosphere
    from lanefix_rover.engine.records import Snapshot
    from lanefix_rover.kernels.arrays import Array


class Estimator:
    """Reads the snapshot, and writes `estimate`. `on_estimate`, if set, is called after each update."""

    def __init__(self, snapshot: "Snapshot") -> None:
        self.snapshot, self.estimate = snapshot, Estimate()
        self.filter, self.noise, self._equations = Filter(), Noise(), Equations(snapshot)
        self.resolver, self.exclusions = Resolver(), Exclusions()
        self.on_estimate: "Callable[[], None] | None" = None

    def reset(self) -> None:
        """Forget everything, and give up any update. Comes before any other call."""
        for part in (self.filter, self.noise, self.resolver, self.exclusions):
            part.reset()
        self.fix = state.FixState()
        self.ionosphere: "Ionosphere | None" = None  # until the baseline is long enough
        self.is_updating = False
        self.has_stepped = False  # the update has begun to change the filter and the resolver
        self._steps: "Iterator[str]" = iter(())
        self._has_broken_down = self._has_committed = False
        self._reason, self._ambiguities, self._outlier_slot = reasons.CONVERGING, 0, -1
        self._step_m, self._covariance, self._residuals_m = zeros(3), zeros((3, 3)), zeros(SLOTS)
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
        yield "filter"
        filter_.recall()
        filter_.renew(epoch)
        yield "filter"
        ionosphere_m = self._expect_ionosphere() if has_ionosphere else zeros(SLOTS)
        filter_.store()
        yield "filter"
        equations.form(filter_.state, ionosphere_m)
        yield "filter"
        filter_.absorb(equations.weighted(equations.code_weights, equations.phase_weights, self.resolver.lend()), epoch)
        yield "resolve"
        yield from self._resolve(equations)
        yield "filter"
        shares = self._check(equations)
        self.noise.learn_phase(epoch, self._residuals_m, equations.phase_weights, self._ambiguities, has_ionosphere)
        should_hold = not self._reason and epoch.baseline_m < limits.HOLD_TO_M
        wait_s = limits.UPDATE_S if should_hold and self.fix.state != state.HELD else limits.COMMIT_S
        self._has_committed = epoch.has_new_base and epoch.since_commit_s >= wait_s
        if self._has_committed:
            yield "filter"
            yield from self._commit(equations, shares, should_hold, has_ionosphere)

    def _expect_ionosphere(self) -> "Array":
        """Bring the ionosphere's prior up to date. Returns how far each range moves for one ppm."""
        epoch, obliquity = self.snapshot, noise.obliquity(self.snapshot.sin_el)
        if not self.ionosphere:
            from lanefix_rover.engine.estimation.ionosphere import Ionosphere

            self.ionosphere = Ionosphere()
        first, second = by_band(epoch.measured)
        self.ionosphere.watch(epoch, obliquity)
        self.ionosphere.widen(self.filter.state[:CHANNELS], first * second)
        self.filter.expect(self.ionosphere.ppm)
        return obliquity * epoch.dispersion * (1e-6 * epoch.baseline_m)

    def _resolve(self, equations: Equations) -> "Iterator[str]":
        """Try to fix. Leaves the filter's step at the fixed solution if the integers pass, else at the float one."""
        epoch, resolver, fix = self.snapshot, self.resolver, self.fix
        if not abs(total(self.filter.step)) < limits.LARGEST_FLOAT:
            raise BreakdownError
        bias_information = self.exclusions.assess(epoch, equations.phase_m2, self._residuals_m)
        if resolver.restart_if_worn() or epoch.unbroken_arcs < limits.KEEPING_ARCS:
            fix.lose_evidence()
        yield "resolve"
        resolver.rebase(self.filter, bias_information, epoch.slots)
        yield "resolve"
        yield from resolver.reduce()
        yield "resolve"
        resolver.bootstrap(fix.is_fixed(), epoch.baseline_m < limits.HOLD_TO_M, self.filter.ppm)
        yield "resolve"
        refusal, self._covariance = resolver.judge()
        if not refusal:
            self.filter.impose(resolver.cycles_with(resolver.verdict.count))
        self._step_m = self.filter.step[POSITION:AMBIGUITIES].copy()
        first, second = by_band(epoch.measured)
        self._ambiguities = count(epoch.measured) - count(np.dot(epoch.members, epoch.measured))
        self._reason = acceptance.position_refusal(refusal, count(first + second), self._ambiguities)
        fix.take_verdict(not refusal, self._reason, epoch.has_late_slip)

    def _check(self, equations: Equations) -> "Array":
        """Act on arcs that have drifted or that spoil the fix. Returns the share of its weight that each one keeps."""
        epoch, filter_, exclusions, weights = self.snapshot, self.filter, self.exclusions, equations.phase_weights
        residuals = self._residuals_m = equations.phase_residuals_m(filter_.step) * (weights > 0)
        tests = residuals * residuals * weights * (abs(residuals) > limits.SLIP_M)
        worst = int(np.argmax(tests))
        self._outlier_slot = worst if tests[worst] > limits.SLIP_SIGMAS**2 else -1
        remedy, candidates = self.fix.remedy, self.resolver.verdict.candidates
        if remedy == state.READMIT:
            exclusions.readmit(epoch, (filter_.state + filter_.step)[AMBIGUITIES:STATES])
        elif remedy in (state.TRY_A_SUBSET, state.START_AGAIN):
            exclusions.exclude_subset(epoch, self.fix.trials)
        elif remedy == state.EXCLUDE_THE_WORST and exclusions.can_tell_the_worst(candidates):
            filter_.impose(self.resolver.cycles_with(candidates))
            exclusions.exclude_worst(equations, equations.phase_residuals_m(filter_.step))
        return robust_shares(tests)

    def _commit(self, equations: Equations, shares: "Array", hold: bool, has_ionosphere: bool) -> "Iterator[str]":
        """Add the epoch to the filter's memory, at weights that allow for errors that last."""
        epoch, filter_ = self.snapshot, self.filter
        is_first = epoch.since_commit_s >= limits.NEVER_S
        passed_s = max(epoch.interval_s, limits.COMMIT_S) if is_first else epoch.since_commit_s
        alike = exp(-passed_s / limits.CORRELATION_S)
        share = (1.0 - alike) / (1.0 + alike)
        code_shares = share / (epoch.arc_age_s * epoch.measured * (1.0 / limits.CODE_BIAS_S) + 1.0)
        phase_weights = equations.phase_weights * shares * share
        self.fix.commit(hold)
        filter_.recall()
        if hold:
            filter_.hold(self._step_m, limits.HOLD_SIGMAS * sqrt(total(diagonal_of(self._covariance))))
        yield "filter"
        filter_.absorb(equations.weighted(equations.code_weights * code_shares, phase_weights, None), epoch)
        yield "filter"
        filter_.commit(phase_weights, has_ionosphere)
        yield "filter"
        filter_.age(min(passed_s, limits.LONGEST_AGEING_S), self.ionosphere if has_ionosphere else None)
        filter_.store()

    def _publish(self) -> None:
        out, verdict = self.estimate, self.resolver.verdict
        out.number += 1
        out.has_broken_down, out.reason = self._has_broken_down, self._reason
        out.is_held, out.was_committed = self.fix.state == state.HELD, self._has_committed
        out.step_m, out.covariance, out.ambiguities = self._step_m, self._covariance, self._ambiguities
        out.fixed_ambiguities, out.success_rate, out.chi_square = (
            verdict.count,
            verdict.success_rate,
            verdict.chi_square,
        )
        out.outlier_slot, out.outlier_arc = self._outlier_slot, self.filter.arcs[self._outlier_slot]
        out.ends_every_arc = self.fix.remedy == state.START_AGAIN
        out.code_factors, out.phase_factor = self.noise.code_factors, self.noise.phase_factor
        out.ionosphere_ppm = self.ionosphere.ppm if self.ionosphere else limits.IONOSPHERE_FIRST_PPM
        out.residuals_m, out.unknown_bias = self._residuals_m, self.exclusions.unknown_bias
