"""The twins of `factor_portable` for Arm processors with a floating-point unit.

The assembler routines take addresses, and a shape: the words left in the first row, plus 256 times the words in a row.
"""

# The assembler refuses annotated parameters, and its instructions are names that only MicroPython's compiler knows.
# ruff: noqa: ANN001, F821
# mypy: disable-error-code="arg-type, call-overload, no-untyped-def, return"

import micropython

from lanefix_rover.kernels import layout
from lanefix_rover.kernels.arrays import cells, zeros
from lanefix_rover.kernels.householder_thumb import queue

TYPE_CHECKING = False
if TYPE_CHECKING:
    from lanefix_rover.kernels.arrays import Array

if zeros(1).itemsize != 4:
    raise ImportError("these kernels are for 32-bit floats")

_WIDTH = layout.STATES + 1

# Scratch rows have one more word in front, for the clock. `equation` is all zeros between calls.
equation = zeros(_WIDTH + 1)
_entries = cells(equation)
_clock = zeros(_WIDTH + 1)


def new_roots() -> "tuple[Array, Array]":
    # These kernels never touch a root below its diagonal, so the memory lies there, upside down, in two more rows.
    memory = zeros((_WIDTH + 1, _WIDTH))
    return memory[: layout.STATES], memory


def store(root: "Array", memory: "Array") -> None:
    _copy_memory(memory, 0)


def recall(root: "Array", memory: "Array") -> None:
    _copy_memory(memory, 1)


def absorb(root: "Array", code: "Array", phase: "Array", groups: bytearray, slots: int) -> None:
    for design in (code, phase):
        _absorb(root, design, groups, slots)


def observe(root: "Array", equations: "list[list[tuple[int, float]]]") -> None:
    width = root.shape[1]
    for entries in equations:
        for column, entry in entries:
            _entries[column] = entry
        sweep(root, equation, 257 * width, width - 1)
        _entries[width - 1] = 0.0


def add_noise(root: "Array", noise: "list[tuple[int, float]]") -> None:
    start, carrier = address(root), address(equation)
    for column, information in noise:
        _entries[column] = -information
        shape = _WIDTH - column + 256 * _WIDTH
        carry_up(start + 4 * (_WIDTH + 1) * column, carrier + 4 * column, shape, column + 1)


def substitute(root: "Array", x: "Array", start: int, stop: int, integers: bool) -> None:
    if stop > start:
        width, last = len(x), stop - 1
        shape = width - last + 256 * width + 65536 * integers
        _substitute(address(root) + 4 * (width + 1) * last, address(x) + 4 * last, shape, stop - start)


def invert_rows(root: "Array", out: "Array", size: int) -> None:
    rows, width = out.shape
    clear(out, rows * width)
    for j in range(rows):
        out[j, j] = 1.0
        _eliminate(address(root), address(out) + 4 * width * j, size + 256 * root.shape[1], size)


@micropython.viper
def _copy_memory(memory: ptr32, back: int) -> object:
    width = int(_WIDTH)
    upper = int(memory)
    lower = upper + 4 * width * width
    for j in range(width - 1):
        if back:
            _copy(lower, upper, width - j)
        else:
            _copy(upper, lower, width - j)
        upper += 4 * (width + 1)
        lower -= 4 * width


@micropython.viper
def _absorb(root: object, design: object, groups: ptr8, slots: int) -> object:
    terms = ptr32(design)
    x = ptr32(equation)
    width = int(_WIDTH)
    stride = int(layout.SLOTS)
    first = int(layout.TROPOSPHERE) + 1
    lane = 0
    for group in range(int(layout.GROUPS)):
        members = 0
        for slot in range(slots):
            if groups[slot] == group and terms[slot] << 1:  # floats are only moved here, so their bits will do
                x[0] = terms[slot]
                x[1 + (slot >> 1)] = terms[stride + slot]
                for i in range(4):
                    x[first + i] = terms[(2 + i) * stride + slot]
                x[first + 4 + slot] = terms[6 * stride + slot]
                x[width] = terms[7 * stride + slot]
                if members:
                    sweep(_clock, equation, width + 1, 1)
                    lane = int(queue(root, int(x) + 4, width, lane))
                else:  # the clock takes all of a group's first equation
                    _copy(equation, _clock, width + 1)
                    clear(equation, width + 1)
                members += 1
    while lane:
        lane = int(queue(root, equation, width, lane))


