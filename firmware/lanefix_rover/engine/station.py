"""Where one receiver is, and the range from there to each channel's satellite.

A receiver is at an offset from an anchor. The range from the anchor is a quartic in the time of transmission. Its large
part is two integers, an origin in ticks and a slope in ticks a millisecond. What they leave is under a kilometre, which
32-bit floats hold to a tenth of a millimetre.
"""

from lanefix_models import frames, troposphere
from lanefix_models.compat import const
from lanefix_rover.engine import bounds
from lanefix_rover.engine.sky.signals import first_slot
from lanefix_rover.kernels.arrays import clear_integers, floats, integers, np, overwrite, zeros
from lanefix_rover.kernels.chosen import orbit
from lanefix_rover.kernels.layout import CHANNELS, SLOTS

TYPE_CHECKING = False
if TYPE_CHECKING:
    from lanefix_rover.engine.sky.orbits import Orbits
    from lanefix_rover.kernels.arrays import Array

# The rows of `Site.terms`: five coefficients, in metres and seconds, of what the integers leave; the slope in m/s; the
# range at the window's centre, less the satellite's clock error; that error in seconds; the unit vector to the
# satellite, east, north and up; its rate; and half its acceleration.
_RANGE_M = const(6)
_SIGHT = const(8)
_CLIMB = const(13)
_ROWS = const(17)
_ANY_RANGE_M = const(2e7)  # of an empty slot, so that dividing by it does no harm


class Site:
    """One receiver: `offset_m` east, north and up of `anchor_01mm`, and within about a kilometre of it.

    `antenna_m` is the way from there to each slot's phase centre, or None.
    """

    def __init__(self, orbits: "Orbits") -> None:
        self.orbits = orbits
        self.offset_m = zeros(3)
        self.offset_column_m = self.offset_m.reshape((3, 1))
        terms = self.terms = zeros((_ROWS, SLOTS))
        self.rows = [terms[at] for at in range(_SIGHT)] + [terms[at : at + 3] for at in range(_SIGHT, _ROWS, 3)]
        self.climbs = terms[_CLIMB]  # the rate of the sine of each elevation
        self.origins, self.slopes = integers(CHANNELS), integers(CHANNELS)
        self.reset()

    def reset(self, antenna_01mm: "tuple[int, ...] | None" = None) -> None:
        """Be nowhere, with an antenna as in the options."""
        self.antenna_m: "Array" = None
        if antenna_01mm:
            self.antenna_m = floats([[antenna_01mm[at], antenna_01mm[at + 3]] * CHANNELS for at in range(3)]) * 1e-4
        self.is_placed = False
        self.anchor_01mm = (0, 0, 0)
        self.lat_rad = self.height_m = 0.0
        self.axes = self._to_ecef = zeros((3, 3))
        self.offset_m[:] = 0.0
        self.terms[:] = 0.0
        self.terms[_RANGE_M] = _ANY_RANGE_M
        clear_integers(self.origins)
        clear_integers(self.slopes)
        self._air: "tuple[float, ...]" = ()
        self._orbits_revision = 0

    def place(self, anchor_01mm: tuple[int, int, int]) -> None:
        """Put the anchor and the receiver at a point, and fit every channel again."""
        lat, lon, height = frames.geodetic(anchor_01mm)
        self.is_placed, self.anchor_01mm = True, anchor_01mm
        self.lat_rad, self.height_m = frames.radians(lat), height * 1e-4
        self.axes = floats(frames.enu_axes(self.lat_rad, frames.radians(lon)))
        self._to_ecef = self.axes.transpose()
        self.offset_m[:] = 0.0
        self._air, self._orbits_revision = (), 0
        self.follow_orbits()

    def move(self, move_m: "Array") -> None:
        """Move the receiver, and leave the anchor."""
        self.offset_m += move_m

    def move_to(self, offset_m: "Array") -> None:
        """The same, to an offset from the anchor."""
        overwrite(self.offset_m, offset_m)

    def follow_orbits(self) -> None:
        """Fit the channels whose orbits have changed."""
        orbits = self.orbits
        if self.is_placed and self._orbits_revision != orbits.revision:
            for channel, revision in enumerate(orbits.revisions):
                if revision > self._orbits_revision and orbits.records[channel] is not None:
                    self.fit(channel, orbits.nodes(channel))
            self._orbits_revision = orbits.revision

    def fit(self, channel: int, nodes: memoryview) -> None:
        """Fit one channel to its five satellite states."""
        fitted = orbit.fit(nodes, self.anchor_01mm, self.axes, self.terms, first_slot(channel))
        self.origins[channel], self.slopes[channel] = fitted

    def ecef_01mm(self, offset_m: "Array") -> tuple[int, int, int]:
        """The point at an offset east, north and up from the anchor."""
        dx, dy, dz = np.dot(self._to_ecef, offset_m * 1e4).tolist()
        x, y, z = self.anchor_01mm
        return x + round(dx), y + round(dy), z + round(dz)

    def offset_to(self, ecef_01mm: tuple[int, int, int]) -> "Array":
        """The inverse of `ecef_01mm`."""
        return np.dot(self.axes, floats([(a - b) * 1e-4 for a, b in zip(ecef_01mm, self.anchor_01mm)]))

    def troposphere(self, up_m: float) -> "tuple[float, ...]":
        """The terms of the standard delay at a height above the anchor, as `merged_fraction` gives them."""
        if not self._air or abs(up_m - self._air_up_m) > bounds.TROPOSPHERE_RISE_M:
            self._air_up_m: float = up_m
            self._air = troposphere.merged_fraction(self.lat_rad, self.height_m + up_m)
        return self._air
