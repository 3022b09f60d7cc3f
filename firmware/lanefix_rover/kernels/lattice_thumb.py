"""The twins of `lattice_portable` for Arm processors with a floating-point unit."""

# The assembler refuses annotated parameters, and its instructions are names that only MicroPython's compiler knows.
# ruff: noqa: ANN001, F821
# mypy: disable-error-code="arg-type, call-overload, no-untyped-def, return"

import micropython

from lanefix_rover.kernels.factor_thumb import carry_up, clear, equation, sweep
from lanefix_rover.kernels.householder_thumb import queue
from lanefix_rover.kernels.layout import LATTICE, POSITION, STATES

TYPE_CHECKING = False
if TYPE_CHECKING:
    from lanefix_rover.kernels.arrays import Array


def rebase(root: "Array", floors: "Array", basis: "Array", out: "Array", size: int) -> None:
    _add_floors(root, floors, size)
    clear(out, LATTICE * (LATTICE + 1))
    _change_basis(root, basis, out, size)


@micropython.viper
def _add_floors(root: ptr32, floors: ptr32, size: int) -> object:
    width = int(STATES) + 1
    first = int(POSITION)
    carrier = ptr32(equation)
    for j in range(3, size):
        column = first + j
        carrier[column] = floors[j - 3] ^ (int(1) << 31)  # noqa: UP018 (negates the float)
        carry_up(int(root) + 4 * (width + 1) * column, int(carrier) + 4 * column, 257 * width - column, j + 1)


@micropython.viper
def _change_basis(root: ptr32, basis: ptr32, out: object, size: int) -> object:
    stride = int(STATES) + 2
    first = int(POSITION)
    width = int(LATTICE) + 1
    lane = 0
    for j in range(size):
        _multiply(int(root) + 4 * stride * (first + j), int(basis) + 4 * j, 257 * width - j, equation)
        lane = int(queue(out, equation, width, lane))
    while lane:
        lane = int(queue(out, equation, width, lane))


@micropython.viper
def reduce(root: ptr32, basis: object, size: int, most_swaps: int) -> int:
    width = int(len(basis))
    start = int(root)
    vectors = int(ptr32(basis))
    row = 4 * width
    swaps = 0
    k = 4
    while k < size and swaps < most_swaps:
        k = size - int(_find_swap(start + (row + 4) * (k - 1), row, size - k))
        if k < size:
            corner = start + (row + 4) * (k - 1)
            _shorten(corner, vectors + row * k, k + 256 * width)
            _exchange(start + 4 * (k - 1), vectors + row * (k - 1), k + 1, row)
            sweep(corner, corner + row, width - k + 1, 1)
            swaps += 1
            if k > 4:
                k -= 1
    return swaps


@micropython.asm_thumb
def _multiply(r0, r1, r2, r3) -> int:
    """Write at r3 the product of the row's tail at r0 with each row of a square matrix, from r1. r2 is the shape."""
    mov(r4, 255)
    and_(r4, r2)
    lsl(r4, r4, 2)
    add(r4, r4, r0)  # the row's end
    lsr(r5, r2, 8)  # products to go
    lsl(r2, r5, 2)
    label(PRODUCT)
    mov(r6, 0)
    vmov(s0, r6)
    mov(r6, r0)
    mov(r7, r1)
    label(TERM)
    vldr(s1, [r6, 0])
    vldr(s2, [r7, 0])
    vmul(s1, s1, s2)
    vadd(s0, s0, s1)
    add(r6, 4)
    add(r7, 4)
    cmp(r6, r4)
    bne(TERM)
    vstr(s0, [r3, 0])
    add(r3, 4)
    add(r1, r1, r2)
    sub(r5, 1)
    bgt(PRODUCT)


