"""The latest estimate, carried forward by the changes of the phases; and when the next one is due."""

from math import sqrt

from lanefix_rover import reasons
from lanefix_rover.engine import bounds, limits
from lanefix_rover.engine.fixing.acceptance import is_precise, is_protected, protection_m, sigmas_m
from lanefix_rover.engine.records import BreakdownError
from lanefix_rover.kernels.arrays import diagonal_of, overwrite, scalar, total, zeros
from lanefix_rover.kernels.chosen import fill

TYPE_CHECKING = False
if TYPE_CHECKING:
    from lanefix_rover.engine.records import Estimate
    from lanefix_rover.engine.tracking.arcs import Arcs
    from lanefix_rover.engine.tracking.code import Code
    from lanefix_rover.engine.tracking.scratch import Scratch
    from lanefix_rover.kernels.arrays import Array


class Carry:
    """`reason` is why the position is not fixed, or 0. `covariance` is the position's, and `fault_m` is how far, across
    and up, an undetected fault of one satellite's phases may have moved it.

    A move that the phases can neither check nor measure to centimetres is a break. After one, only an update that
    starts from a later epoch can bring the fix back.
    """

    def __init__(self, arcs: "Arcs", estimate: "Estimate", scratch: "Scratch") -> None:
        self._arcs, self._estimate, self._scratch = arcs, estimate, scratch
        self.covariance, self._term = zeros((3, 3)), zeros((3, 3))
        self._start_covariance = zeros((3, 3))  # the estimate's, and that of every break since its epoch
        self._break_covariance = zeros((3, 3))  # that of every break since the latest snapshot
        self._variances = diagonal_of(self.covariance)
        self.reset()

    def reset(self) -> None:
        """Have no estimate. Comes after the estimator's reset."""
        self.reason = self._refusal = reasons.CONVERGING  # the second leaves the protection level aside
        self.covariance[:] = self._start_covariance[:] = 0.0
        self.since_update_s = self.since_commit_s = bounds.HUGE
        self.base_tow_ms = self.updated_base_tow_ms = -1
        self.age_s = 0.0  # of that base epoch
        self.fault_m = self._later_fault_m = (0.0, 0.0)  # the second is of the moves since the latest snapshot
        self.is_due = self._has_break = self._has_slipped = False
        self._taken = self._estimate.number

    def wait(self, passed_s: float) -> None:
        """Let time pass. Comes in every epoch, paired or not."""
        self.since_update_s += passed_s
        self.since_commit_s += passed_s

    def screen(self, code: "Code", phase_m2: "Array", sin_el: "Array", base_tow_ms: int, age_s: float) -> None:
        """Have the arcs follow an epoch that is paired with the base's of this time and age."""
        aged_m2, drift_m_s, _ = self._scratch.vectors
        if age_s != self.age_s:  # a new base epoch undoes all the ageing of the old one at once
            overwrite(aged_m2, self._estimate.ageing_m_s)
            aged_m2 *= scalar(age_s - self.age_s)
            aged_m2 *= aged_m2
            self._arcs.age(aged_m2)
        self.base_tow_ms, self.age_s = base_tow_ms, age_s
        fill(drift_m_s, 1e-6 * self._estimate.ionosphere_ppm * code.baseline_m / limits.IONOSPHERE_S)
        drift_m_s /= sin_el
        drift_m_s += scalar(bounds.SKY_TURN_RAD_S * sqrt(total(self._variances)))
        self._arcs.follow(code.used, code.fit, phase_m2, drift_m_s)

    def forward(self) -> None:
        """Carry the estimate over the move that the arcs have just fitted, and set `is_due`.

        An update is due about once a second. While the integers stand it waits for a new base epoch, and under an
        ample sky in which nothing slips it may wait some seconds more.
        """
        arcs, move = self._arcs, self._term
        overwrite(move, arcs.change.covariance)
        if arcs.unbroken:
            move *= scalar(0.5)  # the other half is the last epoch's noise, which cancels
        overwrite(self.covariance, self._start_covariance)
        self.covariance += move
        self.fault_m, self._later_fault_m = (
            _worse(self.fault_m, arcs.fault_m),
            _worse(self._later_fault_m, arcs.fault_m),
        )
        is_break = not (arcs.unbroken and is_precise(*sigmas_m(move)) and is_protected(*arcs.fault_m))
        if is_break:
            self._refusal, self._has_break = self._refusal or reasons.TOO_FEW_PHASES, True
        if is_break or arcs.has_slipped:  # new arcs take this move's error with them
            self._start_covariance += move
            self._break_covariance += move
        self._has_slipped = self._has_slipped or arcs.has_slipped
        self._judge()
        can_coast = self._estimate.may_coast and self.since_commit_s < limits.COMMIT_S and not self._has_slipped
        can_wait = self.base_tow_ms == self.updated_base_tow_ms or can_coast and not self.reason
        self.is_due = self.since_update_s >= limits.UPDATE_S and bool(self._refusal or not can_wait)

    def begin_update(self) -> None:
        """The estimator has been given this epoch."""
        self.since_update_s, self.updated_base_tow_ms = 0.0, self.base_tow_ms
        self._has_break = self._has_slipped = False
        self._break_covariance[:] = 0.0
        self._later_fault_m = (0.0, 0.0)

    def take_estimate(self) -> bool:
        """Go on from the estimator's result, if there is a new one. The caller moves the position by its step."""
        estimate, arcs = self._estimate, self._arcs
        if estimate.number == self._taken:
            return False
        self._taken = estimate.number
        if estimate.has_broken_down:
            raise BreakdownError
        self._refusal = estimate.reason or (reasons.TOO_FEW_PHASES if self._has_break else 0)
        self.fault_m = _worse(estimate.fault_m, self._later_fault_m)
        overwrite(self._start_covariance, estimate.covariance)
        self._start_covariance += self._break_covariance
        overwrite(self.covariance, self._start_covariance)
        self._judge()
        if estimate.was_committed:
            self.since_commit_s = self.since_update_s
        if estimate.ends_every_arc:
            arcs.end_all(reasons.FILTER_RESET)
        elif estimate.outlier_slot >= 0 and arcs.serials[estimate.outlier_slot] == estimate.outlier_arc:
            arcs.end(estimate.outlier_slot, reasons.PHASE_OUTLIER)
        arcs.shift(estimate.step_m)
        return True

    def _judge(self) -> None:
        """Add the ageing that the estimate does not have to the covariance, and set `reason`."""
        estimate, aged = self._estimate, self._term
        if self.age_s > estimate.age_s:
            overwrite(aged, estimate.ageing_covariance)
            aged *= scalar(self.age_s**2 - estimate.age_s**2)
            self.covariance += aged
        self.reason, sigmas = self._refusal, sigmas_m(self.covariance)
        if not (self.reason or is_precise(*sigmas) and is_protected(*protection_m(sigmas, self.fault_m))):
            self.reason = reasons.CORRECTIONS_AGEING if self.age_s > limits.BRIEF_S else reasons.UNPROTECTED


def _worse(one: tuple[float, float], other: tuple[float, float]) -> tuple[float, float]:
    return max(one[0], other[0]), max(one[1], other[1])
