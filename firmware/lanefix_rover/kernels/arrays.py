"""ulab on a board, and NumPy in the board's 32-bit floats elsewhere."""

from array import array

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    Array = Any

try:
    from ulab import numpy as np

    FLOAT = np.float

    def overwrite(target: "Array", source: "Array") -> None:
        """Copy one whole array into another. Assigning to a slice would first make a third."""
        memoryview(target)[:] = memoryview(source)

except ImportError:
    import numpy as np

    FLOAT = np.float32
    overwrite = np.copyto

__all__ = ["FLOAT", "cells", "floats", "integers", "median", "np", "overwrite", "require_32_bits", "zeros"]


spare: "list[Array]" = []  # the matrices of a discarded engine, since a used heap may have no room for new ones


def floats(values: "Any") -> "Array":
    """A new array of these numbers."""
    return np.array(values, dtype=FLOAT)


def zeros(shape: "int | tuple[int, int]") -> "Array":
    """A new array of zeros, or a spare one of that shape."""
    for at in range(len(spare)):
        if spare[at].shape == shape:
            spare[at][:] = 0.0
            return spare.pop(at)
    return np.zeros(shape, dtype=FLOAT)


def require_32_bits() -> None:
    """Raise ImportError where floats are doubles. A Thumb kernel does too, but leaves what it imported in the heap."""
    if zeros(1).itemsize != 4:
        raise ImportError


def cells(values: "Array") -> "Any":
    """An array's elements in one row, to read and write singly: ulab's own indexing makes a new array each time."""
    return memoryview(values if len(values.shape) == 1 else values.reshape((values.size,)))


def integers(count: int) -> "array[int]":
    """That many 32-bit zeros, which ulab has no type for."""
    return array("i", bytes(4 * count))


def median(values: "Array", used: "Array") -> float:
    """A middle one of the values where `used` is positive, or 0."""
    chosen = values[used > 0]
    return float(np.sort(chosen)[len(chosen) // 2]) if len(chosen) else 0.0
