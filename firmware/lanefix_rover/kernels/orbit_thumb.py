"""The twins of `orbit_portable` for Arm processors with a floating-point unit. A state here is four pairs of floats.

They run the programs of `orbit_formulas`, and cost a twentieth of the integers, which are allocated one by one.
"""

# The assembler refuses annotated parameters, and its instructions are names that only MicroPython's compiler knows.
# ruff: noqa: ANN001, F821
# mypy: disable-error-code="arg-type, call-overload, no-untyped-def, return"

import struct
import sys
from array import array

import micropython

from lanefix_models import ephemeris as field
from lanefix_models.compat import const
from lanefix_models.gpstime import BEIDOU_LAG_S, diff_ms
from lanefix_models.signals import BEIDOU, GLONASS
from lanefix_rover import kernels
from lanefix_rover.kernels import orbit_formulas, pairs
from lanefix_rover.kernels.arrays import zeros
from lanefix_rover.kernels.layout import SLOTS, STEP_MS
from lanefix_rover.kernels.pairs import CONSTANTS, RESULTS
from lanefix_rover.records import TICK_MASK

TYPE_CHECKING = False
if TYPE_CHECKING:
    from lanefix_rover.kernels.arrays import Array

if zeros(1).itemsize != 4:
    raise ImportError("these kernels are for 32-bit floats")

_LONGEST_STEP_MS = const(60_000)

_KEPLER, _WINDOW = orbit_formulas.kepler(), orbit_formulas.window()
_START, _STEP = orbit_formulas.glonass_start(), orbit_formulas.glonass_step()
_registers = memoryview(array("q", bytes(8 * CONSTANTS) + bytes(pairs.constants())))
_state = _registers[RESULTS : RESULTS + 4]

# The formulas would take four times the heap of their programs.
for _name in ("orbit_formulas", "pairs"):
    sys.modules.pop("lanefix_rover.kernels." + _name).__dict__.clear()
    del globals()[_name]
    delattr(kernels, _name)


