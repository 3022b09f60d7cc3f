"""Turns formulas into programs for a small machine whose numbers are pairs of 32-bit floats (Dekker 1971).

A pair holds 47 bits, enough for an orbit, and the machine allocates nothing. A formula is ordinary arithmetic on
`Pair`s, which notes each operation instead of doing it. An instruction is four bytes: the operation, the register of
its result, and those of its two operands. A register is eight bytes: a pair, or a 64-bit integer on its way in.
"""

from array import array

from lanefix_models.compat import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterable

# The operations, as `orbit_thumb` numbers them.
_MULTIPLY = const(0)
_ADD = const(1)
_SUBTRACT = const(2)
_DIVIDE = const(3)
_ROOT = const(4)
_WHOLE = const(5)
_INTEGER = const(6)

# The registers: inputs from 0, then results, working space and constants.
RESULTS = 32
_WORKING = const(51)
CONSTANTS = 88

_constants: list[float] = []
_steps: "list[Pair]" = []


class Pair:
    """A register, or the result of an operation, which `program` gives a register."""

    def __init__(self, register: int, step: "tuple[int, Pair, Pair] | None" = None) -> None:
        self.register, self.step = register, step

    def __add__(self, other: "Pair | float") -> "Pair":
        return _note(_ADD, self, other)

    def __sub__(self, other: "Pair | float") -> "Pair":
        return _note(_SUBTRACT, self, other)

    def __rsub__(self, other: float) -> "Pair":
        return _note(_SUBTRACT, other, self)

    def __mul__(self, other: "Pair | float") -> "Pair":
        return _note(_MULTIPLY, self, other)

    def __truediv__(self, other: "Pair | float") -> "Pair":
        return _note(_DIVIDE, self, other)

    def sqrt(self) -> "Pair":
        """Of a positive number."""
        return _note(_ROOT, self, self)

    def round(self) -> "Pair":
        """The whole number nearest to the first float, which must be under 2^22."""
        return _note(_WHOLE, self, 3 << 22)


def integer(register: int) -> Pair:
    """The integer in an input register, which must be under 2^47."""
    return _note(_INTEGER, Pair(register), 1 << 24)


def constant(value: float) -> Pair:
    """An `int` keeps 47 bits. A `float` has only a board's 24."""
    if value not in _constants:
        _constants.append(value)
    return Pair(CONSTANTS + _constants.index(value))


def constants() -> "array[float]":
    """The contents of the registers from CONSTANTS on, for all the programs so far."""
    halves = array("f")
    for value in _constants:
        halves.append(float(value))
        halves.append(float(value - int(halves[-1])) if isinstance(value, int) else 0.0)
    return halves


def program(results: "Iterable[Pair]") -> bytes:
    """The operations since the last program, which leave these values in the registers from RESULTS on."""
    for register, result in enumerate(results):
        (result + 0).register = RESULTS + register
    # Going backwards, a value takes a register at its last use, and gives it up where it is made.
    free, code = list(range(_WORKING, CONSTANTS)), bytearray()
    while _steps:
        made = _steps.pop()
        step, made.step = made.step, None  # or a word that looks like a pointer to it would keep the whole formula
        if made.register < 0 or step is None:
            continue
        if made.register >= _WORKING:
            free.append(made.register)
        operation, left, right = step
        for operand in (left, right):
            if operand.register < 0:
                operand.register = free.pop()
        code.extend(bytes((right.register, left.register, made.register, operation)))
    return bytes(reversed(code))


def _note(operation: int, left: "Pair | float", right: "Pair | float") -> Pair:
    first, second = [one if isinstance(one, Pair) else constant(one) for one in (left, right)]
    _steps.append(Pair(-1, (operation, first, second)))
    return _steps[-1]
