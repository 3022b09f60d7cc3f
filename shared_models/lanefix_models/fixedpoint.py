"""Square roots and trigonometry beyond the reach of a 32-bit float.

An angle is in units of 2^-64 radian, a sine or cosine in units of 2^-44. On a board each operation on such a
number costs about 800 instructions, so terms too small for their rounding to matter are left to floats.
"""

import math
from array import array

from lanefix_models.compat import const

RADIAN = 1 << 64
PI = 57952155664616982739
SINE_BITS = const(44)

_STEP = PI >> 7  # the table divides a turn into 256 steps
_STEP_SINE = const(452705761816584062)
_STEP_COSINE = const(18441188259278644697)
_TO_RAD = 1 / RADIAN
_MINUS_SIXTH = -RADIAN / 6
_TWENTY_FOURTH = RADIAN / 24


def _quarter_wave() -> "array[int]":
    table = array("q", [0])
    previous, sine = 0, _STEP_SINE
    for _ in range(64):
        table.append(sine >> 20)
        previous, sine = sine, (_STEP_COSINE * sine >> 63) - previous
    return table


_SINES = _quarter_wave()


def sin_cos(angle: int) -> tuple[int, int]:
    """The sine and cosine of any angle, to 1e-12."""
    step, x = divmod(angle, _STEP)
    x_rad = x * _TO_RAD
    square = x_rad * x_rad
    sin_x = x + int(x_rad * square * (1.0 - square * 0.05) * _MINUS_SIXTH)
    cos_x = RADIAN - (x * x >> 65) + int(square * square * (1.0 - square / 30.0) * _TWENTY_FOURTH)
    index = step & 63
    sin_step = _SINES[index]
    cos_step = _SINES[64 - index]
    if step & 64:
        sin_step, cos_step = cos_step, -sin_step
    if step & 128:
        sin_step, cos_step = -sin_step, -cos_step
    return sin_step * cos_x + cos_step * sin_x >> 64, cos_step * cos_x - sin_step * sin_x >> 64


def isqrt(n: int, guess: int = 0) -> int:
    """The square root of n, rounded down. Without a guess, n must be within a float's range (2^127)."""
    if not n:
        return 0
    root = guess if guess > 0 else int(math.sqrt(n))
    root = root + n // root >> 1  # from here on Newton's steps approach the root from above
    while root * root > n:
        root = root + n // root >> 1
    return root
