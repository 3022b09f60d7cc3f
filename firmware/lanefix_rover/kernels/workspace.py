"""Matrix work for the portable kernels that never asks a board's heap for a large block.

Each ulab operation allocates its result, and assigning to a slice first copies the source. MicroPython never moves an
object, so a used heap may have no gap for a matrix although half of it is free. On a board, the kernels' matrices
therefore lie in a buffer that is made at import, and are worked on in strips of a few rows. NumPy needs neither.
"""

import sys

from lanefix_rover.kernels.arrays import zeros
from lanefix_rover.kernels.layout import SLOTS, STATES

TYPE_CHECKING = False
if TYPE_CHECKING:
    from lanefix_rover.kernels.arrays import Array

_ON_BOARD = sys.implementation.name == "micropython"
_STRIP_ELEMENTS = 512  # 4 KB of 64-bit floats, like the engine's other temporaries

# The largest matrix is an epoch's equations: a code and a phase for each slot.
_buffer = zeros((STATES + 1) * 2 * SLOTS) if _ON_BOARD else None


def borrow(rows: int, columns: int, after: int = 0) -> "Array":
    """A matrix of zeros that lasts until the next call. To hold two, give the first one's size as `after`."""
    if _buffer is None:
        return zeros((rows, columns))
    elements = _buffer[after : after + rows * columns]
    elements[:] = 0.0
    return elements.reshape((rows, columns))


def strips(matrix: "Array") -> "list[tuple[int, int]]":
    """The start and stop of each run of rows that is small enough to be a temporary."""
    rows, columns = matrix.shape
    step = max(_STRIP_ELEMENTS // columns, 1) if _ON_BOARD else rows
    return [(start, min(start + step, rows)) for start in range(0, rows, step)]


def assign(target: "Array", source: "Array") -> None:
    """Copy a matrix into another of its shape. Either may be a view."""
    for start, stop in strips(target):
        target[start:stop] = source[start:stop]
