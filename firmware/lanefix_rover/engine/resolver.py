"""Integer bootstrapping with partial fixing, and the tests that a fix must pass.

The resolver never forms double differences. It reduces the lattice of all slots' single differences, and the
reduction puts whatever cannot be known first: each group's common offset, empty slots, arcs with an unknown bias.
The precise combinations come last, wide lanes among them, and are fixed from the last upwards. The basis is kept from
epoch to epoch, so few swaps are needed.
"""

from math import erfc, exp, log

from lanefix_models.compat import const
from lanefix_rover import reasons
from lanefix_rover.engine import limits
from lanefix_rover.kernels import factor, lattice
from lanefix_rover.kernels.arrays import np, overwrite, zeros
from lanefix_rover.kernels.layout import AMBIGUITIES, LATTICE, POSITION, STATES

TYPE_CHECKING = False
if TYPE_CHECKING:
    from lanefix_rover.engine.filter import Filter
    from lanefix_rover.kernels.arrays import Array

_MOST_SWAPS = const(2500)
_MISFIT_GAIN = const(0.3)  # the share of each update in the remembered misfit
_USUAL_MISFIT = const(1.5)  # a fix with a larger chi-square is that much less precise
_MOST_PPM = const(2.5)  # of the ionosphere, as far as the recorded sets go
_LARGEST_ENTRY = const(3000.0)  # of the basis; past this it starts again, before floats lose its integers


