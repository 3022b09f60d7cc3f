"""Weighted least squares for a move east, north and up, with an unknown clock error in each group of slots."""

from math import sqrt

from lanefix_rover.engine import bounds, limits
from lanefix_rover.engine.records import BreakdownError
from lanefix_rover.kernels.arrays import cells, largest, np, total, zeros
from lanefix_rover.kernels.chosen import squares
from lanefix_rover.kernels.layout import SLOTS

TYPE_CHECKING = False
if TYPE_CHECKING:
    from lanefix_rover.kernels.arrays import Array


class Fit:
    """Room for one fit after another. Fill `weights`, each one over a variance, and call `solve`.

    Every slot gets a residual, those of weight 0 included. `variances` are those of the fitted values, `redundancy` is
    the share of an error that shows in its own residual, and `tests` are squared w-tests (Baarda 1968). These four
    are the rows of `table`. `spread_m2` is the move's variance, summed over the three axes.
    """

    def __init__(self, size: int = SLOTS) -> None:
        self.weights, self.table = zeros(size), zeros((4, size))
        self.residuals, self.variances, self.redundancy, self.tests = self.table
        self.normal, self.covariance, self.move_m = zeros((3, 4)), zeros((3, 3)), zeros(3)
        self.spread_m2 = 0.0
        self._normal, self._covariance, self._right_side = cells(self.normal), cells(self.covariance), self.normal[:, 3]

    def solve(self, slopes: "Array", values: "Array", members: "Array", prior: "Fit | None" = None) -> None:
        """Fit the values, together with those of an earlier fit about the same point if one is given."""
        normal = self.normal
        centred = squares.normals(normal, slopes, values, self.weights, members)
        if prior:
            normal += prior.normal
        self._invert()
        self.move_m = np.dot(self.covariance, self._right_side)
        squares.leftovers(self.table, centred, self.covariance, self.move_m)
        if not abs(self._normal[3]) + self.spread_m2 < bounds.HUGE**3:
            raise BreakdownError

    def misfit(self) -> tuple[float, float]:
        """The sum of the squared residuals over their variances, and the redundancy that it should equal."""
        return float(np.dot(self.tests, self.redundancy)), float(total(self.redundancy * (self.weights > 0)))

    def is_failing(self) -> bool:
        """Whether one value fails its own test, or all of them together fail theirs."""
        worst = largest(self.tests)
        if not limits.DOWNWEIGHT_SIGMAS**2 < worst < limits.TEST_SIGMAS**2:
            return bool(worst >= limits.TEST_SIGMAS**2)
        misfit, redundancy = self.misfit()
        return misfit > redundancy + limits.TEST_SIGMAS * sqrt(2 * redundancy)

    def _invert(self) -> None:
        """The covariance, as L D L' of the normal matrix. It is damped, so a singular one gives a huge answer."""
        n, out, damping = self._normal, self._covariance, bounds.DAMPING
        a, d, f = n[0], n[5], n[10]
        scale = a + d + f + 1e-12
        a, b, c = a / scale + damping, n[1] / scale, n[2] / scale
        p, q = b / a, c / a
        d = max(d / scale + damping - p * b, damping)
        r = (n[6] / scale - p * c) / d
        f = max(f / scale + damping - q * c - r * r * d, damping)
        q = p * r - q
        a, d, f = 1.0 / (a * scale), 1.0 / (d * scale), 1.0 / (f * scale)
        out[0] = east = a + p * p * d + q * q * f
        out[4] = north = d + r * r * f
        out[8] = f
        out[1] = out[3] = -p * d - q * r * f
        out[2] = out[6] = q * f
        out[5] = out[7] = -r * f
        self.spread_m2 = east + north + f
