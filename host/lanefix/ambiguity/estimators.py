"""The three integer estimators: rounding, bootstrapping and integer least squares."""

import numpy as np
from numpy.typing import ArrayLike

from lanefix.ambiguity.decorrelation import Decorrelation, decorrelated
from lanefix.ambiguity.problem import Floats, Integers, checked_floats, nearest
from lanefix.ambiguity.search import NODE_LIMIT, Candidates, Tree


def rounding(floats: ArrayLike) -> Integers:
    """Each ambiguity's nearest integer, whatever the others are."""
    return nearest(checked_floats(floats, np.size(floats)))


def bootstrap(floats: ArrayLike, covariance: ArrayLike | Decorrelation) -> Integers:
    """Round one decorrelated ambiguity, correct the rest for it, and repeat.

    Pass `factorize(covariance)` to take the ambiguities as they are.
    """
    basis = decorrelated(covariance)
    offsets, values = transformed_fractions(floats, basis)
    integers = np.zeros(len(basis), dtype=np.int64)
    for i in range(len(basis)):
        integers[i] = round(values[i])
        values -= basis.lower[:, i] * (values[i] - integers[i])
    return offsets + basis.inverse @ integers


def integer_least_squares(
    floats: ArrayLike, covariance: ArrayLike | Decorrelation, count: int = 2, *, node_limit: int = NODE_LIMIT
) -> Candidates:
    """The `count` integer vectors nearest to `floats` in the metric of the covariance: LAMBDA.

    Raises SearchLimitError rather than return a candidate that may not be the best.
    """
    basis = decorrelated(covariance)
    offsets, values = transformed_fractions(floats, basis)
    found = Tree(basis.lower, basis.variances).nearest(values, count, node_limit)
    return Candidates(offsets + found.integers @ basis.inverse.T, found.norms, found.nodes)


def transformed_fractions(floats: ArrayLike, basis: Decorrelation) -> tuple[Integers, Floats]:
    """Whole cycles, and the transform of what is left: transforming large ambiguities would cost their fractions."""
    vector = checked_floats(floats, len(basis))
    offsets = nearest(vector)
    return offsets, basis.transform @ (vector - offsets)