class Resolver:
    """After `resolve`, the last `count` of the first `size` unknowns in `basis` passed the integer test."""

    def __init__(self) -> None:
        self.basis = zeros((LATTICE + 1, LATTICE + 1))
        self.root = zeros((LATTICE, LATTICE + 1))
        self.values = zeros(LATTICE + 1)
        self.wholes = zeros(LATTICE - 3)  # the cycles of each slot that `values` are counted from
        self._rows = zeros((3, LATTICE))
        self._position_rows = zeros((3, STATES + 1))
        self.covariance = zeros((3, 3))
        self.count = self.candidates = 0
        self.success_rate = self.chi_square = self._mean_square = 0.0
        self.size, self._fixed = 3, False

    def reset(self) -> None:
        """Forget the basis. Comes before any other call."""
        self.basis[:] = 0.0
        self.basis.reshape((self.basis.size,))[:: LATTICE + 2] = 1.0
        self.size = 3
        self.chi_square = self._mean_square = 0.0
        self._fixed = False

    def resolve(self, state: "Filter", floors: "Array", slots: int, hold: bool, unbroken: bool) -> int:
        """Try to fix. Returns 0 and leaves the fixed solution in `state.step`, or the reason for staying float.

        `floors` is one over the sigma, in cycles, of the bias that each arc may have. `hold` says that a fix
        would be held, and `unbroken` that enough phases go on from the last epoch for its fix to count.
        """
        if not max(np.max(self.basis), -np.min(self.basis)) < _LARGEST_ENTRY:
            self.reset()
        self._fixed = self._fixed and unbroken
        size = self.size = max(self.size, 3 + slots)
        root, values, work = self.root, self.values, state.root
        floating = state.estimate[AMBIGUITIES:STATES]
        self.wholes = np.around(floating)
        self.basis[LATTICE, 3:LATTICE] = floating - self.wholes
        overwrite(self._position_rows, work[POSITION:AMBIGUITIES])
        lattice.rebase(work, floors, self.basis, root, size)
        overwrite(work[POSITION:AMBIGUITIES], self._position_rows)
        lattice.reduce(root, self.basis, size, _MOST_SWAPS)
        values[:] = 0.0
        values[LATTICE] = -1.0
        factor.substitute(root, values, 3, size, True)
        # Wrong integers get their chance when they fit better than the site allows, so their own fit is no yardstick.
        gain = _MISFIT_GAIN if self._mean_square else 1.0  # the first misfit is all that is known of the site
        self._mean_square += (min(self.chi_square, limits.CHI_SQUARE) - self._mean_square) * gain
        scale = max(limits.LEAST_SCALE, self._mean_square if hold and not self._fixed else 0.0)
        if not self._fixed:  # nor is it under an active ionosphere, whose errors have long tails
            scale = max(scale, limits.LEAST_SCALE * min(state.ppm, _MOST_PPM))
        self._test(abs(np.dot(root, values)).tolist()[3:size], abs(np.diag(root)).tolist()[3:size], scale)
        factor.invert_rows(root, self._rows, size)
        reason = self._judge()
        self._fixed = not reason
        if reason:
            self.covariance = self._covariance(0)
            return reason
        self.impose(state, self.count)
        return 0

    def impose(self, state: "Filter", count: int) -> None:
        """Leave in `state.step` the solution with the last `count` integers as they were bootstrapped."""
        factor.substitute(self.root, self.values, 0, self.size - count, False)
        state.step[AMBIGUITIES:STATES] = np.dot(self.basis.transpose(), self.values)[3:LATTICE]
        factor.substitute(state.root, state.step, 0, AMBIGUITIES, False)

    def _test(self, errors: list[float], roots: list[float], lowest: float) -> None:
        """Find the longest run whose runner-up integers are all unlikely, by the residuals and not by the model alone.

        Each unknown has one over its conditional sigma in `roots`, and its distance from an integer in sigmas.
        The variances are scaled by the residuals, but by no less than `lowest`.
        """
        margins, runs, rates = [], [], [1.0]
        failure_rate = limits.KEEPING_RATE if self._fixed else limits.FAILURE_RATE
        chi_square, least, needed = 0.0, 1e9, -log(failure_rate)
        self.count = self.candidates = 0
        self.chi_square = 0.0
        for k in range(1, len(roots) + 1):
            root, error = roots[-k], errors[-k]
            if root < 2.0:
                break
            rates.append(rates[-1] * (1.0 - erfc(0.35355 * root)) if root < 12.0 else rates[-1])
            chi_square += error * error
            if rates[-1] > 0.99:
                self.candidates, self.chi_square = k, chi_square / k
            margins.append(root * (0.5 * root - error))
            least = min(least, margins[-1])
            scale = max((chi_square + 4.0) / (k + 4), lowest)
            if least > needed * scale and chi_square < limits.CHI_SQUARE * k:
                runs.append((k, scale))
        for k, scale in reversed(runs):
            if sum([exp(-margin / scale) for margin in margins[:k] if margin < 16.0 * scale]) < failure_rate:
                self.count = k
                break
        self.success_rate = rates[self.count or -1] if margins else 0.0

    def _judge(self) -> int:
        """Why the integers that passed do not make a fixed position, or 0."""
        if self.count < max(limits.LEAST_FIXED, limits.LEAST_SHARE * self.candidates):
            if self.candidates < limits.LEAST_FIXED:
                return reasons.CONVERGING
            return reasons.RESIDUALS_TOO_LARGE if self.chi_square > limits.CHI_SQUARE else reasons.INTEGERS_DISAGREE
        self.covariance = self._covariance(self.count)
        best = self._covariance(self.size - 3)
        if not precise(best):
            return reasons.WEAK_GEOMETRY
        # Wide lanes alone show as a loss across. A loss in height alone means only that a low satellite is missing.
        (east, north, up), (best_east, best_north, best_up) = np.diag(self.covariance).tolist(), np.diag(best).tolist()
        worse = (
            east + north > limits.PARTIAL_LOSS**2 * (best_east + best_north) or up > limits.PARTIAL_LOSS_UP**2 * best_up
        )
        worse = worse or not precise(self.covariance * max(self.chi_square / _USUAL_MISFIT, 1.0))
        return reasons.PARTIAL_FIX_TOO_WEAK if worse else 0

    def _covariance(self, fixed: int) -> "Array":
        rows = self._rows[:, : self.size - fixed]
        return np.dot(rows, rows.transpose())


def precise(covariance: "Array") -> bool:
    """Whether a position with this covariance is good to centimetres."""
    east, north, up = np.diag(covariance).tolist()
    return bool(east + north < limits.ACROSS_M**2 and up < limits.UP_M**2)
