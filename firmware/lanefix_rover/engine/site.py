"""The range from an anchor point to each channel's satellite, as a cubic in the time of transmission.

The cubic's large part is two integers, an origin in ticks and a slope in ticks a millisecond. What they leave is
under a few hundred metres, which 32-bit floats hold to hundredths of a millimetre.
"""

from math import sqrt

from lanefix_models import frames, troposphere
from lanefix_models.constants import EARTH_ROTATION_RAD_S, LIGHT_MPS
from lanefix_rover.kernels.arrays import floats, integers, np, zeros
from lanefix_rover.kernels.layout import CHANNELS, SLOTS
from lanefix_rover.records import TICK_M, TICK_MASK

TYPE_CHECKING = False
if TYPE_CHECKING:
    from lanefix_rover.engine.tracks import Tracks
    from lanefix_rover.kernels.arrays import Array

# The rows of `Site.terms`: four coefficients, in metres and seconds, of what the integers leave; the slope in m/s; the
# range at the window's centre, less the satellite's clock error; that error in seconds; the unit vector to the
# satellite, east, north and up; its rate; and half its acceleration.
_RANGE_M = 5
_SIGHT = 7
_ROWS = 16

_SAGNAC = EARTH_ROTATION_RAD_S / LIGHT_MPS
_MILLISECOND = LIGHT_MPS * 100  # in 0.01 mm, the unit of satellite states

# From values at -90, -30, 30 and 90 s to the first three coefficients of their cubic.
_COEFFICIENTS = floats(
    (
        (-1 / 16, 9 / 16, 9 / 16, -1 / 16),
        (1 / 1440, -27 / 1440, 27 / 1440, -1 / 1440),
        (1 / 14400, -1 / 14400, -1 / 14400, 1 / 14400),
    )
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
        """Fit one channel to its four satellite states."""
        x, y, z = self.anchor_01mm
        x, y, z = 10 * x, 10 * y, 10 * z
        turn_x, turn_y = float(x) * 1e-5 * _SAGNAC, float(y) * 1e-5 * _SAGNAC
        ranges, sights = [], []
        for sx, sy, sz, clock in nodes:
            dx, dy, dz = sx - x, sy - y, sz - z
            square = dx * dx + dy * dy + dz * dz
            rough = sqrt(float(square))
            root, fx, fy = int(rough), float(dx), float(dy)
            ranges.append(root - clock + round(float(square - root * root) * 0.5 / rough + fx * turn_y - fy * turn_x))
            spin = 1e-5 * _SAGNAC
            sights.append((fx / rough + fy * spin + turn_y, fy / rough - fx * spin - turn_x, float(dz) / rough))
        f0, f1, f2, f3 = ranges
        middle, rise = f1 + f2, f2 - f1
        even, odd = f0 + f3 - middle, f3 - f0 - 3 * rise
        origin, slope = (middle << 29) // _MILLISECOND, (rise << 30) // (60_000 * _MILLISECOND)
        self.origins[channel], self.slopes[channel] = origin & TICK_MASK, slope
        column = [
            ((middle - (origin * _MILLISECOND >> 29)) * 0.5 - even * 0.0625) * 1e-5,
            ((rise - (slope * 60_000 * _MILLISECOND >> 30)) / 60 - odd / 1440) * 1e-5,
            even * (1e-5 / 14400),
            odd * (1e-5 / 1296000),
            slope * 1000 * TICK_M,
            float(middle) * 0.5e-5,
            float(nodes[1][3]) * (1e-5 / LIGHT_MPS),
        ]
        for row in np.dot(np.dot(_COEFFICIENTS, floats(sights)), self.axes.transpose()).tolist():
            column += row
        self.terms[:, 2 * channel] = self.terms[:, 2 * channel + 1] = floats(column)
