"""The latest estimate, carried forward by the changes of the phases; and when the next one is due."""

from math import sqrt

from lanefix_rover import reasons
from lanefix_rover.engine import limits
from lanefix_rover.engine.fixing.acceptance import is_precise
from lanefix_rover.engine.records import BreakdownError
from lanefix_rover.kernels.arrays import diagonal_of, overwrite, scalar, total, zeros
from lanefix_rover.kernels.chosen import count, fill, keep_above

TYPE_CHECKING = False
if TYPE_CHECKING:
    from lanefix_rover.engine.records import Estimate
    from lanefix_rover.engine.tracking.arcs import Arcs
    from lanefix_rover.engine.tracking.code import Code
    from lanefix_rover.engine.tracking.scratch import Scratch
    from lanefix_rover.kernels.arrays import Array


class Carry:
    """`reason` is why the position is not fixed, or 0, and `covariance` is the position's.

    A move that the phases can neither check nor measure to centimetres is a break. After one, only an update that
    starts from a later epoch can bring the fix back.
    """

    def __init__(self, arcs: "Arcs", estimate: "Estimate", scratch: "Scratch") -> None:
        self._arcs, self._estimate, self._scratch = arcs, estimate, scratch
        self.covariance, self._move_covariance = zeros((3, 3)), zeros((3, 3))
        self._start_covariance = zeros((3, 3))  # the estimate's, and that of every break since its epoch
        self._break_covariance = zeros((3, 3))  # that of every break since the latest snapshot
        self._variances = diagonal_of(self.covariance)
        self.reset()

    def reset(self) -> None:
        """Have no estimate. Comes after the estimator's reset."""
        self.reason = reasons.CONVERGING
        self.covariance[:] = self._start_covariance[:] = 0.0
        self.since_update_s = self.since_commit_s = limits.NEVER_S
        self.base_tow_ms = self.updated_base_tow_ms = -1
        self.age_s = 0.0  # of that base epoch
        self.is_due = self.was_waiting = self._has_break = False
        self._taken = self._estimate.number

    def wait(self, passed_s: float) -> None:
        """Let time pass. Comes in every epoch, paired or not."""
        self.since_update_s += passed_s
        self.since_commit_s += passed_s

    def screen(
        self, code: "Code", phase_m2: "Array", sin_el: "Array", base: tuple[int, float], passed_s: float
    ) -> None:
        """Have the arcs follow the epoch. `base` is the time of the base's epoch and its age in seconds."""
        # A new base epoch undoes all the ageing of the old one at once.
        ageing_m = limits.AGEING_M_S * (passed_s if base[0] == self.base_tow_ms else abs(self.age_s - base[1]))
        self.base_tow_ms, self.age_s = base
        aged_m2, drift_m_s, _ = self._scratch.vectors
        overwrite(aged_m2, phase_m2)
        aged_m2 += scalar(ageing_m**2)
        fill(drift_m_s, limits.IONOSPHERE_DRIFT_PER_S * self._estimate.ionosphere_ppm * code.baseline_m)
        drift_m_s /= sin_el
        drift_m_s += scalar(limits.SKY_TURN_RAD_S * sqrt(total(self._variances)))
        self._arcs.follow(code, aged_m2, drift_m_s)

    def forward(self) -> None:
        """Carry the estimate over the move that the arcs have just fitted, and set `is_due`.

        An update is due about once a second. It can wait while the position is fixed and either the base has nothing
        new, or the fix is held and most arcs are unbroken.
        """
        arcs, before = self._arcs, self.reason
        can_wait = not before and (
            self.base_tow_ms == self.updated_base_tow_ms
            or self._estimate.is_held
            and self.since_commit_s < limits.COMMIT_S
            and arcs.unbroken >= max(limits.COASTING_ARCS, limits.COASTING_SHARE * count(arcs.measured))
        )
        redundancy, move = self._scratch.vectors[0], self._move_covariance
        overwrite(redundancy, arcs.change.redundancy)
        keep_above(redundancy, arcs.change.weights, 0.0)
        overwrite(move, arcs.change.covariance)
        move *= scalar(limits.CARRY_SHARE)
        overwrite(self.covariance, self._start_covariance)
        self.covariance += move
        if not (total(redundancy) > limits.CARRY_REDUNDANCY and is_precise(move)):
            self.reason, self._has_break = before or reasons.TOO_FEW_PHASES, True
            self._start_covariance += move
            self._break_covariance += move
        self.is_due = self.since_update_s >= limits.UPDATE_S and not (can_wait and not self.reason)
        self.was_waiting = (self.reason if can_wait else before) == reasons.TOO_FEW_PHASES

    def begin_update(self) -> None:
        """The estimator has been given this epoch."""
        self.since_update_s, self.updated_base_tow_ms, self._has_break = 0.0, self.base_tow_ms, False
        self._break_covariance[:] = 0.0

    def take_estimate(self) -> bool:
        """Go on from the estimator's result, if there is a new one. The caller moves the position by its step."""
        estimate, arcs = self._estimate, self._arcs
        if estimate.number == self._taken:
            return False
        self._taken = estimate.number
        if estimate.has_broken_down:
            raise BreakdownError
        self.reason = estimate.reason or (reasons.TOO_FEW_PHASES if self._has_break else 0)
        overwrite(self._start_covariance, estimate.covariance)
        self._start_covariance += self._break_covariance
        overwrite(self.covariance, self._start_covariance)
        if estimate.was_committed:
            self.since_commit_s = self.since_update_s
        if estimate.outlier_slot >= 0 and arcs.serials[estimate.outlier_slot] == estimate.outlier_arc:
            arcs.end(estimate.outlier_slot, reasons.PHASE_OUTLIER)
        if estimate.ends_every_arc:
            arcs.end_all()
        arcs.shift(estimate.step_m)
        return True
