"""The two steps that the portable kernels on a root share."""

from math import sqrt

from lanefix_rover.kernels.arrays import np, zeros

TYPE_CHECKING = False
if TYPE_CHECKING:
    from lanefix_rover.kernels.arrays import Array

# An outer product is built here, a third of the largest block at a time. Temporaries in its place would need room in
# the heap, and take half as many instructions again.
_outer = zeros(2560)


def reflect(root: "Array", block: "Array") -> None:
    """Move the equations of `block`, one in each column, into the root by Householder reflections.

    The rows of `block` past the root's height keep what is left of the equations. The others are spoiled.
    """
    for j in range(root.shape[0]):
        lead = block[j]
        square = float(np.dot(lead, lead))
        if square:
            rest, row = block[j + 1 :], root[j, j + 1 :]
            pivot = float(root[j, j])
            norm = sqrt(pivot * pivot + square)
            products = np.dot(rest, lead)
            products += pivot * row
            products /= norm
            _subtract_outer(rest, (row + products) / (pivot + norm), lead)
            root[j, j], row[:] = norm, products


def with_noise(block: "Array", noise: "list[tuple[int, float]]") -> "Array":
    """The equations of `block`, one in each column, after noise is added to some unknowns. `block` may be spoiled.

    Each old unknown is tied to its new self by one more equation, information * (old - new) = 0. One reflection then
    moves the old unknown into that equation, which is dropped.
    """
    for column, information in noise:
        old = block[column].copy()
        square = float(np.dot(old, old))
        if square:
            norm = sqrt(information * information + square)
            block[column] = 0.0
            shares = np.dot(block, old) / norm / (information + norm)
            shares[column] = -information / norm
            _subtract_outer(block, shares, old)
    return block


def _subtract_outer(matrix: "Array", column: "Array", row: "Array") -> None:
    rows, columns = matrix.shape
    column, step = column.reshape((rows, 1)), min(len(_outer) // columns, rows)
    outer = _outer[: step * columns].reshape((step, columns))
    for start in range(0, rows, step):
        if rows - start < step:
            outer = outer[: rows - start]
        outer[:] = row
        outer *= column[start : start + step]
        strip = matrix[start : start + step]
        strip -= outer
