"""The sums of a least-squares fit of three unknowns, with a clock error in each group of slots, in ulab or NumPy.

The clocks go by taking out each group's mean: as columns they would ruin the normal equations in 32 bits.
Every array must be of floats, and lie in one piece.
"""

from lanefix_rover.kernels.arrays import np, overwrite

TYPE_CHECKING = False
if TYPE_CHECKING:
    from lanefix_rover.kernels.arrays import Array


def normals(out: "Array", slopes: "Array", values: "Array", weights: "Array", members: "Array") -> "Array":
    """Write the normal equations, 3 by 4. Returns the centred equations, which last until the next call."""
    rows = np.concatenate((slopes, values.reshape((1, len(values)))))
    across = members.transpose()
    shares = 1.0 / (np.dot(members, weights) + 1e-9)
    rows -= np.dot(np.dot(rows * weights, across) * shares, members)
    overwrite(out, np.dot(rows[:3] * weights, rows.transpose()))
    return rows, weights, np.dot(across, shares)


def leftovers(out: "Array", centred: "Array", covariance: "Array", move: "Array") -> None:
    """Write four rows: each slot's residual, the variance of its fitted value, its redundancy, its squared w-test."""
    rows, weights, clock_variances = centred
    slopes = rows[:3]
    out[0] = residuals = rows[3] - np.dot(slopes.transpose(), move)
    out[1] = variances = np.sum(np.dot(covariance, slopes) * slopes, axis=0) + clock_variances
    out[2] = redundancy = np.maximum(1.0 - variances * weights, 1e-3)
    out[3] = residuals * residuals * weights / redundancy
