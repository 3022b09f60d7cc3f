"""The twins of `squares_portable` for Arm processors with a floating-point unit.

They work in the Householder kernel's block. Each slot has six words there: three slopes, the value, the weight and its
clock's variance.
"""

# The assembler refuses annotated parameters, and its instructions are names that only MicroPython's compiler knows.
# ruff: noqa: ANN001, F821
# mypy: disable-error-code="arg-type, call-overload, no-untyped-def, return"

import micropython

from lanefix_rover.kernels.arrays import zeros
from lanefix_rover.kernels.householder_thumb import block

TYPE_CHECKING = False
if TYPE_CHECKING:
    from lanefix_rover.kernels.arrays import Array

if zeros(1).itemsize != 4:
    raise ImportError("these kernels are for 32-bit floats")


def normals(out: "Array", slopes: "Array", values: "Array", weights: "Array", members: "Array") -> "Array":
    count = len(values)
    _fill(slopes, values, weights, count)
    _sum(members, len(members), out, count)
    return count


def leftovers(out: "Array", centred: "Array", covariance: "Array", move: "Array") -> None:
    _residuals(block, move, out, centred)
    _tests(block, covariance, out, centred)


@micropython.viper
def _fill(slopes: ptr32, values: ptr32, weights: ptr32, count: int) -> object:
    table = ptr32(block)
    for slot in range(count):  # floats are only moved here, so their bits will do
        for axis in range(3):
            table[6 * slot + axis] = slopes[axis * count + slot]
        table[6 * slot + 3] = values[slot]
        table[6 * slot + 4] = weights[slot]
        table[6 * slot + 5] = 0


@micropython.viper
def _sum(members: ptr32, groups: int, normal: ptr32, count: int) -> object:
    for group in range(groups):
        _centre(block, int(members) + 4 * count * group, count)
    for axis in range(3):
        _products(block, int(normal) + 16 * axis, count, 4 * axis)


@micropython.asm_thumb
def _centre(r0, r1, r2) -> int:
    """Take their weighted mean from those of r2 slots at r0 that the floats at r1 mark."""
    mov(r3, 0)
    vmov(s0, r3)
    vmov(s1, r3)
    vmov(s2, r3)
    vmov(s3, r3)
    movwt(r3, 0x3089705F)
    vmov(s4, r3)  # 1e-9
    mov(r4, r2)
    label(ADD)
    ldr(r3, [r1, 0])
    cmp(r3, 0)
    beq(ADDED)
    vldr(s5, [r0, 16])
    vadd(s4, s4, s5)
    vldr(s6, [r0, 0])
    vmul(s6, s6, s5)
    vadd(s0, s0, s6)
    vldr(s6, [r0, 4])
    vmul(s6, s6, s5)
    vadd(s1, s1, s6)
    vldr(s6, [r0, 8])
    vmul(s6, s6, s5)
    vadd(s2, s2, s6)
    vldr(s6, [r0, 12])
    vmul(s6, s6, s5)
    vadd(s3, s3, s6)
    label(ADDED)
    add(r0, 24)
    add(r1, 4)
    sub(r4, 1)
    bgt(ADD)
    movwt(r3, 0x3F800000)
    vmov(s5, r3)  # 1
    vdiv(s4, s5, s4)
    vmul(s0, s0, s4)
    vmul(s1, s1, s4)
    vmul(s2, s2, s4)
    vmul(s3, s3, s4)
    label(TAKE)
    sub(r0, 24)
    sub(r1, 4)
    ldr(r3, [r1, 0])
    cmp(r3, 0)
    beq(TAKEN)
    vldr(s6, [r0, 0])
    vsub(s6, s6, s0)
    vstr(s6, [r0, 0])
    vldr(s6, [r0, 4])
    vsub(s6, s6, s1)
    vstr(s6, [r0, 4])
    vldr(s6, [r0, 8])
    vsub(s6, s6, s2)
    vstr(s6, [r0, 8])
    vldr(s6, [r0, 12])
    vsub(s6, s6, s3)
    vstr(s6, [r0, 12])
    vstr(s4, [r0, 20])
    label(TAKEN)
    sub(r2, 1)
    bgt(TAKE)


