"""What MicroPython has and CPython lacks.

MicroPython's compiler folds `NAME = const(...)` whichever module `const` came from.
"""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import TypeVar

    Number = TypeVar("Number", int, float)


def const(value: "Number") -> "Number":
    """Mark a number as a compile-time constant. One whose name begins with an underscore then takes no heap."""
    return value
