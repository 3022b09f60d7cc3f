"""The fit of pseudoranges that throws out bad ones, one at a time, worst first."""

from lanefix_rover.engine import bounds, limits
from lanefix_rover.kernels.arrays import largest, np
from lanefix_rover.kernels.chosen import median

TYPE_CHECKING = False
if TYPE_CHECKING:
    from lanefix_rover.engine.tracking.fit import Fit
    from lanefix_rover.kernels.arrays import Array


def screen_code(fit: "Fit", slopes: "Array", values: "Array", members: "Array") -> bool:
    """Fit with the fit's own weights, and leave outliers at weight 0. False when too few agree on a position."""
    bound = limits.CODE_OUTLIER_SIGMAS**2
    for left in range(bounds.MOST_PASSES, -1, -1):
        fit.solve(slopes, values, members)
        if fit.spread_m2 > limits.CODE_SIGMA_M**2:
            return False
        worst = largest(fit.tests)
        if worst < bound:
            return True
        # One gross error drags every residual along, so the typical one counts only as far as a site can be noisy.
        if worst < bound * min(bounds.MEAN_OVER_MEDIAN * median(fit.tests, fit.weights), limits.MOST_FACTOR):
            return True
        if not left or round(fit.misfit()[1]) < 2:  # one shows an outlier; two tell which
            break
        fit.weights[int(np.argmax(fit.tests))] = 0.0
    return bool(worst < bound * limits.MOST_FACTOR**2)
