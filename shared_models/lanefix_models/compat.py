"""What MicroPython has and CPython lacks.

MicroPython's compiler folds `NAME = const(...)` whichever module `const` came from.
"""


def const(value: int) -> int:
    """Mark an integer as a compile-time constant."""
    return value