@micropython.asm_thumb
def _products(r0, r1, r2, r3) -> int:
    """Write at r1 one row of the normal equations of r2 slots at r0: that of the slope r3 bytes into each."""
    mov(r4, 0)
    vmov(s0, r4)
    vmov(s1, r4)
    vmov(s2, r4)
    vmov(s3, r4)
    label(SLOT)
    add(r4, r0, r3)
    vldr(s4, [r4, 0])
    vldr(s5, [r0, 16])
    vmul(s4, s4, s5)
    vldr(s5, [r0, 0])
    vmul(s5, s5, s4)
    vadd(s0, s0, s5)
    vldr(s5, [r0, 4])
    vmul(s5, s5, s4)
    vadd(s1, s1, s5)
    vldr(s5, [r0, 8])
    vmul(s5, s5, s4)
    vadd(s2, s2, s5)
    vldr(s5, [r0, 12])
    vmul(s5, s5, s4)
    vadd(s3, s3, s5)
    add(r0, 24)
    sub(r2, 1)
    bgt(SLOT)
    vstr(s0, [r1, 0])
    vstr(s1, [r1, 4])
    vstr(s2, [r1, 8])
    vstr(s3, [r1, 12])


@micropython.asm_thumb
def _residuals(r0, r1, r2, r3) -> int:
    """Write at r2 what the move at r1 leaves of r3 slots at r0."""
    label(SLOT)
    vldr(s0, [r0, 12])
    vldr(s1, [r0, 0])
    vldr(s2, [r1, 0])
    vmul(s1, s1, s2)
    vsub(s0, s0, s1)
    vldr(s1, [r0, 4])
    vldr(s2, [r1, 4])
    vmul(s1, s1, s2)
    vsub(s0, s0, s1)
    vldr(s1, [r0, 8])
    vldr(s2, [r1, 8])
    vmul(s1, s1, s2)
    vsub(s0, s0, s1)
    vstr(s0, [r2, 0])
    add(r0, 24)
    add(r2, 4)
    sub(r3, 1)
    bgt(SLOT)


@micropython.asm_thumb
def _tests(r0, r1, r2, r3) -> int:
    """Fill the three rows after the residuals at r2, for r3 slots at r0 and the covariance at r1."""
    lsl(r7, r3, 2)  # bytes in a row
    movwt(r4, 0x3F800000)
    vmov(s6, r4)  # 1
    movwt(r4, 0x3A83126F)
    vmov(s7, r4)  # 0.001
    label(SLOT)
    vldr(s5, [r0, 20])
    mov(r4, r1)
    mov(r5, r0)
    mov(r6, 3)
    label(AXIS)
    vldr(s0, [r0, 0])
    vldr(s1, [r4, 0])
    vmul(s0, s0, s1)
    vldr(s1, [r0, 4])
    vldr(s2, [r4, 4])
    vmul(s1, s1, s2)
    vadd(s0, s0, s1)
    vldr(s1, [r0, 8])
    vldr(s2, [r4, 8])
    vmul(s1, s1, s2)
    vadd(s0, s0, s1)
    vldr(s1, [r5, 0])
    vmul(s0, s0, s1)
    vadd(s5, s5, s0)
    add(r4, 12)
    add(r5, 4)
    sub(r6, 1)
    bgt(AXIS)
    add(r4, r2, r7)
    vstr(s5, [r4, 0])  # the variance
    vldr(s1, [r0, 16])
    vmul(s5, s5, s1)
    vsub(s5, s6, s5)
    vcmp(s5, s7)
    vmrs(APSR_nzcv, FPSCR)
    it(mi)
    vmul(s5, s7, s6)
    add(r4, r4, r7)
    vstr(s5, [r4, 0])  # the redundancy
    vldr(s0, [r2, 0])
    vmul(s0, s0, s0)
    vmul(s0, s0, s1)
    vdiv(s0, s0, s5)
    add(r4, r4, r7)
    vstr(s0, [r4, 0])  # the test
    add(r0, 24)
    add(r2, 4)
    sub(r3, 1)
    bgt(SLOT)
