"""What ulab cannot do to a vector without making another: comparing, choosing, and converting from integers.

Every array must lie in one piece, and no vector may be longer than SLOTS.
"""

from lanefix_rover.kernels.arrays import floats, np, overwrite

TYPE_CHECKING = False
if TYPE_CHECKING:
    from array import array

    from lanefix_rover.kernels.arrays import Array

_count = getattr(np, "count_nonzero", np.sum)  # ulab has only the second, which NumPy is slow at


def to_floats(target: "Array", words: "array[int]", size: int) -> None:
    """Fill a vector or a matrix of this size from the first of the integers."""
    overwrite(target, floats(memoryview(words)[:size]).reshape(target.shape))


def fill(target: "Array", value: float) -> None:
    """Give every entry one value."""
    target[:] = value


def count(values: "Array") -> int:
    """How many entries are positive."""
    return int(_count(values > 0))


def mark(marks: bytearray, values: "Array") -> bool:
    """Set the marks to 1 where the values are positive, and to 0 elsewhere. Returns whether any mark changed."""
    new = bytes(values > 0)
    if marks == new:
        return False
    marks[:] = new
    return True


def keep_above(target: "Array", values: "Array", bound: float) -> None:
    """Clear the target wherever the value is not above a bound, which must not be negative."""
    target *= values > bound


def keep_within(target: "Array", values: "Array", bound: float) -> None:
    """Clear the target wherever the value's size is not under a bound."""
    target *= abs(values) < bound


def select(target: "Array", source: "Array", chosen: "Array") -> None:
    """Copy the entries at which `chosen` is 1. It is 0 at the others."""
    target *= 1.0 - chosen
    target += source * chosen


def median(values: "Array", used: "Array") -> float:
    """A middle one of the values where `used` is positive, or 0."""
    chosen = values[used > 0]
    return float(np.sort(chosen)[len(chosen) // 2]) if len(chosen) else 0.0
