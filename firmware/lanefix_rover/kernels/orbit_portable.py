"""A satellite's states at evenly spaced times, and the range to it as a quartic, in integers.

A state is four 64-bit words: x, y, z and the clock. Only the kernels that wrote it can read it.
"""

from array import array
from math import sqrt

from lanefix_models.constants import EARTH_ROTATION_RAD_S, LIGHT_MPS
from lanefix_models.orbits import satellite_states
from lanefix_rover.kernels.arrays import floats, np
from lanefix_rover.kernels.layout import STEP_MS
from lanefix_rover.records import TICK_M, TICK_MASK

TYPE_CHECKING = False
if TYPE_CHECKING:
    from lanefix_rover.kernels.arrays import Array

_SPIN = 1e-5 * EARTH_ROTATION_RAD_S / LIGHT_MPS  # how far the Earth turns while light goes 0.01 mm
_MILLISECOND = LIGHT_MPS * 100  # in 0.01 mm, the unit of satellite states
_STEP = STEP_MS * _MILLISECOND
_STEP_S = STEP_MS / 1000
_SCALES = (1e-5 / (12 * _STEP_S), 1e-5 / (24 * _STEP_S**2), 1e-5 / (12 * _STEP_S**3), 1e-5 / (24 * _STEP_S**4))

# From five values a step apart to a quadratic. Its slope takes the cubic term's share over the middle step (Chebyshev).
_COEFFICIENTS = floats(((0, 0, 1, 0, 0), (13, -122, 0, 122, -13), (-1, 16, -30, 16, -1))) / floats(
    ((1,), (192 * _STEP_S,), (24 * _STEP_S**2,))
)


def solve(states: memoryview, record: "array[int]", first_tow_ms: int) -> None:
    """Fill in states that are STEP_MS apart, from an ephemeris."""
    solved = satellite_states(record, first_tow_ms, STEP_MS, len(states) // 4)
    states[:] = memoryview(array("q", [word for state in solved for word in state]))


def rough_m(record: "array[int]", tow_ms: int) -> tuple[float, ...]:
    """One state, as floats."""
    return tuple([word * 1e-5 for word in satellite_states(record, tow_ms, 0, 1)[0]])


def fit(
    states: memoryview, anchor_01mm: tuple[int, int, int], axes: "Array", terms: "Array", slot: int
) -> tuple[int, int]:
    """Fit the range from an anchor to five states. Fills two slots of `Site.terms`, and returns origin and slope."""
    x, y, z = anchor_01mm
    x, y, z = 10 * x, 10 * y, 10 * z
    turn_x, turn_y = float(x) * _SPIN, float(y) * _SPIN
    ranges, sights = [], []
    for at in range(0, 20, 4):
        sx, sy, sz, clock = states[at : at + 4]
        dx, dy, dz = sx - x, sy - y, sz - z
        square = dx * dx + dy * dy + dz * dz
        rough = sqrt(square)
        root, fx, fy = int(rough), float(dx), float(dy)
        ranges.append(root - clock + round((square - root * root) * 0.5 / rough + fx * turn_y - fy * turn_x))
        sights.append((fx / rough + fy * _SPIN + turn_y, fy / rough - fx * _SPIN - turn_x, dz / rough))
    f0, f1, middle, f3, f4 = ranges
    rise, bend = f3 - f1, f3 + f1 - 2 * middle
    odd, even = f4 - f0 - 2 * rise, f4 + f0 - 2 * middle - 4 * bend
    origin, slope = (middle << 30) // _MILLISECOND, (rise << 29) // _STEP
    column = [
        (middle - (origin * _MILLISECOND >> 30)) * 1e-5,
        (6 * (rise - (slope * _STEP >> 29)) - odd) * _SCALES[0],
        (12 * bend - even) * _SCALES[1],
        odd * _SCALES[2],
        even * _SCALES[3],
        slope * 1000 * TICK_M,
        middle * 1e-5,
        states[11] * (1e-5 / LIGHT_MPS),
    ]
    for row in np.dot(np.dot(_COEFFICIENTS, floats(sights)), axes.transpose()).tolist():
        column += row
    terms[:, slot] = terms[:, slot + 1] = floats(column)
    return origin & TICK_MASK, slope
