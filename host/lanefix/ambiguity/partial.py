"""Fixing some of the ambiguities when not all can be, and what a fix does to the other unknowns."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from lanefix.ambiguity.decorrelation import Decorrelation, decorrelate, decorrelated
from lanefix.ambiguity.estimators import integer_least_squares, transformed_fractions
from lanefix.ambiguity.problem import Floats, Integers, checked_covariance, checked_floats, nearest
from lanefix.ambiguity.search import NODE_LIMIT, Candidates, Tree
from lanefix.ambiguity.success import bootstrap_success_rate, single_success_rates
from lanefix.ambiguity.validation import RATIO_THRESHOLD, ratio_test

# Liu 2003, chapter 3: a single ambiguity is fixed below this sigma, if this many sigmas hold exactly one integer.
_LIU_SIGMA_CYCLES = 0.1
_LIU_INTERVAL_SIGMAS = 3.0


@dataclass(frozen=True, slots=True)
class Fix:
    """The statement `combinations` @ ambiguities = `integers`, a row for each thing fixed. It may have none."""

    combinations: Integers
    integers: Integers
    ratio: float  # of the last search made, whether or not it passed; 0 if there was none
    success_rate: float  # of bootstrapping what was fixed; 0 if nothing was

    def __len__(self) -> int:
        return len(self.integers)

    @classmethod
    def nothing(cls, count: int, ratio: float = 0.0) -> "Fix":
        """The fix that leaves all of `count` ambiguities float."""
        return cls(np.zeros((0, count), dtype=np.int64), np.zeros(0, dtype=np.int64), ratio, 0.0)

    def condition(self, state: ArrayLike, covariance: ArrayLike, ambiguities: ArrayLike) -> tuple[Floats, Floats]:
        """A float solution and its covariance, given this fix. `ambiguities` are their indices in `state`."""
        vector, matrix = np.asarray(state, dtype=np.float64), np.asarray(covariance, dtype=np.float64)
        indices = np.asarray(ambiguities, dtype=np.intp)
        cross = self.combinations @ matrix[indices]
        gain = np.linalg.solve(cross[:, indices] @ self.combinations.T, cross).T
        offsets = nearest(vector[indices])
        misfit = self.combinations @ (vector[indices] - offsets) - (self.integers - self.combinations @ offsets)
        return vector - gain @ misfit, matrix - gain @ cross


def partial_fix(
    floats: ArrayLike,
    covariance: ArrayLike | Decorrelation,
    success_rate: float = 0.999,
    *,
    threshold: float = 1.0,
    at_least: int = 1,
    node_limit: int = NODE_LIMIT,
) -> Fix:
    """Fix the longest run of decorrelated ambiguities that reaches `success_rate`, by integer least squares.

    With a ratio `threshold` above 1, the run is shortened until it passes the ratio test too. A run shorter than
    `at_least` is not fixed. A complete fix is returned as the original ambiguities, under an identity matrix.
    """
    if not 0 <= success_rate <= 1:
        raise ValueError(f"a success rate lies between 0 and 1, not at {success_rate}")
    basis = decorrelated(covariance)
    vector, ratio = checked_floats(floats, len(basis)), 0.0
    for size in range(strong_run(basis.variances, success_rate), max(at_least, 1) - 1, -1):
        fix, found = leading_fix(vector, basis, size, node_limit)
        if ratio_test(found, threshold):
            return fix
        ratio = found.ratio
    return Fix.nothing(len(basis), ratio)


def strong_run(variances: Floats, success_rate: float) -> int:
    """How many leading ambiguities, of these conditional variances, bootstrapping gets right often enough."""
    return int((single_success_rates(variances).cumprod() >= success_rate).sum())


def leading_fix(floats: Floats, basis: Decorrelation, size: int, node_limit: int) -> tuple[Fix, Candidates]:
    """The best integers for the first `size` decorrelated ambiguities, and the search that found them."""
    offsets, values = transformed_fractions(floats, basis)
    found = Tree(basis.lower[:size, :size], basis.variances[:size]).nearest(values[:size], 2, node_limit)
    rate = float(single_success_rates(basis.variances[:size]).prod())
    if size == len(basis):
        return Fix(np.eye(size, dtype=np.int64), offsets + basis.inverse @ found.integers[0], found.ratio, rate), found
    rows = basis.transform[:size]
    return Fix(rows, rows @ offsets + found.integers[0], found.ratio, rate), found


def combined_fix(
    floats: ArrayLike,
    covariance: ArrayLike,
    threshold: float = RATIO_THRESHOLD,
    *,
    decorrelation: Decorrelation | None = None,
    node_limit: int = NODE_LIMIT,
) -> Fix:
    """Liu's combined rule: LAMBDA on all the ambiguities and, if its ratio test fails, each precise one singly.

    The combinations are rows of an identity matrix. `decorrelation` saves time if the caller has this covariance's.
    The single fixes are sound only while the floats are unbiased.
    """
    matrix = checked_covariance(covariance)
    vector = checked_floats(floats, len(matrix))
    basis = decorrelate(matrix) if decorrelation is None else decorrelation
    identity = np.eye(len(matrix), dtype=np.int64)
    found = integer_least_squares(vector, basis, node_limit=node_limit)
    if ratio_test(found, threshold):
        return Fix(identity, found.integers[0], found.ratio, bootstrap_success_rate(basis))
    sigmas = np.sqrt(matrix.diagonal())
    integers = nearest(vector)
    # Below 1/6 cycle of sigma the interval is too short for a second integer.
    chosen = (sigmas < _LIU_SIGMA_CYCLES) & (np.abs(vector - integers) <= _LIU_INTERVAL_SIGMAS * sigmas)
    rate = math.prod(single_success_rates(sigmas[chosen] ** 2).tolist()) if chosen.any() else 0.0
    return Fix(identity[chosen], integers[chosen], found.ratio, rate)
