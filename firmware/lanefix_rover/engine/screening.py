"""Fits that throw out bad measurements, one at a time, worst first."""

from lanefix_models.compat import const
from lanefix_rover.engine import limits
from lanefix_rover.engine.fit import Fit
from lanefix_rover.kernels.arrays import median, np

TYPE_CHECKING = False
if TYPE_CHECKING:
    from lanefix_rover.kernels.arrays import Array

_MOST_OUTLIERS = const(8)
_MOST_SLIPS = const(12)
_FEW_PHASES = const(12)  # among fewer, a further slip of one cycle can hide in the position
_HOPELESS_SIGMAS = const(100.0)


def screen_code(slopes: "Array", values: "Array", weights: "Array", members: "Array") -> "Fit | None":
    """The fit of pseudoranges, with outliers at weight 0. None when too few agree on a position."""
    weights = weights.copy()
    for left in range(_MOST_OUTLIERS, -1, -1):
        fit = Fit(slopes, values, weights, members)
        if fit.spread_m2 > 1e4:
            return None
        tests = fit.tests
        worst = int(np.argmax(tests))
        if tests[worst] < limits.CODE_OUTLIER_SIGMAS**2:
            return fit
        # One gross error drags every residual along, so the typical one counts only while it is moderate.
        typical = min(max(2.2 * median(tests, weights), 1.0), 25.0)
        if tests[worst] < typical * limits.CODE_OUTLIER_SIGMAS**2:
            return fit
        if not left or np.sum(fit.redundancy * (weights > 0)) < 1.5:
            break
        weights[worst] = 0.0
    return fit if tests[worst] < _HOPELESS_SIGMAS**2 else None


def screen_phase(
    slopes: "Array", changes: "Array", weights: "Array", members: "Array", code: "Fit", measured: float
) -> "Fit":
    """The fit of the phases' changes since the last epoch, with those that slipped at weight 0.

    When slips go unflagged and few of the `measured` phases are left, those may agree by chance: none is kept.
    """
    weights = weights.copy()
    for slips in range(_MOST_SLIPS):
        if slips and np.sum(weights > 0) <= limits.LEAST_UNBROKEN * measured:
            break
        fit = Fit(slopes, changes, weights, members, code)
        tests = fit.tests * (abs(fit.residuals) > fit.redundancy * limits.SLIP_M)
        worst = int(np.argmax(tests))
        if tests[worst] < limits.SLIP_SIGMAS**2:
            least = min(slips, 3) + (2.5 if measured < _FEW_PHASES else -0.5)
            if slips and np.sum(fit.redundancy * (weights > 0)) < least:
                break
            return fit
        weights[worst] = 0.0
    return Fit(slopes, changes, weights * 0.0, members, code)


def trust(fit: "Fit") -> "Array":
    """The share of its weight that each measurement keeps."""
    return np.minimum(limits.DOWNWEIGHT_SIGMAS**2 / (fit.tests + 1e-9), 1.0)
