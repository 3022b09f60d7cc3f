"""The one step that all portable kernels on a root share."""

from math import sqrt

from lanefix_rover.kernels.arrays import np

TYPE_CHECKING = False
if TYPE_CHECKING:
    from lanefix_rover.kernels.arrays import Array


def reflect(root: "Array", block: "Array") -> None:
    """Move the equations of `block`, one in each column, into the root by Householder reflections.

    The rows of `block` past the root's height keep what is left of the equations. The others are spoiled.
    """
    width = block.shape[0]
    used = np.sum(abs(block), axis=1).tolist()
    for j in range(root.shape[0]):
        row = root[j]
        if not used[j] and not np.dot(block[j], block[j]):
            continue
        rest, row = block[j:], row[j:]
        pivot = float(row[0])
        products = np.dot(rest, rest[0])
        norm = sqrt(pivot * pivot + products[0])
        if norm:
            products += pivot * row
            products /= norm
            rest -= ((row + products) / (pivot + norm)).reshape((width - j, 1)) * rest[0]
            row[:] = products