@micropython.asm_thumb
def _find_swap(r0, r1, r2) -> int:
    """Test r2 neighbours from the diagonal entry at r0, in rows of r1 bytes. Returns how many are left at a swap."""
    movwt(r3, 0x4B40)
    lsl(r3, r3, 16)
    vmov(s7, r3)  # 1.5 * 2^23, for rounding
    movwt(r3, 0x3F7D70A4)
    vmov(s6, r3)  # the swap factor, 0.99
    label(PAIR)
    vldr(s0, [r0, 0])
    vldr(s1, [r0, 4])
    add(r0, r0, r1)
    add(r0, 4)
    vldr(s2, [r0, 0])
    vdiv(s3, s1, s0)
    vadd(s3, s3, s7)
    vsub(s3, s3, s7)
    vmul(s3, s3, s0)
    vsub(s1, s1, s3)
    vmul(s1, s1, s1)
    vmul(s2, s2, s2)
    vadd(s1, s1, s2)
    vmul(s0, s0, s0)
    vmul(s0, s0, s6)
    vcmp(s1, s0)
    vmrs(APSR_nzcv, FPSCR)
    bmi(DONE)
    sub(r2, 1)
    bgt(PAIR)
    label(DONE)
    mov(r0, r2)


@micropython.asm_thumb
def _shorten(r0, r1, r2) -> int:
    """Reduce unknown k by those before it. r0 is diagonal entry k - 1, r1 basis row k, r2 is k + 256 * width."""
    movwt(r3, 0x4B40)
    lsl(r3, r3, 16)
    vmov(s7, r3)  # 1.5 * 2^23, for rounding
    mov(r3, 255)
    and_(r3, r2)  # i + 1, where i is the unknown to reduce by
    lsr(r2, r2, 8)
    lsl(r2, r2, 2)  # bytes in a row
    add(r4, r0, 4)  # entry (i, k)
    sub(r5, r1, r2)  # basis row i
    vldr(s0, [r4, 0])
    vldr(s1, [r0, 0])
    vdiv(s0, s0, s1)
    vadd(s0, s0, s7)
    vsub(s0, s0, s7)
    vmov(r6, s0)
    cmp(r6, 0)
    beq(DONE)
    label(SUBTRACT)
    push({r0, r1, r3, r4, r5})
    label(COLUMN)
    vldr(s1, [r0, 0])
    vldr(s2, [r4, 0])
    vmul(s1, s1, s0)
    vsub(s2, s2, s1)
    vstr(s2, [r4, 0])
    sub(r0, r0, r2)
    sub(r4, r4, r2)
    sub(r3, 1)
    bgt(COLUMN)
    add(r6, r1, r2)
    label(VECTOR)
    vldr(s1, [r5, 0])
    vldr(s2, [r1, 0])
    vmul(s1, s1, s0)
    vsub(s2, s2, s1)
    vstr(s2, [r1, 0])
    add(r5, 4)
    add(r1, 4)
    cmp(r1, r6)
    bne(VECTOR)
    pop({r0, r1, r3, r4, r5})
    label(EARLIER)
    sub(r3, 1)
    cmp(r3, 3)
    ble(DONE)
    sub(r0, r0, r2)
    sub(r0, 4)
    sub(r4, r4, r2)
    sub(r5, r5, r2)
    vldr(s0, [r4, 0])
    vldr(s1, [r0, 0])
    vdiv(s0, s0, s1)
    vmov(r6, s0)
    lsl(r6, r6, 2)  # the exponent's top bit, set from 2 on, falls into the carry
    bcc(EARLIER)
    vadd(s0, s0, s7)
    vsub(s0, s0, s7)
    b(SUBTRACT)
    label(DONE)


@micropython.asm_thumb
def _exchange(r0, r1, r2, r3) -> int:
    """Exchange r2 entries of the column at r0 with the next column's, and the row of r3 bytes at r1 with the next."""
    label(COLUMN)
    ldr(r4, [r0, 0])
    ldr(r5, [r0, 4])
    str(r5, [r0, 0])
    str(r4, [r0, 4])
    add(r0, r0, r3)
    sub(r2, 1)
    bgt(COLUMN)
    add(r2, r1, r3)
    label(VECTOR)
    ldr(r4, [r1, 0])
    ldr(r5, [r2, 0])
    str(r5, [r1, 0])
    str(r4, [r2, 0])
    add(r1, 4)
    add(r2, 4)
    sub(r3, 4)
    bgt(VECTOR)
