"""The sums of a least-squares fit of three unknowns, with a clock error in each group of slots, in ulab or NumPy.

The clocks go by taking out each group's mean: as columns they would ruin the normal equations in 32 bits.
Every array must be of floats, and lie in one piece.
"""

from lanefix_rover.kernels.arrays import np

TYPE_CHECKING = False
if TYPE_CHECKING:
    from lanefix_rover.kernels.arrays import Array


def normals(slopes: "Array", values: "Array", weights: "Array", members: "Array") -> "tuple[Array, Array]":
    """The normal equations, 3 by 4, and the centred equations, which last until the next call."""
    rows = np.concatenate((slopes, values.reshape((1, len(values)))))
    across = members.transpose()
    shares = 1.0 / (np.dot(members, weights) + 1e-9)
    rows -= np.dot(np.dot(rows * weights, across) * shares, members)
    return np.dot(rows[:3] * weights, rows.transpose()), (rows, weights, np.dot(across, shares))


def leftovers(centred: "Array", covariance: "Array", move: "Array") -> "Array":
    """Four rows: each slot's residual, the variance of its fitted value, its redundancy, and its squared w-test."""
    rows, weights, clock_variances = centred
    slopes = rows[:3]
    residuals = rows[3] - np.dot(slopes.transpose(), move)
    variances = np.sum(np.dot(covariance, slopes) * slopes, axis=0) + clock_variances
    redundancy = np.maximum(1.0 - variances * weights, 1e-3)
    return residuals, variances, redundancy, residuals * residuals * weights / redundancy