def solve(states: memoryview, record: "array[int]", first_tow_ms: int) -> None:
    registers, satellite, toe_ms = _registers, record[field.SATELLITE], 1000 * record[field.TOE_S]
    system = satellite >> 6
    t_ms, reached_ms = diff_ms(first_tow_ms - 1000 * BEIDOU_LAG_S * (system == BEIDOU), toe_ms), 0
    registers[:27] = memoryview(record)
    registers[29], registers[30] = field.EARTH[system]
    registers[31] = int(field.is_geostationary(satellite))
    toc_to_toe_ms = diff_ms(toe_ms, 1000 * record[field.TOC_S])
    if system == GLONASS:
        _run(_START, len(_START), registers)
    for at in range(0, len(states), 4):
        if system == GLONASS:
            for left in range(1 + (abs(t_ms - reached_ms) - 1) // _LONGEST_STEP_MS or 1, 0, -1):
                registers[27] = (t_ms - reached_ms) // left
                registers[28] = reached_ms = reached_ms + registers[27]
                _run(_STEP, len(_STEP), registers)
        else:
            registers[27], registers[28] = t_ms, t_ms + toc_to_toe_ms
            _run(_KEPLER, len(_KEPLER), registers)
        states[at : at + 4] = _state
        t_ms += STEP_MS


def rough_m(record: "array[int]", tow_ms: int) -> tuple[float, ...]:
    solve(_state, record, tow_ms)
    return struct.unpack("f4xf4xf4xf4x", _state)


def fit(
    states: memoryview, anchor_01mm: tuple[int, int, int], axes: "Array", terms: "Array", slot: int
) -> tuple[int, int]:
    _registers[:20] = states
    _registers[20], _registers[21], _registers[22] = anchor_01mm
    _fit(_registers, axes, terms, slot)
    origin, slope = struct.unpack_from("f4xf", _registers, 8 * (RESULTS + 17))
    return int(origin) << 8 & TICK_MASK, int(slope)


@micropython.viper
def _fit(halves: ptr32, axes: ptr32, terms: ptr32, slot: int) -> object:
    for at in range(9):  # floats are only moved here, so their bits will do
        halves[46 + 2 * at] = axes[at]
        halves[47 + 2 * at] = 0
    _run(_WINDOW, len(_WINDOW), _registers)
    first = 2 * int(RESULTS)
    stride = int(SLOTS)
    for row in range(17):
        terms[stride * row + slot] = halves[first + 2 * row]
        terms[stride * row + slot + 1] = halves[first + 2 * row]


@micropython.asm_thumb
def _run(r0, r1, r2) -> int:
    """Run the r1 bytes of program at r0 on the registers at r2. Operands go to s0 to s3, and a sum to s4 and s5."""
    add(r1, r1, r0)
    label(NEXT)
    ldrb(r3, [r0, 3])
    lsl(r3, r3, 3)
    add(r3, r3, r2)
    vldr(s2, [r3, 0])
    vldr(s3, [r3, 4])
    ldrb(r3, [r0, 2])
    lsl(r3, r3, 3)
    add(r3, r3, r2)
    vldr(s0, [r3, 0])
    vldr(s1, [r3, 4])
    ldrb(r4, [r0, 0])
    cmp(r4, 1)
    beq(SUM)
    bgt(SUBTRACT)
    vmul(s4, s0, s2)
    vneg(s5, s4)
    data(2, 0xEEE0, 0x2A01)  # vfma s5, s0, s2
    data(2, 0xEEE0, 0x2A21)  # vfma s5, s0, s3
    data(2, 0xEEE0, 0x2A81)  # vfma s5, s1, s2
    b(STORE)
    label(SUBTRACT)
    cmp(r4, 3)
    beq(DIVIDE)
    bgt(ROOT)
    vneg(s2, s2)
    vneg(s3, s3)
    label(SUM)
    vadd(s4, s0, s2)
    vsub(s6, s4, s0)
    vsub(s5, s4, s6)
    vsub(s5, s0, s5)
    vsub(s6, s2, s6)
    vadd(s5, s5, s6)
    vadd(s1, s1, s3)
    vadd(s5, s5, s1)
    b(STORE)
    label(DIVIDE)
    vdiv(s4, s0, s2)
    vneg(s6, s4)
    data(2, 0xEEA3, 0x0A01)  # vfma s0, s6, s2
    vadd(s0, s0, s1)
    data(2, 0xEEA3, 0x0A21)  # vfma s0, s6, s3
    vdiv(s5, s0, s2)
    b(STORE)
    label(ROOT)
    cmp(r4, 5)
    beq(WHOLE)
    bgt(INTEGER)
    vsqrt(s4, s0)
    vneg(s6, s4)
    data(2, 0xEEA3, 0x0A02)  # vfma s0, s6, s4
    vadd(s0, s0, s1)
    vadd(s6, s4, s4)
    vdiv(s5, s0, s6)
    b(STORE)
    label(WHOLE)
    vadd(s4, s0, s2)
    vsub(s4, s4, s2)
    vsub(s5, s2, s2)
    b(STORE)
    label(INTEGER)
    ldr(r4, [r3, 0])
    ldr(r3, [r3, 4])
    lsl(r3, r3, 8)
    lsr(r5, r4, 24)
    orr(r3, r5)
    vmov(s4, r3)
    vcvt_f32_s32(s4, s4)
    vmul(s4, s4, s2)
    lsl(r4, r4, 8)
    lsr(r4, r4, 8)
    vmov(s5, r4)
    vcvt_f32_s32(s5, s5)
    label(STORE)
    vadd(s6, s4, s5)
    vsub(s4, s6, s4)
    vsub(s5, s5, s4)
    ldrb(r3, [r0, 1])
    lsl(r3, r3, 3)
    add(r3, r3, r2)
    vstr(s6, [r3, 0])
    vstr(s5, [r3, 4])
    add(r0, 4)
    cmp(r0, r1)
    bne(NEXT)
