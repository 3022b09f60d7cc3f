"""Integer bootstrapping with partial fixing.

The resolver never forms double differences. It reduces the lattice of all slots' single differences, and the
reduction puts whatever cannot be known first: each group's common offset, empty slots, arcs with an unknown bias.
The precise combinations come last, wide lanes among them, and are fixed from the last upwards. The basis is kept from
epoch to epoch, so few swaps are needed.
"""

from lanefix_rover.engine import limits
from lanefix_rover.engine.fixing import acceptance
from lanefix_rover.kernels.arrays import diagonal_of, np, overwrite, zeros
from lanefix_rover.kernels.chosen import factor, lattice
from lanefix_rover.kernels.layout import AMBIGUITIES, LATTICE, POSITION, STATES

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator

    from lanefix_rover.engine.estimation.filter import Filter
    from lanefix_rover.kernels.arrays import Array


class Resolver:
    """Call `rebase`, `reduce`, `bootstrap` and `judge` in turn.

    Then the last `verdict.count` of the first `size` unknowns in `basis` have passed the test. They lay `errors`
    sigmas from their integers, and were tested at `failure_rate` with variances scaled by at least `least_scale`.
    """

    def __init__(self) -> None:
        self.basis, self.root = zeros((LATTICE + 1, LATTICE + 1)), zeros((LATTICE, LATTICE + 1))
        self.values, self.errors = zeros(LATTICE + 1), zeros(LATTICE)
        self.wholes = zeros(LATTICE - 3)  # the cycles of each slot that `values` are counted from
        self.failure_rate = self.least_scale = 0.0

    def reset(self) -> None:
        """Forget the basis. Comes before any other call."""
        self.basis[:] = 0.0
        diagonal_of(self.basis)[:] = 1.0
        self.size, self.verdict = 3, acceptance.Verdict()
        self._recent_chi_square = 0.0

    def restart_if_worn(self) -> bool:
        """Forget the basis if its entries have grown too large, and return whether they had."""
        is_worn = not max(np.max(self.basis), -np.min(self.basis)) < limits.LARGEST_BASIS_ENTRY
        if is_worn:
            self.reset()
        return is_worn

    def lend(self) -> "Array":
        """Room for other work until the next `rebase`, which writes all of it afresh."""
        return self.root

    def rebase(self, filter_: "Filter", bias_information: "Array", slots: int) -> None:
        """Take the filter's solution into the basis. This uses up the rows of its root that hold the ambiguities.

        `bias_information` is one over the sigma, in cycles, of the bias that each arc may have.
        """
        self.size = max(self.size, 3 + slots)
        floating, position_rows = filter_.state[AMBIGUITIES:STATES], list(filter_.root[POSITION:AMBIGUITIES])
        self.wholes, kept = np.around(floating), [row.copy() for row in position_rows]
        self.basis[LATTICE, 3:LATTICE] = floating - self.wholes
        lattice.rebase(filter_.root, bias_information, self.basis, self.root, self.size)
        for row, entries in zip(position_rows, kept):
            overwrite(row, entries)

    def reduce(self) -> "Iterator[str]":
        """Decorrelate the ambiguities, in steps."""
        for _ in range(limits.MOST_SWAPS // limits.SWAPS_A_STEP):
            if lattice.reduce(self.root, self.basis, self.size, limits.SWAPS_A_STEP) < limits.SWAPS_A_STEP:
                break
            yield "resolve"

    def bootstrap(self, is_keeping: bool, would_hold: bool, ionosphere_ppm: float) -> None:
        """Round the unknowns one by one, and find how many of them to believe."""
        root, values, size = self.root, self.values, self.size
        values[:] = 0.0
        values[LATTICE] = -1.0
        factor.substitute(root, values, 3, size, True)
        gain = limits.MISFIT_GAIN if self._recent_chi_square else 1.0  # the first is all that is known of the site
        self._recent_chi_square += (min(self.verdict.chi_square, limits.CHI_SQUARE) - self._recent_chi_square) * gain
        self.least_scale = acceptance.least_scale(not is_keeping, would_hold, self._recent_chi_square, ionosphere_ppm)
        self.failure_rate = limits.KEEPING_RATE if is_keeping else limits.FAILURE_RATE
        self.errors = abs(np.dot(root, values))
        errors, roots = self.errors[3:size].tolist(), abs(diagonal_of(root)[3:size]).tolist()
        self.verdict = acceptance.judge_integers(errors, roots, self.least_scale, self.failure_rate)

    def judge(self) -> "tuple[int, Array]":
        """Why the integers do not make a fix, or 0; and the position's covariance, fixed or float accordingly."""
        rows = zeros((3, LATTICE))
        factor.invert_rows(self.root, rows, self.size)
        fixed = _covariance(rows, self.size - self.verdict.count)
        refusal = acceptance.integer_refusal(self.verdict, fixed, _covariance(rows, 3))
        return refusal, _covariance(rows, self.size) if refusal else fixed

    def cycles_with(self, count: int) -> "Array":
        """How far each slot's ambiguity steps when the last `count` integers are as they were bootstrapped."""
        factor.substitute(self.root, self.values, 0, self.size - count, False)
        return np.dot(self.basis.transpose(), self.values)[3:LATTICE]


def _covariance(inverse_rows: "Array", free: int) -> "Array":
    """Of the position, while the first `free` unknowns are not fixed."""
    rows = inverse_rows[:, :free]
    return np.dot(rows, rows.transpose())
