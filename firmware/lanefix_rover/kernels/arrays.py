"""ulab on a board, and NumPy in the board's 32-bit floats elsewhere."""

from array import array

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    Array = Any

try:
    from ulab import numpy

    np = numpy
    FLOAT = np.float
    total, largest = np.sum, np.max
    _operand = np.zeros(1)
    _operand_cell = memoryview(_operand)

    def overwrite(target: "Array", source: "Array") -> None:
        """Copy one whole array into another. Assigning to a slice would first make a third."""
        memoryview(target)[:] = memoryview(source)

    def scalar(value: float) -> "Array":
        """A number as the operand of one operation on an array. Given a float, ulab would make a new array of it."""
        _operand_cell[0] = value  # type: ignore[call-overload]
        return _operand

except ImportError:
    import numpy

    np = numpy
    FLOAT = np.float32
    total, largest = np.add.reduce, np.maximum.reduce  # of a vector
    overwrite, scalar = np.copyto, float  # type: ignore[assignment]


def floats(values: "Any") -> "Array":
    """A new array of these numbers."""
    return np.array(values, dtype=FLOAT)


def zeros(shape: "int | tuple[int, int]") -> "Array":
    """A new array of zeros."""
    return np.zeros(shape, dtype=FLOAT)


def require_32_bits() -> None:
    """Raise ImportError where floats are doubles. A Thumb kernel does too, but leaves what it imported in the heap."""
    if zeros(1).itemsize != 4:
        raise ImportError


def cells(values: "Array") -> "Any":
    """An array's elements in one row, to read and write singly: ulab's own indexing makes a new array each time."""
    return memoryview(values if len(values.shape) == 1 else values.reshape((values.size,)))


def diagonal_of(matrix: "Array") -> "Array":
    """A view of a matrix's diagonal, where `np.diag` would give a copy."""
    return matrix.reshape((matrix.size,))[:: matrix.shape[1] + 1]


def integers(count: int) -> "array[int]":
    """That many 32-bit zeros, which ulab has no type for."""
    return array("i", bytearray(4 * count))


def floats_over(words: "array[int]", shape: tuple[int, int]) -> "Array":
    """A matrix for the first of these integers to be converted into. It shares their memory, if floats are as wide."""
    if zeros(1).itemsize != 4:
        return zeros(shape)
    return np.frombuffer(words, dtype=FLOAT, count=shape[0] * shape[1]).reshape(shape)


def clear_integers(words: "array[int]") -> None:
    """Make them zeros again."""
    np.frombuffer(words, dtype=np.uint8)[:] = 0