@micropython.asm_thumb
def address(r0) -> int:
    """Where an array's buffer lies."""
    nop()


@micropython.asm_thumb
def clear(r0, r1) -> int:
    """Zero r1 words at r0."""
    mov(r2, 0)
    label(WORD)
    str(r2, [r0, 0])
    add(r0, 4)
    sub(r1, 1)
    bgt(WORD)


@micropython.asm_thumb
def _copy(r0, r1, r2) -> int:
    """Copy r2 words from r0 to r1."""
    label(WORD)
    ldr(r3, [r0, 0])
    str(r3, [r1, 0])
    add(r0, 4)
    add(r1, 4)
    sub(r2, 1)
    bgt(WORD)


@micropython.asm_thumb
def sweep(r0, r1, r2, r3) -> int:
    """Rotate the equation at r1 into r3 rows of a triangle, from the diagonal entry at r0. r2 is the shape."""
    mov(r4, 255)
    and_(r4, r2)
    lsl(r4, r4, 2)
    add(r4, r4, r1)  # the equation's end
    lsr(r2, r2, 8)
    add(r2, 1)
    lsl(r2, r2, 2)  # bytes from one diagonal entry to the next
    label(ROW)
    vldr(s1, [r1, 0])
    vmul(s3, s1, s1)
    vmov(r5, s3)
    cmp(r5, 0)
    beq(NEXT)
    vldr(s0, [r0, 0])
    vmul(s2, s0, s0)
    vadd(s2, s2, s3)
    vsqrt(s2, s2)
    vdiv(s0, s0, s2)  # cosine
    vdiv(s1, s1, s2)  # sine
    mov(r6, r0)
    mov(r7, r1)
    label(PAIR)
    vldr(s2, [r6, 0])
    vldr(s3, [r7, 0])
    vmul(s4, s0, s2)
    vmul(s5, s1, s3)
    vadd(s4, s4, s5)
    vmul(s3, s0, s3)
    vmul(s2, s1, s2)
    vsub(s3, s3, s2)
    vstr(s4, [r6, 0])
    vstr(s3, [r7, 0])
    add(r6, 4)
    add(r7, 4)
    cmp(r7, r4)
    bne(PAIR)
    label(NEXT)
    mov(r5, 0)
    str(r5, [r1, 0])
    add(r0, r0, r2)
    add(r1, 4)
    sub(r3, 1)
    bgt(ROW)


