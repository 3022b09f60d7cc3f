"""The range from an anchor point to each channel's satellite, as a quartic in the time of transmission.

The quartic's large part is two integers, an origin in ticks and a slope in ticks a millisecond. What they leave is
under a kilometre, which 32-bit floats hold to a tenth of a millimetre.
"""

from math import sqrt

from lanefix_models import frames, troposphere
from lanefix_models.constants import EARTH_ROTATION_RAD_S, LIGHT_MPS
from lanefix_rover.engine.tracks import STEP_MS
from lanefix_rover.kernels.arrays import cells, floats, integers, np, zeros
from lanefix_rover.kernels.layout import CHANNELS, SLOTS
from lanefix_rover.records import TICK_M, TICK_MASK

TYPE_CHECKING = False
if TYPE_CHECKING:
    from lanefix_rover.engine.tracks import Tracks
    from lanefix_rover.kernels.arrays import Array

# The rows of `Site.terms`: five coefficients, in metres and seconds, of what the integers leave; the slope in m/s; the
# range at the window's centre, less the satellite's clock error; that error in seconds; the unit vector to the
# satellite, east, north and up; its rate; and half its acceleration.
_RANGE_M = 6
_SIGHT = 8
_ROWS = 17

_SPIN = 1e-5 * EARTH_ROTATION_RAD_S / LIGHT_MPS  # how far the Earth turns while light goes 0.01 mm
_MILLISECOND = LIGHT_MPS * 100  # in 0.01 mm, the unit of satellite states
_STEP = STEP_MS * _MILLISECOND
_STEP_S = STEP_MS / 1000
_SCALES = (1e-5 / (12 * _STEP_S), 1e-5 / (24 * _STEP_S**2), 1e-5 / (12 * _STEP_S**3), 1e-5 / (24 * _STEP_S**4))

# From five values a step apart to a quadratic. Its slope takes the cubic term's share over the middle step (Chebyshev).
_COEFFICIENTS = floats(((0, 0, 1, 0, 0), (13, -122, 0, 122, -13), (-1, 16, -30, 16, -1))) / floats(
    ((1,), (192 * _STEP_S,), (24 * _STEP_S**2,))
)


class Site:
    """An anchor with its east, north and up axes. A receiver is somewhere within a kilometre of it."""

    def __init__(self) -> None:
        self.anchor_01mm = (0, 0, 0)
        self.lat_rad = 0.0
        self.height_m = 0.0
        self.axes = zeros((3, 3))
        self.terms = zeros((_ROWS, SLOTS))
        self.terms[_RANGE_M] = 2e7
        self.rows = [self.terms[at] for at in range(_SIGHT)] + [
            self.terms[at : at + 3] for at in range(_SIGHT, _ROWS, 3)
        ]
        self.climbs = self.terms[_SIGHT + 5]  # the rate of the sine of each elevation
        self.origins, self.slopes = integers(CHANNELS), integers(CHANNELS)
        self._air = (1e9, 0.0, 0.0, 0.0, 0.0)

    def place(self, anchor_01mm: tuple[int, int, int], tracks: "Tracks") -> None:
        """Move the anchor, and fit every channel again."""
        lat, lon, height = frames.geodetic(anchor_01mm)
        self.anchor_01mm = anchor_01mm
        self.lat_rad, self.height_m = frames.radians(lat), height * 1e-4
        self.axes = floats(frames.enu_axes(self.lat_rad, frames.radians(lon)))
        self._air = (1e9, 0.0, 0.0, 0.0, 0.0)
        for channel in range(CHANNELS):
            if tracks.records[channel] is not None:
                self.fit(channel, tracks.nodes(channel))

    def ecef_01mm(self, offset_m: "Array") -> tuple[int, int, int]:
        """The point at an offset east, north and up from the anchor."""
        dx, dy, dz = np.dot(self.axes.transpose(), offset_m * 1e4).tolist()
        x, y, z = self.anchor_01mm
        return x + round(dx), y + round(dy), z + round(dz)

    def offset_m(self, ecef_01mm: tuple[int, int, int]) -> "Array":
        """The inverse of `ecef_01mm`."""
        return np.dot(self.axes, floats([(a - b) * 1e-4 for a, b in zip(ecef_01mm, self.anchor_01mm)]))

    def troposphere_m(self, sin_el: "Array", up_m: float) -> "Array":
        """The standard delay at a height above the anchor."""
        if abs(up_m - self._air[0]) > 0.05:
            self._air = (up_m,) + troposphere.merged_fraction(self.lat_rad, self.height_m + up_m)
        _, top_m, a, b, c = self._air
        return top_m / (sin_el + a / (sin_el + b / (sin_el + c)))

    def fit(self, channel: int, nodes: "list[tuple[int, ...]]") -> None:
        """Fit one channel to its five satellite states."""
        x, y, z = self.anchor_01mm
        x, y, z = 10 * x, 10 * y, 10 * z
        turn_x, turn_y = float(x) * _SPIN, float(y) * _SPIN
        ranges, sights = [], []
        for sx, sy, sz, clock in nodes:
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
        self.origins[channel], self.slopes[channel] = origin & TICK_MASK, slope
        column = [
            (middle - (origin * _MILLISECOND >> 30)) * 1e-5,
            (6 * (rise - (slope * _STEP >> 29)) - odd) * _SCALES[0],
            (12 * bend - even) * _SCALES[1],
            odd * _SCALES[2],
            even * _SCALES[3],
            slope * 1000 * TICK_M,
            middle * 1e-5,
            nodes[2][3] * (1e-5 / LIGHT_MPS),
        ]
        for row in np.dot(np.dot(_COEFFICIENTS, floats(sights)), self.axes.transpose()).tolist():
            column += row
        terms, at = cells(self.terms), 2 * channel
        for term in column:
            terms[at] = terms[at + 1] = term
            at += SLOTS
