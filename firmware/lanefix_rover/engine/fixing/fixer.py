"""From one update's float solution to its position: fixed, held, carried or float.

The filter never learns of a fix. So its float solution is evidence that no fix has touched, and it is always tried
alone first. Only if it cannot decide does the last fix help, and then only while the two agree.
"""

from lanefix_rover import reasons
from lanefix_rover.engine import bounds, limits
from lanefix_rover.engine.fixing import acceptance, state
from lanefix_rover.kernels.arrays import diagonal_of, largest, np, total, zeros
from lanefix_rover.kernels.chosen import count
from lanefix_rover.kernels.layout import AMBIGUITIES, POSITION

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator

    from lanefix_rover.engine.estimation.filter import Filter
    from lanefix_rover.engine.fixing.resolver import Resolver
    from lanefix_rover.engine.records import Snapshot
    from lanefix_rover.kernels.arrays import Array


class Fixer:
    """After `resolve`, `refusal` is why the integers make no fix, or 0, and `passed_as` is the state that they earn.

    `step_m` and `covariance` are the position's. `terms` are those of the last test of integers.
    """

    def __init__(self, epoch: "Snapshot", filter_: "Filter", resolver: "Resolver") -> None:
        self._epoch, self._filter, self._resolver = epoch, filter_, resolver

    def reset(self) -> None:
        """Have no fix, and no memory of misfits. Comes before any other call."""
        self.fix = state.FixState()
        self.refusal, self.passed_as, self.terms = reasons.CONVERGING, state.FLOAT, (0.0, 0.0, 0.0, 0.0)
        self.step_m, self.covariance = zeros(3), zeros((3, 3))
        self._awaited_m: "Array" = None  # from the last position to a fix that was not proved
        self._usual_misfit = limits.LEAST_VARIANCE_FACTOR
        self.is_near = False  # whether the base is near enough for a fix to be held

    def resolve(self, is_ample: bool, move_covariance: "Array", drift_m2: float, code_factor: float) -> "Iterator[str]":
        """Work in steps, once the resolver has the filter's solution. Leaves the filter's step at any fix.

        Carrying a position on costs `move_covariance` and `drift_m2`. `code_factor` is the pseudoranges' learned one.
        """
        epoch, resolver, fix = self._epoch, self._resolver, self.fix
        if epoch.unbroken_arcs < bounds.LEAST_SATELLITES:
            fix.lose_evidence()
        self.is_near = epoch.baseline_m < limits.HOLD_TO_M
        is_proved, is_held, rival_m = fix.is_proved(), False, None
        is_tight = (
            fix.is_tight and not epoch.was_bridged and acceptance.is_protected(*acceptance.sigmas_m(epoch.covariance))
        )
        yield from self._attempt(is_proved and not (fix.is_anchored and self.is_near), is_ample)
        if not self.refusal and (is_proved or fix.is_anchored) and not self._agrees():  # neither of the two stands
            rival_m = self.step_m
            self._conclude(reasons.INTEGERS_DISAGREE)
        elif self.refusal and self._can_hold():
            resolver.hold(diagonal_of(epoch.covariance))
            is_held = True
            yield from self._attempt(is_proved and is_tight, is_ample)
        verdict, awaited_m, self._awaited_m = resolver.verdict, self._awaited_m, None
        is_shaken = epoch.is_shaken and epoch.interval_s < limits.BRIEF_S
        least = max(limits.PROVING_FACTOR, limits.LEAST_VARIANCE_FACTOR * self._usual_misfit)
        odds = verdict.odds ** min(verdict.factor / least, 1.0)  # with less credit for a lucky fit
        is_broad = is_ample and 3 * verdict.count > count(epoch.measured)  # a few integers make a thin sky of their own
        is_enough = (is_broad or odds < limits.PROVING_RATE) and not is_shaken
        if not self.refusal and (is_proved or is_held and is_tight or is_enough):
            self.passed_as = state.HELD if is_held else state.FIXED
        elif not self.refusal:
            self._confirm(awaited_m, move_covariance)
        is_carried = is_held or bool(self.refusal) and self._scale_and_compare(code_factor)
        if self.refusal and is_carried:
            self.step_m, self.covariance = zeros(3), epoch.covariance + move_covariance * verdict.factor
            self.widen(drift_m2 if rival_m is None else rival_m * rival_m)
        is_new_anchor = self.passed_as in (state.FIXED, state.HELD)
        fix.is_anchored = is_new_anchor or fix.is_anchored and is_carried
        fix.is_tight = is_new_anchor or is_tight and is_carried and rival_m is None
        if verdict.candidates:  # the other integers were chosen for fitting well
            misfit = min(verdict.chi_square, limits.CHI_SQUARE)
            self._usual_misfit += (misfit - self._usual_misfit) / limits.FACTOR_PRIOR

    def widen(self, by_m2: "Array") -> None:
        """Add to the variance of the position on each axis."""
        variances = diagonal_of(self.covariance)
        variances += by_m2

    def _attempt(self, is_keeping: bool, is_ample: bool) -> "Iterator[str]":
        resolver = self._resolver
        yield "resolve"
        yield from resolver.reduce()
        yield "resolve"
        self.terms = acceptance.terms(is_keeping, is_ample, self._usual_misfit, self._epoch)
        resolver.bootstrap(self.terms)
        yield "resolve"
        resolver.judge(self.terms)
        self._conclude(resolver.refusal)

    def _conclude(self, refusal: int) -> None:
        """Take the fixed position, or with a refusal the float one."""
        resolver, filter_ = self._resolver, self._filter
        fixed = 0 if refusal else resolver.verdict.count
        if not refusal or refusal != resolver.refusal:  # else the filter still has its own float solution
            filter_.impose(resolver.cycles_with(fixed))
        self.refusal, self.passed_as = refusal, state.FLOAT
        self.step_m, self.covariance = filter_.step[POSITION:AMBIGUITIES].copy(), resolver.covariance_with(fixed)
        self.widen((limits.ORBIT_SHARE * self._epoch.baseline_m) ** 2)

    def _confirm(self, awaited_m: "Array", move_covariance: "Array") -> None:
        """A fix that is not proved counts only if the update before found the same one."""
        step_m = self.step_m
        if awaited_m is not None and _is_nil(step_m - awaited_m, self.covariance + move_covariance):
            self.passed_as = state.TENTATIVE
        else:
            self._conclude(reasons.CONVERGING)
        self._awaited_m = step_m - self.step_m

    def _scale_and_compare(self, code_factor: float) -> bool:
        """Give the float position its true variance, and return whether the carried one is to be reported instead.

        With no integers that should be certain, the variance factor has to come from the pseudoranges. A carried
        position that no fix has anchored must be far better, since it shares the float one's errors.
        """
        verdict, (_, _, redundancy, tests) = self._resolver.verdict, self._epoch.code_fit
        if not verdict.candidates:
            squares, freedom = np.dot(tests, redundancy), total(redundancy * (self._epoch.code_weights > 0))
            self.covariance *= acceptance.variance_factor(squares, freedom, 0.0) / verdict.factor
        acceptance.allow_for_reflections(self.covariance, min(code_factor, max(verdict.factor, self._usual_misfit)))
        return self._is_carried_better(1.0 if self.fix.is_anchored else 4.0) and self._agrees()

    def _agrees(self) -> bool:
        """Whether the position in hand and the tracker's can be the same one."""
        return _is_nil(self.step_m, self._epoch.covariance + self.covariance)

    def _is_carried_better(self, times: float) -> bool:
        epoch = self._epoch
        is_better = times * total(diagonal_of(epoch.covariance)) < total(diagonal_of(self.covariance))
        return bool(is_better and epoch.since_update_s < bounds.HUGE)

    def _can_hold(self) -> bool:
        """Whether the tracker's position comes from a fix, is still good, and stands the test of the float one."""
        return self.fix.is_anchored and self.is_near and self._is_carried_better(1.0) and self._agrees()


def _is_nil(offset_m: "Array", covariance: "Array") -> bool:
    return bool(largest(offset_m * offset_m / diagonal_of(covariance)) < limits.TEST_SIGMAS**2)
