"""Integer bootstrapping with partial fixing.

The resolver never forms double differences. It reduces the lattice of all slots' single differences, and the
reduction puts whatever cannot be known first: each group's common offset, empty slots, arcs with an unknown bias.
The precise combinations come last, wide lanes among them, and are fixed from the last upwards. The basis is kept from
epoch to epoch, so few swaps are needed.
"""

from lanefix_rover.engine import bounds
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
    sigmas from their integers. With fewer `unknowns` than the filter has, the caller writes `root` itself.
    """

    def __init__(self, unknowns: int = LATTICE) -> None:
        self.basis, self.root = zeros((unknowns + 1, unknowns + 1)), zeros((unknowns, unknowns + 1))
        self.values, self.errors = zeros(unknowns + 1), zeros(unknowns)
        self.wholes = zeros(unknowns - 3)  # the cycles of each slot that `values` are counted from
        self._inverse_rows, self.refusal = zeros((3, unknowns)), 0

    def reset(self) -> None:
        """Forget the basis. Comes before any other call."""
        self.basis[:] = 0.0
        diagonal_of(self.basis)[:] = 1.0
        self.size, self.verdict = 3, acceptance.Verdict()

    def restart_if_worn(self) -> bool:
        """Forget the basis if its entries have grown too large, and return whether they had."""
        is_worn = not max(np.max(self.basis), -np.min(self.basis)) < bounds.LARGEST_BASIS_ENTRY
        if is_worn:
            self.reset()
        return is_worn

    def lend(self) -> "Array":
        """Room for other work until the next `rebase`, which writes all of it afresh."""
        return self.root

    def rebase(self, filter_: "Filter", bias_information: "Array", offsets: "Array", slots: int) -> None:
        """Take the filter's solution into the basis. This uses up the rows of its root that hold the ambiguities.

        `bias_information` is one over the sigma, in cycles, of the bias that each arc may have. `offsets` are the
        biases that are known, or None.
        """
        self.size = max(self.size, 3 + slots)
        floating, position_rows = filter_.state[AMBIGUITIES:STATES], list(filter_.root[POSITION:AMBIGUITIES])
        if offsets is not None:
            floating = floating - offsets
        self.wholes, kept = np.around(floating), [row.copy() for row in position_rows]
        self.basis[LATTICE, 3:LATTICE] = floating - self.wholes
        lattice.rebase(filter_.root, bias_information, self.basis, self.root, self.size)
        for row, entries in zip(position_rows, kept):
            overwrite(row, entries)

    def hold(self, variances_m2: "Array") -> None:
        """Add that the position is the tracker's, which is known this well. The filter never learns of it."""
        weights = 0.5 / np.sqrt(variances_m2)  # twice its sigma, since it shares the errors of this epoch's phases
        factor.observe(self.root, [[entry] for entry in enumerate(weights.tolist())])

    def reduce(self) -> "Iterator[str]":
        """Decorrelate the ambiguities, in steps."""
        for _ in range(bounds.MOST_PASSES):
            if lattice.reduce(self.root, self.basis, self.size, bounds.SWAPS_A_STEP) < bounds.SWAPS_A_STEP:
                break
            yield "resolve"

    def bootstrap(self, terms: "acceptance.Terms") -> None:
        """Round the unknowns one by one, and find how many of them to believe."""
        root, values, size = self.root, self.values, self.size
        values[:] = 0.0
        values[-1] = -1.0
        factor.substitute(root, values, 3, size, True)
        self.errors = abs(np.dot(root, values))
        errors, roots = self.errors[3:size].tolist(), abs(diagonal_of(root)[3:size]).tolist()
        self.verdict = acceptance.judge_integers(errors, roots, terms)

    def judge(self, terms: "acceptance.Terms") -> None:
        """Set `refusal`: why the integers that passed do not make a fix, or 0."""
        factor.invert_rows(self.root, self._inverse_rows, self.size)
        fixed, best = self.covariance_with(self.verdict.count), self.covariance_with(self.size - 3)
        self.refusal = acceptance.integer_refusal(self.verdict, fixed, best, terms)

    def covariance_with(self, count: int) -> "Array":
        """The position's, by the variance factor, when the last `count` integers are fixed. Comes after `judge`."""
        rows = self._inverse_rows[:, : self.size - count]
        return np.dot(rows, rows.transpose()) * (self.verdict.factor * bounds.BANDS_ALIKE)

    def cycles_with(self, count: int) -> "Array":
        """How far each slot's ambiguity steps when the last `count` integers are as they were bootstrapped."""
        factor.substitute(self.root, self.values, 0, self.size - count, False)
        return np.dot(self.basis.transpose(), self.values)[3:-1]