@micropython.asm_thumb
def carry_up(r0, r1, r2, r3) -> int:
    """Eliminate the old unknown whose diagonal entry is at r0 from r3 rows, upwards, with the carrier row at r1.

    The carrier holds minus the noise's information at r1, and is cleared at the end. r2 is the shape.
    """
    mov(r4, 255)
    and_(r4, r2)
    lsl(r4, r4, 2)
    add(r4, r4, r1)  # the carrier's end
    lsr(r2, r2, 8)
    lsl(r2, r2, 2)  # bytes in a row
    mov(r5, r0)  # climbs the old unknown's column
    vldr(s6, [r1, 0])
    vneg(s6, s6)  # the carrier's entry for the old unknown
    label(ROW)
    vldr(s1, [r5, 0])
    mov(r6, 0)
    str(r6, [r5, 0])
    vmul(s3, s1, s1)
    vmov(r6, s3)
    cmp(r6, 0)
    beq(NEXT)
    vmul(s2, s6, s6)
    vadd(s2, s2, s3)
    vsqrt(s2, s2)
    vdiv(s0, s6, s2)  # cosine
    vdiv(s1, s1, s2)  # sine
    vneg(s6, s2)
    vneg(s6, s6)
    mov(r6, r1)
    mov(r7, r0)
    label(PAIR)
    vldr(s2, [r6, 0])
    vldr(s3, [r7, 0])
    vmul(s4, s0, s2)
    vmul(s5, s1, s3)
    vadd(s4, s4, s5)
    vmul(s3, s0, s3)
    vmul(s2, s1, s2)
    vsub(s3, s3, s2)
    vstr(s4, [r6, 0])
    vstr(s3, [r7, 0])
    add(r6, 4)
    add(r7, 4)
    cmp(r6, r4)
    bne(PAIR)
    label(NEXT)
    sub(r0, r0, r2)
    sub(r0, 4)
    sub(r5, r5, r2)
    sub(r1, 4)
    sub(r3, 1)
    bgt(ROW)
    label(CLEAR)
    sub(r4, 4)
    str(r3, [r4, 0])
    sub(r6, r4, 4)
    cmp(r6, r1)
    bne(CLEAR)


@micropython.asm_thumb
def _substitute(r0, r1, r2, r3) -> int:
    """Solve r3 rows upwards from the diagonal entry at r0, into x at r1. Bit 16 of the shape r2 asks for integers."""
    lsr(r4, r2, 16)
    movwt(r5, 0x4B40)
    lsl(r5, r5, 16)
    mul(r5, r4)
    vmov(s7, r5)  # 1.5 * 2^23, which rounds a float when it is added and taken away again; or 0
    mov(r5, 255)
    mov(r4, r2)
    and_(r4, r5)
    lsl(r4, r4, 2)
    add(r4, r4, r1)  # the end of x
    lsr(r2, r2, 8)
    and_(r2, r5)
    add(r2, 1)
    lsl(r2, r2, 2)
    mov(r5, 0)
    label(ROW)
    vmov(s0, r5)
    add(r6, r0, 4)
    add(r7, r1, 4)
    label(TERM)
    vldr(s1, [r6, 0])
    vldr(s2, [r7, 0])
    vmul(s1, s1, s2)
    vsub(s0, s0, s1)
    add(r6, 4)
    add(r7, 4)
    cmp(r7, r4)
    bne(TERM)
    vldr(s1, [r0, 0])
    vdiv(s0, s0, s1)
    vadd(s0, s0, s7)
    vsub(s0, s0, s7)
    vstr(s0, [r1, 0])
    sub(r0, r0, r2)
    sub(r1, 4)
    sub(r3, 1)
    bgt(ROW)


@micropython.asm_thumb
def _eliminate(r0, r1, r2, r3) -> int:
    """Divide the row vector at r1 by r3 rows of the triangle at r0, in place. r2 is the shape."""
    mov(r4, 255)
    and_(r4, r2)
    lsl(r4, r4, 2)
    add(r4, r4, r1)
    lsr(r2, r2, 8)
    add(r2, 1)
    lsl(r2, r2, 2)
    label(ROW)
    vldr(s0, [r1, 0])
    vldr(s1, [r0, 0])
    vdiv(s0, s0, s1)
    vstr(s0, [r1, 0])
    mov(r6, r0)
    mov(r7, r1)
    b(TEST)
    label(TERM)
    vldr(s1, [r6, 0])
    vldr(s2, [r7, 0])
    vmul(s1, s1, s0)
    vsub(s2, s2, s1)
    vstr(s2, [r7, 0])
    label(TEST)
    add(r6, 4)
    add(r7, 4)
    cmp(r7, r4)
    bne(TERM)
    add(r0, r0, r2)
    add(r1, 4)
    sub(r3, 1)
    bgt(ROW)
