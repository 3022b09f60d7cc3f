"""Fits that throw out bad measurements, one at a time, worst first. Each takes its first weights from the fit."""

from lanefix_rover.engine import limits
from lanefix_rover.kernels.arrays import largest, np, total
from lanefix_rover.kernels.chosen import count, fill, median

TYPE_CHECKING = False
if TYPE_CHECKING:
    from lanefix_rover.engine.tracking.fit import Fit
    from lanefix_rover.kernels.arrays import Array


def screen_code(fit: "Fit", slopes: "Array", values: "Array", members: "Array") -> bool:
    """Fit pseudoranges, and leave outliers at weight 0. False when too few agree on a position."""
    for left in range(limits.MOST_OUTLIERS, -1, -1):
        fit.solve(slopes, values, members)
        if fit.spread_m2 > limits.CODE_SPREAD_M2:
            return False
        worst = largest(fit.tests)
        if worst < limits.CODE_OUTLIER_SIGMAS**2:
            return True
        typical = min(max(limits.MEAN_OVER_MEDIAN * median(fit.tests, fit.weights), 1.0), limits.MOST_TYPICAL_TEST)
        if worst < typical * limits.CODE_OUTLIER_SIGMAS**2:
            return True
        if not left or _redundancy(fit) < limits.CODE_REDUNDANCY:
            break
        fit.weights[int(np.argmax(fit.tests))] = 0.0
    return bool(worst < limits.HOPELESS_SIGMAS**2)


def screen_phase(fit: "Fit", slopes: "Array", changes: "Array", members: "Array", code: "Fit", measured: int) -> None:
    """Fit the phases' changes since the last epoch, and leave those that slipped at weight 0.

    When slips go unflagged and few of the `measured` phases are left, those may agree by chance: none is kept.
    """
    spare = limits.SPARE_REDUNDANCY_OF_FEW if measured < limits.FEW_PHASES else limits.SPARE_REDUNDANCY
    for slips in range(limits.MOST_SLIPS):
        if slips and count(fit.weights) <= limits.LEAST_UNBROKEN * measured:
            break
        fit.solve(slopes, changes, members, code)
        slot = _slipped(fit)
        if slot < 0:
            if slips and _redundancy(fit) < min(slips, limits.COUNTED_SLIPS) + spare:
                break
            return
        fit.weights[slot] = 0.0
    fill(fit.weights, 0.0)
    fit.solve(slopes, changes, members, code)


def _slipped(fit: "Fit") -> int:
    """The slot that fails its test worst, by an error that is large enough for a slip; or -1."""
    if largest(fit.tests) < limits.SLIP_SIGMAS**2:
        return -1
    tests = fit.tests * (abs(fit.residuals) > fit.redundancy * limits.SLIP_M)
    return -1 if largest(tests) < limits.SLIP_SIGMAS**2 else int(np.argmax(tests))


def _redundancy(fit: "Fit") -> float:
    return total(fit.redundancy * (fit.weights > 0))
