"""The range from an anchor point to each channel's satellite, as a quartic in the time of transmission.

The quartic's large part is two integers, an origin in ticks and a slope in ticks a millisecond. What they leave is
under a kilometre, which 32-bit floats hold to a tenth of a millimetre.
"""

from lanefix_models import frames, troposphere
from lanefix_models.compat import const
from lanefix_rover.kernels import orbit
from lanefix_rover.kernels.arrays import floats, integers, np, zeros
from lanefix_rover.kernels.layout import CHANNELS, SLOTS

TYPE_CHECKING = False
if TYPE_CHECKING:
    from lanefix_rover.engine.tracks import Tracks
    from lanefix_rover.kernels.arrays import Array

# The rows of `Site.terms`: five coefficients, in metres and seconds, of what the integers leave; the slope in m/s; the
# range at the window's centre, less the satellite's clock error; that error in seconds; the unit vector to the
# satellite, east, north and up; its rate; and half its acceleration.
_RANGE_M = const(6)
_SIGHT = const(8)
_ROWS = const(17)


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

    def fit(self, channel: int, nodes: memoryview) -> None:
        """Fit one channel to its five satellite states."""
        fitted = orbit.fit(nodes, self.anchor_01mm, self.axes, self.terms, 2 * channel)
        self.origins[channel], self.slopes[channel] = fitted
