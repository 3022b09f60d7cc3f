"""The step of `householder_portable` for Arm processors with a floating-point unit, six equations at a time.

Six fill the registers that a function may use. MicroPython's assembler lacks the instructions that load six floats
and that multiply and add, so those are given as data. Every Cortex-M with a floating-point unit has them.
"""

# The assembler refuses annotated parameters, and its instructions are names that only MicroPython's compiler knows.
# ruff: noqa: ANN001, F821
# mypy: disable-error-code="call-overload, no-untyped-def, return"

import micropython

from lanefix_rover.kernels.arrays import zeros
from lanefix_rover.kernels.layout import STATES

block = zeros((STATES + 1, 6))  # an equation in each lane, or column. Other kernels may use it between absorptions.


@micropython.viper
def queue(root: object, equation: ptr32, width: int, lane: int) -> int:
    """Take an equation for a root of this width, and clear it. Returns the next lane: 0 once the root has them all."""
    _stow(int(equation), int(ptr32(block)) + 4 * lane, width)
    if lane < 5:
        return lane + 1
    _reflect(root, block, width)
    return 0


@micropython.asm_thumb
def _stow(r0, r1, r2) -> int:
    """Move r2 words from r0 into the lane at r1."""
    mov(r4, 0)
    label(WORD)
    ldr(r3, [r0, 0])
    str(r3, [r1, 0])
    str(r4, [r0, 0])
    add(r0, 4)
    add(r1, 24)
    sub(r2, 1)
    bgt(WORD)


@micropython.asm_thumb
def _reflect(r0, r1, r2) -> int:
    """Move the block at r1 into the root at r0, which is r2 words wide."""
    sub(r3, r2, 1)  # rows to go
    lsl(r2, r2, 2)
    add(r4, r0, r2)  # the row's end
    label(ROW)
    data(2, 0xEC91, 0x0A06)  # vldmia r1, {s0-s5}
    vmul(s13, s0, s0)
    data(2, 0xEEE0, 0x6AA0)  # vfma s13, s1, s1
    data(2, 0xEEE1, 0x6A01)  # vfma s13, s2, s2
    data(2, 0xEEE1, 0x6AA1)  # vfma s13, s3, s3
    data(2, 0xEEE2, 0x6A02)  # vfma s13, s4, s4
    data(2, 0xEEE2, 0x6AA2)  # vfma s13, s5, s5
    vmov(r5, s13)
    cmp(r5, 0)
    beq(NEXT)
    vldr(s14, [r0, 0])
    vmul(s12, s14, s14)
    vadd(s13, s13, s12)
    vsqrt(s13, s13)  # the norm
    vmov(r5, s14)
    cmp(r5, 0)
    it(lt)
    vneg(s13, s13)  # with the pivot's sign
    vdiv(s0, s0, s13)
    vdiv(s1, s1, s13)
    vdiv(s2, s2, s13)
    vdiv(s3, s3, s13)
    vdiv(s4, s4, s13)
    vdiv(s5, s5, s13)
    vadd(s15, s14, s13)
    vdiv(s15, s13, s15)
    vdiv(s14, s14, s13)
    mov(r6, r0)
    mov(r7, r1)
    label(COLUMN)
    data(2, 0xEC97, 0x3A06)  # vldmia r7, {s6-s11}
    vldr(s12, [r6, 0])
    vmul(s13, s12, s14)
    data(2, 0xEEE0, 0x6A03)  # vfma s13, s0, s6
    data(2, 0xEEE0, 0x6AA3)  # vfma s13, s1, s7
    data(2, 0xEEE1, 0x6A04)  # vfma s13, s2, s8
    data(2, 0xEEE1, 0x6AA4)  # vfma s13, s3, s9
    data(2, 0xEEE2, 0x6A05)  # vfma s13, s4, s10
    data(2, 0xEEE2, 0x6AA5)  # vfma s13, s5, s11
    vstr(s13, [r6, 0])
    vadd(s13, s13, s12)
    vmul(s13, s13, s15)
    data(2, 0xEEA0, 0x3A66)  # vfms s6, s0, s13
    data(2, 0xEEE0, 0x3AE6)  # vfms s7, s1, s13
    data(2, 0xEEA1, 0x4A66)  # vfms s8, s2, s13
    data(2, 0xEEE1, 0x4AE6)  # vfms s9, s3, s13
    data(2, 0xEEA2, 0x5A66)  # vfms s10, s4, s13
    data(2, 0xEEE2, 0x5AE6)  # vfms s11, s5, s13
    data(2, 0xECA7, 0x3A06)  # vstmia r7!, {s6-s11}
    add(r6, 4)
    cmp(r6, r4)
    bne(COLUMN)
    label(NEXT)
    add(r0, r0, r2)
    add(r0, 4)
    add(r4, r4, r2)
    add(r1, 24)
    sub(r3, 1)
    bgt(ROW)
