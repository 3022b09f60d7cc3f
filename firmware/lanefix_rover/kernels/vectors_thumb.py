"""The twins of `vectors_portable` for Arm processors with a floating-point unit.

Viper has no floats, but a 32-bit float that is not negative compares as its bits do. Only the conversion needs the
floating-point unit: ulab takes forty times as long over it, and leaves a kilobyte of garbage.
"""

# The assembler refuses annotated parameters, and its instructions are names that only MicroPython's compiler knows.
# ruff: noqa: ANN001, F821
# mypy: disable-error-code="arg-type, call-overload, no-untyped-def, return"

import micropython

from lanefix_rover.kernels.arrays import cells, zeros
from lanefix_rover.kernels.householder_thumb import block

_number = zeros(1)
_number_cell = cells(_number)


@micropython.asm_thumb
def to_floats(r0, r1, r2) -> int:
    label(WORD)
    vldr(s0, [r1, 0])
    vcvt_f32_s32(s0, s0)
    vstr(s0, [r0, 0])
    add(r0, 4)
    add(r1, 4)
    sub(r2, 1)
    bgt(WORD)


@micropython.viper
def _bits(value: object) -> int:
    _number_cell[0] = value
    return ptr32(_number)[0]


@micropython.viper
def fill(target: object, value: object) -> object:
    out = ptr32(target)
    bits = int(_bits(value))
    for at in range(int(len(target))):
        out[at] = bits


@micropython.viper
def count(values: object) -> int:
    bits = ptr32(values)
    found = 0
    for at in range(int(len(values))):
        if bits[at] > 0:
            found += 1
    return found


@micropython.viper
def mark(marks: ptr8, values: object) -> bool:
    bits = ptr32(values)
    changes = 0
    for at in range(int(len(values))):
        new = int(bits[at] > 0)
        changes |= marks[at] ^ new
        marks[at] = new
    return changes != 0


@micropython.viper
def keep_above(target: ptr32, values: object, bound: object) -> object:
    bits = ptr32(values)
    limit = int(_bits(bound))
    for at in range(int(len(values))):
        if bits[at] <= limit:
            target[at] = 0


@micropython.viper
def keep_within(target: ptr32, values: object, bound: object) -> object:
    bits = ptr32(values)
    limit = int(_bits(bound))
    unsigned = 0x3FFFFFFF  # a wider literal would be an object
    unsigned += unsigned + 1
    for at in range(int(len(values))):
        if bits[at] & unsigned >= limit:
            target[at] = 0


@micropython.viper
def select(target: ptr32, source: ptr32, chosen: object) -> object:
    bits = ptr32(chosen)
    for at in range(int(len(chosen))):
        if bits[at] > 0:
            target[at] = source[at]


@micropython.viper
def median(values: ptr32, used: object) -> object:
    marks = ptr32(used)
    ranked = ptr32(block)
    unsigned = 0x3FFFFFFF
    unsigned += unsigned + 1
    size = 0
    for at in range(int(len(used))):
        if marks[at] > 0:
            key = values[at] ^ (values[at] >> 31 & unsigned)  # which puts negative floats in order too
            place = size
            while place and ranked[place - 1] > key:
                ranked[place] = ranked[place - 1]
                place -= 1
            ranked[place] = key
            size += 1
    key = ranked[size >> 1] if size else 0
    ptr32(_number)[0] = key ^ (key >> 31 & unsigned)
    return _number_cell[0]
